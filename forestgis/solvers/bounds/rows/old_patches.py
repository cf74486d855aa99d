"""The smallest old patch: an old unit counts only if the units that count make a large patch."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import SIZE_TOLERANCE
from forestgis.solvers.bounds.rows.columns import NOWHERE, Columns, Rows, pressures
from forestgis.solvers.bounds.rows.finding import covers, moats
from forestgis.solvers.bounds.rows.rule import Rule


class OldPatches(Rule):
    """A unit is in a small patch by its old share less its counted share."""

    def add_columns(self, columns: Columns, factors: Array) -> None:
        model, (area, inner, outer) = self.model, factors
        self.able = self.shares != NOWHERE
        self.counted = columns.add(self.able)
        border = np.bincount(np.append(model.a, model.b), np.tile(model.share, 2), len(self.able))
        for own, sign in ((self.shares, 1), (self.counted, -1)):
            columns.count_in(sign * area, own, model.area)
            columns.count_in(sign * outer, own, border)
        # A border with a small patch on both sides is no outer border of either unit.
        self.inner = self.able[model.a] & self.able[model.b] & bool(factors[1:].any())
        both_small = columns.add(self.inner)
        columns.count_in(inner - 2 * outer, both_small, model.share)
        self.both_small = both_small[self.inner]
        self.wants_small = factors[1:].any() or pressures(model, area)[0]

    def first_rows(self, width: int) -> list[Rows]:
        ends = self.model.a[self.inner], self.model.b[self.inner]
        rows = [Rows.of_terms(width, 0, (1, self.counted[self.able]), (-1, self.shares[self.able]))]
        for one, other in (ends, ends[::-1]):
            old, counted = self.shares[one], self.counted[one]
            rows.append(Rows.of_terms(width, 0, (1, self.both_small), (-1, old), (1, counted)))
            beside = (1, self.shares[other]), (-1, self.both_small)
            rows.append(Rows.of_terms(width, 1, (1, old), (-1, counted), *beside))
        return rows

    def broken_rows(self, point: Array, random: np.random.Generator) -> list[Rows]:
        links, area, least = self.indexed.links, self.model.area, self.term["size"] - SIZE_TOLERANCE
        rows = [moats(links, point, self.counted, area, least)]
        if self.wants_small:
            rows.append(covers(links, point, self.shares, area, least, random, self.counted))
        return rows
