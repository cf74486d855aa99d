"""Widths and distances of a written plan, measured on its dissolved shapes."""

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.groups import joined_groups
from forestgis.schedules.table import NONE
from forestgis.units.coverage import dissolved
from forestgis.units.erosion import eroded_around
from forestgis.units.forest import Forest

WIDTH_TOLERANCE = 0.03  # of the width
DISTANCE_TOLERANCE = 0.05  # metres


def narrow_cells(forest: Forest, treatment: Array, width: float) -> Array:
    """Unit × period: cut cells that no circle inside their treatment unit reaches, though one
    inside the forest does. To reach a cell is enough, since no circle fills a corner."""
    shapes, radius = forest.solid_shapes, width / 2
    less, more = radius * (1 - WIDTH_TOLERANCE), radius * (1 + WIDTH_TOLERANCE)
    narrow = np.zeros(treatment.shape, bool)
    for period, column in enumerate(treatment.T):
        for code in np.setdiff1d(column, [NONE]):
            cells = np.flatnonzero(column == code)
            narrow[cells, period] = ~_reached(shapes[cells], np.arange(len(cells)), less, radius)
    if len(doubtful := np.flatnonzero(narrow.any(axis=1))):
        narrow[doubtful] &= _reached(shapes, doubtful, more, less)[:, None]
    return narrow


def _reached(shapes: Array, cells: Array, radius: float, reach: float) -> Array:
    centres = eroded_around(shapely.STRtree(shapes), cells, radius, reach)
    return np.asarray(shapely.dwithin(centres, shapes[cells], reach))


def joined_within(forest: Forest, labels: Array, distance: float) -> Array:
    """The groups numbered anew, with those that are nearer than `distance` as one."""
    if distance <= DISTANCE_TOLERANCE or labels.max() < 1:
        return labels
    pieces = dissolved(forest.solid_shapes, labels)
    near = shapely.STRtree(pieces).query(pieces, "dwithin", distance=distance - DISTANCE_TOLERANCE)
    return np.asarray(np.append(joined_groups(np.ones(len(pieces), bool), *near)[0], -1)[labels])
