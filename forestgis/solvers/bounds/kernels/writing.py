"""Where the kernels that look for broken rows write them, and the space that they work in."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from forestgis.arrays import Array
from forestgis.compiled import inlined

_LEAST_ENTRIES, _ENTRIES_PER_UNIT, _MOST_ENTRIES = 20_000, 20, 2_000_000


class Sheet(NamedTuple):
    columns: Array
    factors: Array
    starts: Array
    ceilings: Array
    used: Array  # rows, entries


class Ground(NamedTuple):
    """The units' neighbours, and scratch space."""

    first_link: Array
    neighbours: Array
    marks: Array
    inside: Array
    ring: Array
    done: Array


@inlined
def put(sheet: Sheet, column: int, factor: float) -> None:
    if sheet.used[1] < len(sheet.columns):
        sheet.columns[sheet.used[1]], sheet.factors[sheet.used[1]] = column, factor
    sheet.used[1] += 1


@inlined
def is_full(sheet: Sheet) -> bool:
    return bool(sheet.used[1] >= len(sheet.columns))


@inlined
def end_row(sheet: Sheet, ceiling: float) -> None:
    """A row that did not fit is left for another time."""
    if not is_full(sheet):
        sheet.ceilings[sheet.used[0]] = ceiling
        sheet.used[0] += 1
        sheet.starts[sheet.used[0]] = sheet.used[1]


def written(
    find: Callable[..., None], links: tuple[Array, Array], width: int, *arguments: Any
) -> tuple[sparse.csr_array, Array]:
    """The rows that the kernel `find` writes, and their ceilings."""
    units = len(links[0]) - 1
    size = min(_LEAST_ENTRIES + _ENTRIES_PER_UNIT * units, _MOST_ENTRIES)
    starts, used = np.zeros(size + 1, np.int32), np.zeros(2, np.int64)
    sheet = Sheet(np.empty(size, np.int32), np.empty(size), starts, np.empty(size), used)
    marks, inside, ring, done = np.zeros((4, units + 1), np.int32)
    find(Ground(*links, marks, inside, ring, done), sheet, *arguments)
    rows, entries = used[0], starts[used[0]]
    parts = sheet.factors[:entries], sheet.columns[:entries], starts[: rows + 1]
    return sparse.csr_array(parts, (rows, width)), sheet.ceilings[:rows]
