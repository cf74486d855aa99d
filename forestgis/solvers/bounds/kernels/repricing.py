"""How far prices must move to close given gaps, if amounts answer prices linearly."""

import numpy as np

from forestgis.arrays import Array
from forestgis.compiled import inlined, kernel
from forestgis.solvers.search.kernels.bits import index

BATCH = 128  # cases solved side by side, which the compiler turns into vector instructions
_OVERSHOOT = np.float32(1.3)


@inlined
def _answer(response: Array, left: Array, step: Array, row: int, count: int) -> None:
    for other in range(len(response)):
        rate = response[row, other]
        for n in range(count):
            left[other, n] += rate * step[n]


@kernel
def reprice_cases(
    slack: Array,
    changes: Array,
    response: Array,
    limits: Array,
    sweeps: int,
    left: Array,
    step: Array,
    costs: Array,
) -> None:
    """For each case, the most of −change·slack − change·response·change/2, by coordinate steps.

    `slack` and `changes` are row × case; `changes` holds a start, and stays within `limits`.
    """
    for batch in range((len(costs) + BATCH - 1) // BATCH):
        first = index(batch * BATCH)
        count = min(BATCH, len(costs) - first)
        for row in range(len(slack)):
            for n in range(count):
                left[row, n] = slack[row, index(first + n)]
        for row in range(len(slack)):
            moved = 0
            for n in range(count):
                step[n] = changes[row, index(first + n)]
                moved += step[n] != 0
            _answer(response, left, step, row, count if moved else 0)
        for _ in range(sweeps):
            for row in range(len(slack)):
                rate, low, high = _OVERSHOOT / response[row, row], limits[0, row], limits[1, row]
                moved = 0
                for n in range(count):
                    old = changes[row, index(first + n)]
                    new = old - rate * left[row, n]
                    new = low if new < low else new
                    new = high if new > high else new
                    changes[row, index(first + n)], step[n] = new, new - old
                    moved += new != old
                if moved:
                    _answer(response, left, step, row, count)
        for row in range(len(slack)):
            for n in range(count):
                both = slack[row, index(first + n)] + left[row, n]
                costs[index(first + n)] -= np.float32(0.5) * changes[row, index(first + n)] * both


def reprice(
    slack: Array, changes: Array, response: Array, prices: Array, most: Array, sweeps: int
) -> Array:
    """Sets `changes`, so that prices stay from 0 to `most`, and returns each case's cost."""
    single = np.float32
    limits = np.array([-prices, most - prices], single)
    costs = np.zeros(slack.shape[1], single)
    scratch = np.empty((len(slack), BATCH), single), np.empty(BATCH, single)
    cases = np.ascontiguousarray(slack, single), changes, np.ascontiguousarray(response, single)
    reprice_cases(*cases, limits, sweeps, *scratch, costs)
    return costs


def repriced(slack: Array, response: Array, prices: Array, most: Array, sweeps: int) -> Array:
    """The new prices of a single case."""
    size = np.sqrt(np.diag(response))
    changes = np.zeros((len(slack), 1), np.float32)
    scaled = response / np.outer(size, size), prices * size, most * size
    reprice((slack / size)[:, None], changes, *scaled, sweeps)
    return np.asarray(np.clip(prices + changes[:, 0] / size, 0, most))
