"""The least width: a cut unit lies in a footprint whose units are all cut, its weakest too."""

import numpy as np

from forestgis.arrays import Array
from forestgis.solvers.bounds.kernels.footprints import find_blockers
from forestgis.solvers.bounds.kernels.writing import written
from forestgis.solvers.bounds.rows.columns import BROKEN, Rows
from forestgis.solvers.bounds.rows.rule import Rule


class LeastWidth(Rule):
    setting = "min_width"

    def broken_rows(self, point: Array, random: np.random.Generator) -> list[Rows]:
        footprints, own = self.model.footprints, self.indexed.footprint_lists
        arguments = footprints.starts, footprints.units, self.shares, point[self.shares], BROKEN
        return [Rows(*written(find_blockers, own, len(point), *arguments))]
