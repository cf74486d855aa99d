"""The rules' part of a primal-dual step, without a new array the size of the forest."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from forestgis.arrays import Array
from forestgis.compiled import kernel
from forestgis.solvers.search.kernels.bits import index

_TRACE_SHARE = 0.01  # a schedule with no share may get one


class Filled(NamedTuple):
    """The columns that each schedule fills, if it is taken."""

    starts: Array
    columns: Array


class Entries(NamedTuple):
    """A sparse matrix by rows."""

    starts: Array
    columns: Array
    factors: Array


def entries_of(matrix: sparse.csr_array) -> Entries:
    starts, columns = (np.asarray(part, np.int32) for part in (matrix.indptr, matrix.indices))
    return Entries(starts, columns, np.asarray(matrix.data, float))


@kernel
def charge_columns(rows: Entries, prices: Array, worth: Array) -> None:
    for row in range(len(prices)):
        price, entry, end = prices[row], rows.starts[row], rows.starts[row + 1]
        while price != 0 and entry < end:
            worth[index(rows.columns[index(entry)])] -= price * rows.factors[index(entry)]
            entry += 1


@kernel
def reprice_rows(
    rows: Entries, ceilings: Array, steps: Array, point: Array, prices: Array, first: int, end: int
) -> None:
    for row in range(index(first), index(end)):
        excess, entry, last = -ceilings[row], rows.starts[row], rows.starts[row + 1]
        while entry < last:
            excess += rows.factors[index(entry)] * point[index(rows.columns[index(entry)])]
            entry += 1
        prices[row] = max(prices[row] + steps[row] * excess, 0.0)


@kernel
def extrapolate(point: Array, old: Array, mean: Array, memory: float) -> None:
    """`old` becomes the point as far ahead as it was behind."""
    for column in range(len(point)):
        old[column] = 2 * point[column] - old[column]
        mean[column] = memory * mean[column] + (1 - memory) * point[column]


@kernel
def add_column_steps(
    filled: Filled,
    starts: Array,
    unit_steps: Array,
    shares: Array,
    crowding: Array,
    steps: Array,
    weights: Array,
) -> None:
    """Sum, for a weighted mean by column, how far its schedules move when all rows pull at them."""
    for unit in range(len(unit_steps)):
        for schedule in range(index(starts[unit]), index(starts[unit + 1])):
            first, end = index(filled.starts[schedule]), index(filled.starts[schedule + 1])
            weight, pull = shares[schedule] + _TRACE_SHARE, 0.0
            for entry in range(first, end):
                pull += crowding[index(filled.columns[entry])]
            for entry in range(first, end):
                steps[index(filled.columns[entry])] += weight * unit_steps[unit] * pull
                weights[index(filled.columns[entry])] += weight
