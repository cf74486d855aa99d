"""The smallest treatment unit: a cutting in a set that is too small goes on in its ring."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import SIZE_TOLERANCE
from forestgis.solvers.bounds.rows.columns import Rows
from forestgis.solvers.bounds.rows.finding import moats
from forestgis.solvers.bounds.rows.rule import Rule


class SmallestUnit(Rule):
    setting = "min_treatment_unit_ha"

    def broken_rows(self, point: Array, random: np.random.Generator) -> list[Rows]:
        least = self.term["size"] - SIZE_TOLERANCE
        return [moats(self.indexed.links, point, self.shares, self.model.area, least)]
