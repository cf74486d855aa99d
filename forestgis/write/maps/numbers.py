"""The work list's numbers on a map."""

from functools import cache

import matplotlib as mpl
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from forestgis.arrays import Array
from forestgis.write.maps.drawing import HALO_POINTS, points_per_metre

_MOST_NUMBERS = 400
_POINTS = 6.5
_MIDDLE = 0.38 * _POINTS  # above the baseline


def draw_numbers(ax: Axes, shapes: Array, numbers: Array, groups: Array | None = None) -> None:
    """Largest first, where the number neither dwarfs its shape nor covers another number.

    Shapes of one group share a label.
    """
    scale = points_per_metre(ax)
    view = shapely.box(ax.get_xlim()[0], ax.get_ylim()[0], ax.get_xlim()[1], ax.get_ylim()[1])
    room = shapely.area(shapes) * scale**2 * shapely.intersects(view, shapely.envelope(shapes))
    firsts = np.arange(len(room)) if groups is None else np.unique(groups, return_index=True)[1]
    order = firsts[np.argsort(-room[firsts])[:_MOST_NUMBERS]]
    members = ([n] if groups is None else groups == groups[n] for n in order)
    labels = np.array([_as_run(numbers[own]) for own in members], str)
    fits = room[order] > 0.25 * _POINTS**2 * np.char.str_len(labels)
    shapes, labels = shapes[order[fits]], labels[fits]
    centres = shapely.get_coordinates(shapely.maximum_inscribed_circle(shapes, 1 / scale))[::2]
    taken, shown = np.empty((0, 2, 2)), []
    for centre, shape, label in zip(centres, shapes, labels, strict=True):
        half = np.array([0.35 * len(label), 0.55]) * _POINTS / scale
        # Shapes may lie on each other, so a number may move a line down or up within its own.
        for place in centre + np.outer([0, -2.1, 2.1], [0, half[1]]):
            covers = (np.abs(taken[:, 0] - place) < taken[:, 1] + half).all(axis=1).any()
            if not covers and shapely.contains_xy([view, shape], *place).all():
                taken = np.append(taken, [[place, half]], axis=0)
                shown.append(str(label))
                break
    _draw_labels(ax, shown, taken[:, 0])


def _as_run(numbers: Array) -> str:
    is_run = len(numbers) > 2 and np.ptp(numbers) == len(numbers) - 1
    return f"{numbers.min()}–{numbers.max()}" if is_run else ", ".join(map(str, numbers))


def _draw_labels(ax: Axes, labels: list[str], places: Array) -> None:
    """As outlines, all at once: matplotlib's texts with a halo took a fifth of a sheet's time."""
    if not labels:
        return
    paths = [_outline(label) for label in labels]
    for colour, width in (("white", HALO_POINTS), (mpl.rcParams["text.color"], 0)):
        drawn = PathCollection(paths, offsets=places, offset_transform=ax.transData, zorder=3)
        drawn.set(color=colour, linewidth=width, joinstyle="round", snap=False)
        drawn.set_transform(Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans)
        ax.add_collection(drawn, autolim=False)


def _outline(label: str) -> Path:
    """In points from its middle."""
    glyphs, widths = zip(*map(_glyph, label), strict=True)
    lefts = np.cumsum(widths) - widths - sum(widths) / 2
    moved = (
        Path(glyph.vertices + np.array([left, -_MIDDLE]), glyph.codes)
        for glyph, left in zip(glyphs, lefts, strict=True)
        if len(glyph)
    )
    return Path.make_compound_path(*moved)


@cache
def _glyph(character: str) -> tuple[Path, float]:
    """Its outline, and how far it moves the next one."""
    bar, both = (TextPath((0, 0), text, _POINTS) for text in ("|", character + "|"))
    count = len(both) - len(bar)
    vertices, codes = np.asarray(both.vertices), np.asarray(both.codes)
    width = vertices[count, 0] - np.asarray(bar.vertices)[0, 0]
    return Path(vertices[:count], codes[:count]), float(width)
