"""Entry cost: each treatment unit pays at its root, which is its unit of the highest rank."""

import numpy as np
from scipy import sparse

from forestgis.arrays import Array
from forestgis.groups import joined_groups
from forestgis.problem.model import FELLING_CLASS, OPENING_AREA, SIZE_TOLERANCE
from forestgis.solvers.bounds.rows.columns import NOWHERE, Columns, Rows, pressures
from forestgis.solvers.bounds.rows.finding import covers, moats
from forestgis.solvers.bounds.rows.rule import Rule


class Entries(Rule):
    setting = "entry_cost"

    def add_columns(self, columns: Columns, factors: Array) -> None:
        self.roots = columns.add(self.shares != NOWHERE)
        columns.count_in(factors[0], self.roots, 1.0)
        self.wants_more, self.wants_fewer = pressures(self.model, factors[0])
        self.factors = factors[0]
        self.rank: Array | None = None

    def first_rows(self, width: int) -> list[Rows]:
        """Under an opening limit, a joined tract needs an entry for each opening's worth felled."""
        model, terms = self.model, self.model.patch_terms
        limit = terms["size"][terms["kind"] == OPENING_AREA].max(initial=0)
        if not limit or self.term["class_index"] != FELLING_CLASS:
            return []
        able = self.shares != NOWHERE
        tract, count = joined_groups(able, model.a, model.b)
        factors = np.append(
            model.opening_area[able] / (limit + SIZE_TOLERANCE), -np.ones(able.sum())
        )
        places = np.tile(tract[able], 2), np.append(self.shares[able], self.roots[able])
        return [Rows(sparse.csr_array((factors, places), (count, width)), np.zeros(count))]

    def first_price(self, prices: Array) -> float:
        """Most of an entry's cost: so long a row takes short steps, and would not get there."""
        return 0.9 * max(-float(prices @ self.factors), 0)

    def broken_rows(self, point: Array, random: np.random.Generator) -> list[Rows]:
        if self.rank is None:
            self.rank = self._ranked(point[self.shares] > 0.5)
        shape = self.indexed.links, point, self.shares, self.model.area, np.inf
        idle = point[self.roots] > point[self.shares]
        rows = [Rows.of_terms(len(point), 0, (1, self.roots[idle]), (-1, self.shares[idle]))]
        rows += [moats(*shape, self.roots, self.rank)] if self.wants_fewer else []
        return rows + ([covers(*shape, random, self.roots, self.rank)] if self.wants_more else [])

    def _ranked(self, likely: Array) -> Array:
        """Any fixed order is valid. Likely cuttings first, patch by patch, is the tightest."""
        model = self.model
        labels, count = joined_groups(likely, model.a, model.b)
        patch_area = np.append(np.bincount(labels[likely], model.area[likely], count), 0)[labels]
        return np.argsort(np.lexsort((model.area, labels, patch_area))).astype(np.int32)
