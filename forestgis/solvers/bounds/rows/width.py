"""The least width: a cut unit lies in a footprint whose units are all cut, its weakest too."""

import numpy as np
from scipy import sparse

from forestgis.arrays import Array, best_of, items_of
from forestgis.solvers.bounds.rows.columns import BROKEN, Rows
from forestgis.solvers.bounds.rows.rule import Rule


class LeastWidth(Rule):
    setting = "min_width"

    def broken_rows(self, point: Array, random: np.random.Generator) -> list[Rows]:
        footprints, (first_footprint, own) = self.model.footprints, self.indexed.footprint_lists
        units = np.flatnonzero((point[self.shares] > BROKEN) & (np.diff(first_footprint) > 0))
        if len(units) == 0:
            return []
        # The same noise for a unit in all its footprints, so that they agree on the weakest.
        weakness = (BROKEN * random.random(len(self.shares)) - point[self.shares])[footprints.units]
        weakest = self.shares[footprints.units[best_of(weakness, footprints.starts)]]
        links, starts = items_of(first_footprint, units)
        shape = len(units), len(point)
        support = sparse.csr_array((np.ones(len(links)), weakest[own[links]], starts), shape)
        support.sum_duplicates()
        cut = Rows.of_terms(len(point), 0, (1, self.shares[units]))
        return [Rows(cut.matrix - support.sign(), cut.ceilings)]
