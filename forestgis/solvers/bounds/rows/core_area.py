"""Core area: a piece counts at most as much as each unit that it hinges on."""

import numpy as np
from scipy import sparse

from forestgis.arrays import Array, best_of, items_of
from forestgis.solvers.bounds.rows.columns import BROKEN, NOWHERE, Columns, Rows, pressures
from forestgis.solvers.bounds.rows.rule import Rule


class CoreArea(Rule):
    def add_columns(self, columns: Columns, factors: Array) -> None:
        pieces = self.model.pieces
        able = np.logical_and.reduceat(self.shares[pieces.units] != NOWHERE, pieces.starts[:-1])
        self.pieces = columns.add(able)[able]
        links, self.starts = items_of(pieces.starts, np.flatnonzero(able))
        self.hinges = self.shares[pieces.units[links]]
        columns.count_in(factors[0], self.pieces, pieces.area_ha[able])
        columns.count_in(-factors[0], self.shares, self.model.area)
        self.wants_less = pressures(self.model, factors[0])[1]

    def first_rows(self, width: int) -> list[Rows]:
        return [Rows.of_terms(width, 0, (1, self.pieces), (-1, self.hinges[self.starts[:-1]]))]

    def broken_rows(self, point: Array, random: np.random.Generator) -> list[Rows]:
        if len(self.pieces) == 0:
            return []
        noise = BROKEN / 2 * random.random(len(self.hinges))
        weakest = self.hinges[best_of(noise - point[self.hinges], self.starts)]
        rows = [Rows.of_terms(len(point), 0, (1, self.pieces), (-1, weakest))]
        if self.wants_less:  # a piece whose units are all in the class must count
            own = Rows.of_terms(len(point), 0, (1, self.pieces)).matrix
            all_in = sparse.csr_array(
                (np.ones(len(self.hinges)), self.hinges, self.starts), own.shape
            )
            rows.append(Rows(all_in - own, np.diff(self.starts) - 1.0))
        return rows
