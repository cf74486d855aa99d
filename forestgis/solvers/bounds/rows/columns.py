"""What the rules' rows are written over: units' shares in classes, and the rules' own columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from forestgis.arrays import Array
from forestgis.problem.model import Model
from forestgis.solvers.bounds.kernels.rows import Filled

NOWHERE = 0  # a column that is always 0, for the units that cannot be in a class
BROKEN = 0.01  # a row that is passed by less is not worth adding


@dataclass(frozen=True)
class Rows:
    """`matrix` @ columns ≤ `ceilings`."""

    matrix: sparse.csr_array
    ceilings: Array

    def __len__(self) -> int:
        return len(self.ceilings)

    def __getitem__(self, kept: Array) -> "Rows":
        return Rows(self.matrix[kept], self.ceilings[kept])

    def excess(self, point: Array) -> Array:
        return np.asarray(self.matrix @ point - self.ceilings)

    @classmethod
    def of_terms(cls, width: int, ceiling: float, *terms: tuple[float, Array]) -> "Rows":
        """A row for each place in the arrays: Σ factor × column ≤ ceiling."""
        columns = np.column_stack([columns for _, columns in terms])
        factors = np.tile([float(factor) for factor, _ in terms], len(columns))
        starts = np.arange(len(columns) + 1) * len(terms)
        matrix = sparse.csr_array((factors, columns.ravel(), starts), (len(columns), width))
        return cls(matrix, np.full(len(columns), float(ceiling)))

    @classmethod
    def stacked(cls, width: int, parts: Sequence["Rows"]) -> "Rows":
        matrices = [sparse.csr_array((0, width)), *(part.matrix for part in parts)]
        ceilings = np.concatenate([[], *(part.ceilings for part in parts)])
        return cls(sparse.vstack(matrices, format="csr"), ceilings)


class Columns:
    """Each lies between 0 and 1."""

    def __init__(self, model: Model) -> None:
        self.model, self.count = model, 1
        self._shares: dict[tuple[int, int], Array] = {}
        self._masks: dict[int, Array] = {}
        self._own: list[Array] = []
        self._counted: list[tuple[Array, Array, Array]] = []

    def member(self, class_index: int, bit: int) -> Array:
        """By schedule."""
        if class_index not in self._masks:  # narrow, and not strided, it is read many times as fast
            masks = self.model.masks[:, class_index]
            self._masks[class_index] = masks.astype(np.min_scalar_type(masks.max()))
        return np.asarray(self._masks[class_index] & np.min_scalar_type(bit).type(bit) > 0)

    def shares(self, class_index: int, bit: int) -> Array:
        """By unit, the column of its share in this class and period."""
        key = int(class_index), int(bit)
        if key not in self._shares:
            able = np.logical_or.reduceat(self.member(*key), self.model.starts[:-1])
            self._shares[key] = self._numbered(able)
        return self._shares[key]

    def add(self, wanted: Array) -> Array:
        """A rule's own columns, one at each place that is `wanted`."""
        columns = self._numbered(wanted)
        self._own.append(columns[wanted])
        return columns

    def count_in(self, factors: Array, columns: Array, sizes: Array | float) -> None:
        """Each column adds its size × `factors` to the quantities."""
        amounts = np.broadcast_to(sizes, len(columns))[columns != NOWHERE]
        for quantity in np.flatnonzero(factors):
            entries = np.full(len(amounts), quantity), columns[columns != NOWHERE]
            self._counted.append((*entries, factors[quantity] * amounts))

    def own(self) -> Array:
        return np.concatenate([np.empty(0, np.int32), *self._own])

    def filled(self) -> Filled:
        counts = np.zeros(len(self.model.values) + 1, np.int32)
        for key in self._shares:
            counts[1:] += self.member(*key)
        starts = np.cumsum(counts, dtype=np.int32)
        found, places = np.empty(starts[-1], np.int32), starts[:-1].copy()
        for key, columns in self._shares.items():
            schedules = np.flatnonzero(self.member(*key))
            found[places[schedules]] = columns[self.model.unit[schedules]]
            places[schedules] += 1
        return Filled(starts, found)

    def amounts(self) -> sparse.csr_array:
        """Quantity × column."""
        nothing = np.empty(0, np.int32)
        parts = zip((nothing, nothing, np.empty(0)), *self._counted, strict=True)
        quantity, column, amount = map(np.concatenate, parts)
        shape = len(self.model.utilities), self.count
        return sparse.csr_array((amount, (quantity, column)), shape)

    def _numbered(self, wanted: Array) -> Array:
        columns = np.where(wanted, self.count + np.cumsum(wanted) - 1, NOWHERE).astype(np.int32)
        self.count += int(wanted.sum())
        return columns


def pressures(model: Model, factors: Array) -> tuple[bool, bool]:
    """Whether any goal or limit could gain by more of what adds these `factors`, and by less."""
    slopes = np.concatenate(
        [
            factor * np.append(np.diff(utility.y), np.isfinite(limits) * [1, -1])
            for factor, utility, limits in zip(factors, model.utilities, model.limits, strict=True)
        ]
    )
    return bool((slopes > 0).any()), bool((slopes < 0).any())
