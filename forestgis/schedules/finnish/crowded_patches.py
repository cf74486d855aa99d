"""Overcrowding as a matter of stands: one dense cell among sparse ones is due for nothing."""

import numpy as np

from forestgis.schedules.table import Schedules
from forestgis.units.footprints import NO_FOOTPRINTS, can_have_footprints, footprints
from forestgis.units.forest import Forest
from forestgis.units.workable import SMALLEST_TREATMENT_UNIT_HA, WIDTH, workable


def crowded_in_patches(forest: Forest, schedules: Schedules) -> Schedules:
    """A cell stays overcrowded only where it and others that are make a workable patch."""
    crowded = schedules.values["overcrowded"]
    if not (forest.is_cells and crowded.any()):
        return schedules
    wide = footprints(forest, WIDTH) if can_have_footprints(forest, WIDTH) else NO_FOOTPRINTS
    pairs = forest.neighbours
    due = np.logical_or.reduceat(crowded, schedules.starts[:-1])
    in_patch = [
        workable(cells, forest.area_ha, (pairs.a, pairs.b), SMALLEST_TREATMENT_UNIT_HA, wide)
        for cells in np.ascontiguousarray(due.T)
    ]
    crowded = crowded * np.repeat(np.column_stack(in_patch), np.diff(schedules.starts), axis=0)
    return schedules.with_columns(overcrowded=crowded)
