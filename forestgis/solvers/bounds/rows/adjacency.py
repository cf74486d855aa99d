"""No adjacent fellings: of units that all touch each other, at most one is newly open."""

import numpy as np

from forestgis.arrays import Array
from forestgis.solvers.bounds.kernels.cliques import find_cliques
from forestgis.solvers.bounds.kernels.writing import written
from forestgis.solvers.bounds.rows.columns import BROKEN, Rows
from forestgis.solvers.bounds.rows.openings import Opening


class NoAdjacentFellings(Opening):
    setting = "no_adjacent_fellings"

    def first_rows(self, width: int) -> list[Rows]:
        one, other = self.model.opening_pairs
        beside = np.append(one[self.is_open[other]], other[self.is_open[one]])
        return [Rows.of_terms(width, 0, (1, self.planned[np.unique(beside)]))]

    def broken_rows(self, point: Array, random: np.random.Generator) -> list[Rows]:
        arguments = self.planned, point[self.planned], BROKEN
        return [Rows(*written(find_cliques, self.indexed.opening_links, len(point), *arguments))]
