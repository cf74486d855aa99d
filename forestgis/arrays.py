"""Small helpers for arrays that are grouped by unit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def starts_of(counts: Array) -> Array:
    """Where each group begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def owners_of(starts: Array) -> Array:
    """The group of each item."""
    return np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))


def items_of(starts: Array, groups: Array) -> tuple[Array, Array]:
    """The items of the given groups, in that order, and the starts of the new grouping."""
    counts = np.diff(starts)[groups]
    new_starts = starts_of(counts)
    items = np.arange(new_starts[-1]) + np.repeat(starts[groups] - new_starts[:-1], counts)
    return items, new_starts


def best_of(scores: Array, starts: Array) -> Array:
    """The first item with the highest score in each group."""
    highest = np.repeat(np.maximum.reduceat(scores, starts[:-1]), np.diff(starts))
    winners = np.flatnonzero(scores >= highest)
    return winners[np.searchsorted(winners, starts[:-1])]
