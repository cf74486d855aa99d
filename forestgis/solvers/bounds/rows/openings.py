"""The largest opening: no joined set that is too large is all open."""

import numpy as np

from forestgis.arrays import Array
from forestgis.groups import joined_groups
from forestgis.problem.model import SIZE_TOLERANCE
from forestgis.solvers.bounds.rows.columns import NOWHERE, Columns, Rows
from forestgis.solvers.bounds.rows.finding import covers
from forestgis.solvers.bounds.rows.rule import Rule


class Opening(Rule):
    """An opening from before the plan breaks no rule, until a felling joins it."""

    def add_columns(self, columns: Columns, factors: Array) -> None:
        term = self.term
        self.planned = columns.shares(term["planned_class"], term["bit"])
        is_open = columns.member(term["class_index"], term["bit"])
        self.is_open = np.logical_and.reduceat(is_open, self.model.starts[:-1])  # in every plan


class LargestOpening(Opening):
    setting = "max_opening_ha"

    def add_columns(self, columns: Columns, factors: Array) -> None:
        super().add_columns(columns, factors)
        self.limit = self.term["size"] + SIZE_TOLERANCE
        labels, count = joined_groups(self.is_open, *self.model.opening_pairs)
        sizes = np.bincount(labels[self.is_open], self.model.opening_area[self.is_open], count)
        self.is_too_large = np.append(sizes > self.limit, False)[labels]
        self.joinable = np.where(self.is_too_large, NOWHERE, self.shares)

    def first_rows(self, width: int) -> list[Rows]:
        one, other = self.model.opening_pairs
        barred = self.is_too_large.copy()
        barred[one[self.is_too_large[other]]] = barred[other[self.is_too_large[one]]] = True
        return [Rows.of_terms(width, 0, (1, self.planned[barred]))]

    def broken_rows(self, point: Array, random: np.random.Generator) -> list[Rows]:
        links, area = self.indexed.opening_links, self.model.opening_area
        return [covers(links, point, self.joinable, area, self.limit, random)]
