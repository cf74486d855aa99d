"""What holds for a whole stand also holds for every cell or segment that reaches into it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.units.planning_units import PlanningUnits

_TOUCH = 0.01  # m: a narrower overlap is only a shared border


def reaching(forest: PlanningUnits, marks: Callable[[Any], Array]) -> Array:
    """The units that overlap one of those that `marks` picks from the units as they were read."""
    if forest.made_from is None:
        return marks(forest.units)
    new, _ = overlaps(forest.made_from, marks(forest.made_from.units), forest.shapes)
    return np.isin(np.arange(len(forest)), new)


def overlaps(forest: PlanningUnits, marked: Array, shapes: Array) -> tuple[Array, Array]:
    """Pairs of one of `shapes` and a marked unit of the forest that share some area."""
    old = np.flatnonzero(marked)
    inner = shapely.buffer(forest.shapes[old], -_TOUCH)
    if forest.kind == "stands":
        # Cleaning gives a wide overlap of two stands to only one of them.
        drawn = forest.plane.to_metres(forest.units.geometry.to_numpy()[old])
        drawn = shapely.buffer(drawn, -max(forest.layout.border_tolerance, _TOUCH))
        inner, old = np.concatenate([inner, drawn]), np.tile(old, 2)
    found, new = shapely.STRtree(shapes).query(inner, "intersects")
    return new, old[found]
