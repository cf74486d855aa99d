"""Shapes, a scale bar and a north arrow on a matplotlib Axes. Coordinates are metres."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from forestgis.arrays import Array
from forestgis.display import Display
from forestgis.read.crs import Plane
from forestgis.write.looks import LINE

_MANY_VERTICES = 150_000
_BACKING = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1}
HALO_POINTS = 1.8
HALO = [withStroke(linewidth=HALO_POINTS, foreground="white")]


def path_of(shapes: Array) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapes)))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.full(len(xy), Path.LINETO, np.uint8)
    codes[np.diff(ring, prepend=-1) != 0] = Path.MOVETO
    codes[np.diff(ring, append=-1) != 0] = Path.CLOSEPOLY
    return Path(xy, codes)


def draw(
    ax: Axes, path: Path, fill: str = "none", line: str = "none", width: float = 0, **more: Any
) -> None:
    if len(path):
        shapes = PathCollection([path], facecolors=fill, edgecolors=line, linewidths=width, **more)
        shapes.set(transform=ax.transData, joinstyle="round", rasterized=len(path) > _MANY_VERTICES)
        ax.add_collection(shapes, autolim=False)


def dense(hatch: str) -> str:
    """Close enough to show on a stand that is a few millimetres across."""
    return hatch * 5


def frame(ax: Axes, bounds: Array) -> None:
    ax.set(xlim=bounds[::2], ylim=bounds[1::2], aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set(color="#BBBBBB", linewidth=0.6)
    ax.apply_aspect()


def points_per_metre(ax: Axes) -> float:
    return float(ax.bbox.width * 72 / ax.figure.dpi / np.ptp(ax.get_xlim()))


def draw_scale_bar(ax: Axes, shown: Display) -> None:
    width = np.ptp(ax.get_xlim())
    lengths = np.outer(10.0 ** np.arange(-1, 7), [1, 2, 5]).ravel()
    unit, metres = shown.lengths[int(width / 4 > shown.lengths[1][1])]
    count = lengths[max(np.searchsorted(lengths * metres, width / 4) - 1, 0)]
    ends = [0.03, 0.03 + count * metres / width]
    style: dict[str, Any] = {"transform": ax.transAxes, "color": LINE}
    ax.plot(ends, [0.025] * 2, lw=1.2, marker="|", ms=5, **style)
    ax.annotate(
        f"{count:,g} {unit}",
        (ends[1], 0.025),
        (4, 0),
        "axes fraction",
        "offset points",
        size=7.5,
        va="center",
        bbox=_BACKING,
    )


def draw_north_arrow(ax: Axes, plane: Plane) -> None:
    """To true north, which is not quite up on most grids."""
    centre = np.array([[np.mean(ax.get_xlim()), np.mean(ax.get_ylim())]])
    north = (plane.from_lon_lat(plane.lon_lat(centre) + np.array([0, 1e-3])) - centre)[0]
    ax.annotate(
        "N",
        (0.965, 0.98),
        tuple(-23 * north / np.hypot(*north)),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="center",
        va="center",
        size=9,
        color=LINE,
        bbox=_BACKING,
        arrowprops={"arrowstyle": "-|>", "color": LINE, "lw": 1},
    )
