"""The schedules that no plan can hold: a cutting with too few willing neighbours."""

import numpy as np

from forestgis.arrays import Array
from forestgis.schedules.table import NONE
from forestgis.settings.aims import Rules
from forestgis.units.footprints import NO_FOOTPRINTS, footprints
from forestgis.units.forest import Forest
from forestgis.units.workable import workable

_ROUNDS = 2  # later ones find next to nothing


def workable_rows(forest: Forest, treatment: Array, starts: Array, rules: Rules) -> Array:
    """A mask of the rows of `treatment`. A unit that would be left with none keeps all."""
    wide = footprints(forest, rules.min_width) if rules.min_width else NO_FOOTPRINTS
    pairs, least = (forest.neighbours.a, forest.neighbours.b), rules.min_treatment_unit_ha or 0
    kept, counts = np.ones(len(treatment), bool), np.diff(starts)
    columns = np.ascontiguousarray(treatment.T)
    for column in [*columns] * _ROUNDS:
        for code in range(NONE + 1, column.max() + 1):
            member = (column == code) & kept
            able = np.logical_or.reduceat(member, starts[:-1])
            stranded = able & ~workable(able, forest.area_ha, pairs, least, wide)
            kept &= ~(member & np.repeat(stranded, counts))
    return np.asarray(kept | np.repeat(~np.logical_or.reduceat(kept, starts[:-1]), counts))
