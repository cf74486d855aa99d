"""The rows of all a model's rules: those found so far, and the finding of more."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
from scipy import sparse

from forestgis.arrays import Array
from forestgis.problem.model import COUNT, NARROW, OPENING_AREA, OPENING_UNITS, PATCH_TERM, SMALL
from forestgis.solvers.bounds.rows.adjacency import NoAdjacentFellings
from forestgis.solvers.bounds.rows.columns import BROKEN, NOWHERE, Columns, Rows
from forestgis.solvers.bounds.rows.core_area import CoreArea
from forestgis.solvers.bounds.rows.entries import Entries
from forestgis.solvers.bounds.rows.old_patches import OldPatches
from forestgis.solvers.bounds.rows.openings import LargestOpening
from forestgis.solvers.bounds.rows.rule import Rule
from forestgis.solvers.bounds.rows.smallest_unit import SmallestUnit
from forestgis.solvers.bounds.rows.width import LeastWidth
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.threads import ThreadMap, serial_map

# By a patch term's kind, and whether it is a rule rather than a way of counting.
RULES: dict[tuple[int, int], type[Rule]] = {
    (OPENING_UNITS, 1): NoAdjacentFellings,
    (OPENING_AREA, 1): LargestOpening,
    (SMALL, 1): SmallestUnit,
    (NARROW, 1): LeastWidth,
    (SMALL, 0): OldPatches,
    (COUNT, 0): Entries,
}


class Pool:
    def __init__(self, indexed: IndexedModel) -> None:
        model, columns = indexed.model, Columns(indexed.model)
        self.model = model
        self.rules = [
            RULES[term["kind"], term["is_rule"]](indexed, columns, term, factors)
            for term, factors in zip(model.patch_terms, model.patch_factors, strict=True)
        ]
        for quantity, class_index, periods, factor in model.core_terms.tolist():
            factors = factor * np.eye(len(model.utilities))[[quantity]]
            for bit in (1 << p for p in range(periods.bit_length()) if periods >> p & 1):
                term = np.array([(0, class_index, class_index, bit, 0, 0)], PATCH_TERM)[0]
                self.rules.append(CoreArea(indexed, columns, term, factors))
        self.width, self.own = columns.count, columns.own()
        self.filled, self.amounts = columns.filled(), columns.amounts()
        random = np.random.default_rng(0)
        self._signature, self._randoms = random.random(self.width), random.spawn(len(self.rules))
        self._signature[NOWHERE] = 0
        self.rows = Rows.stacked(self.width, [])
        self.owners = np.empty(0, np.int32)  # of each row, in `rules`
        self._add([rule.first_rows(self.width) for rule in self.rules], None)
        self.first_count = len(self.rows)

    @cached_property
    def of_schedules(self) -> sparse.csr_array:
        """Column × schedule: 1 where taking the schedule fills the column."""
        starts, columns = self.filled
        parts, shape = (np.ones(len(columns)), columns, starts), (self.width, len(starts) - 1)
        return sparse.csc_array(parts, shape).tocsr()

    def add_broken(
        self, point: Array, but: Collection[Rule] = (), mapped: ThreadMap = serial_map
    ) -> Rows:
        """Returns the rows that are new."""

        def broken(number: int) -> list[Rows]:
            rule = self.rules[number]
            return [] if rule in but else rule.broken_rows(point, self._randoms[number])

        return self._add(mapped(broken, range(len(self.rules))), point)

    def keep(self, kept: Array) -> None:
        self.rows, self.owners = self.rows[np.flatnonzero(kept)], self.owners[kept]

    def _add(self, found: list[list[Rows]], point: Array | None) -> Rows:
        rows = Rows.stacked(self.width, [rows for own in found for rows in own])
        owners = np.repeat(np.arange(len(found)), [sum(map(len, own)) for own in found])
        rows.matrix.data[rows.matrix.indices == NOWHERE] = 0
        rows.matrix.sum_duplicates()
        rows.matrix.eliminate_zeros()
        is_wanted = (
            np.diff(rows.matrix.indptr) > 0 if point is None else rows.excess(point) > BROKEN
        )
        wanted = np.flatnonzero(is_wanted)
        signatures, firsts = np.unique(rows.excess(self._signature)[wanted], return_index=True)
        new = np.sort(wanted[firsts[~np.isin(signatures, self.rows.excess(self._signature))]])
        self.rows = Rows.stacked(self.width, [self.rows, rows[new]])
        self.owners = np.append(self.owners, owners[new]).astype(np.int32)
        return rows[new]
