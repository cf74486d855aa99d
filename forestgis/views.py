"""Tables and small maps for notebooks. These take plain data, so that every stage can use them."""

import base64
import io
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import figure

BLANK = "#D9DDD3"
_MOST_ROWS = 12
_MOST_VERTICES = 100_000  # more are drawn as pixels
_MOST_SAMPLED = 200_000
_PIXELS = 300
_AGE_LIMITS = (20, 40, 60, 80, 120)
_AGE_COLOURS = ("#F7F9E0", "#DCEDB6", "#AAD89A", "#68B77F", "#2E8B68", "#0B5446")
_MEASURES = {
    "age": "Age, years",
    "volume": "Volume, m³/ha",
    "basal_area": "Basal area, m²/ha",
    "diameter": "Diameter, cm",
    "height": "Height, m",
}


def view(title: str, *parts: str) -> str:
    """`parts` are HTML, from the functions below."""
    return f"<div><p><strong>{escape(title)}</strong></p>{''.join(parts)}</div>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def table(frame: pd.DataFrame) -> str:
    """The first rows, and how many more there are."""
    if frame.empty:
        return ""
    rows = frame.head(_MOST_ROWS).astype(object).map(_cell)
    more = len(frame) - len(rows)
    return str(rows.to_html(index=False, border=0)) + paragraph(f"and {more:,} more" * bool(more))


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return figure(float(value)) if isinstance(value, float | np.floating) else str(value)


def forest_view(kind: str, area_ha: Array, inventory: pd.DataFrame, shapes: Array | None) -> str:
    """The range of each measure, and a map of ages. `shapes` is None without geometry."""
    rows = [("Area of a unit, ha", area_ha.min(), area_ha.mean(), area_ha.max())]
    measures = {name: inventory[name].to_numpy(float) for name in _MEASURES if name in inventory}
    for name, values in measures.items():
        if (known := np.isfinite(values) & (area_ha > 0)).any():
            mean = np.average(values[known], weights=area_ha[known])
            rows.append((_MEASURES[name], values[known].min(), mean, values[known].max()))
    title = f"Forest of {len(area_ha):,} units ({kind}), {area_ha.sum():,.1f} ha"
    ranges = table(pd.DataFrame(rows, columns=["", "Least", "Mean", "Most"]))
    if shapes is None:
        return view(title, ranges, paragraph("The units have no geometry, so there is no map."))
    ages = measures.get("age", np.full(len(area_ha), np.nan))
    names = [f"{low}–{high - 1}" for low, high in zip((0, *_AGE_LIMITS), _AGE_LIMITS, strict=False)]
    legend = dict(zip([*names, f"{_AGE_LIMITS[-1]} or more"], _AGE_COLOURS, strict=True))
    classes = np.where(np.isnan(ages), len(legend), np.digitize(ages, _AGE_LIMITS))
    return view(
        title, ranges, small_map(shapes, classes, legend | {"unknown": BLANK}, "Age, years")
    )


def small_map(
    shapes: Array, classes: Array, legend: Mapping[str, str], title: str, aspect: float = 1
) -> str:
    """An inline picture. `classes` are positions in `legend`, which gives each label a colour."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    used = np.unique(classes)
    if len(shapes) > _MOST_SAMPLED:
        sample = np.sort(np.random.default_rng(0).choice(len(shapes), _MOST_SAMPLED, replace=False))
        shapes, classes = shapes[sample], classes[sample]
    vertices = shapely.get_num_coordinates(shapes)
    if not vertices.any():
        return ""
    picture = Figure(figsize=(5.4, 3.4), dpi=80, layout="constrained")
    ax = picture.subplots()
    draw = _draw_pixels if vertices.sum() > _MOST_VERTICES else _draw_shapes
    draw(ax, shapes[vertices > 0], classes[vertices > 0], list(legend.values()))
    ax.set_aspect(aspect)
    ax.set_axis_off()
    entries = [Patch(fc=colour, ec="grey", lw=0.4, label=name) for name, colour in legend.items()]
    shown = [entries[position] for position in used[:_MOST_ROWS]]
    picture.legend(handles=shown, title=title, loc="outside right center", frameon=False)
    picture.savefig(file := io.BytesIO(), format="png", metadata={"Software": None})
    encoded = base64.b64encode(file.getvalue()).decode()
    return f'<img alt="Map: {escape(title)}" src="data:image/png;base64,{encoded}">'


def _draw_shapes(ax: Any, shapes: Array, classes: Array, colours: Sequence[str]) -> None:
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    for code in np.unique(classes):
        parts = shapely.get_parts(shapely.orient_polygons(shapes[classes == code]))
        xy, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
        path = Path(xy, np.where(np.diff(ring, prepend=-1), Path.MOVETO, Path.LINETO))
        width = 0.3 if len(shapes) < 1000 else 0
        fill = PathCollection([path], facecolors=colours[code], edgecolors="grey", lw=width)
        fill.set_transform(ax.transData)
        ax.add_collection(fill, autolim=False)
    bounds = shapely.total_bounds(shapes)
    ax.set(xlim=bounds[::2], ylim=bounds[1::2])


def _draw_pixels(ax: Any, shapes: Array, classes: Array, colours: Sequence[str]) -> None:
    """A pixel takes the colour of the unit whose middle is nearest, if that unit can reach it."""
    from matplotlib.colors import to_rgba_array
    from scipy.ndimage import distance_transform_edt

    boxes = shapely.bounds(shapes)
    low, high = boxes[:, :2].min(0), boxes[:, 2:].max(0)
    pixel = (high - low).max() / _PIXELS
    column, row = (((boxes[:, :2] + boxes[:, 2:]) / 2 - low) // pixel).astype(int).T
    columns, rows = ((high - low) // pixel).astype(int) + 1
    owner = np.full((rows, columns), -1)
    owner[row, column] = np.arange(len(shapes))
    distance, nearest = distance_transform_edt(owner < 0, return_indices=True)
    owner = owner[tuple(nearest)]
    reach = (boxes[:, 2:] - boxes[:, :2]).max(1) / pixel * 0.6 + 1.5
    image = to_rgba_array(colours)[classes[owner]]
    image[distance > reach[owner], 3] = 0
    extent = (low[0], low[0] + columns * pixel, low[1], low[1] + rows * pixel)
    ax.imshow(image, origin="lower", extent=extent, interpolation="nearest")
