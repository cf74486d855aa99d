"""The linear programme in which units may be split between schedules, exactly and at any size.

It has few rows that span the forest. So groups of units propose their best plans at the rows'
prices, and HiGHS mixes the proposals and answers with new prices (Dantzig–Wolfe).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from forestgis.arrays import Array, best_of, items_of

_MOST_GROUPS = 128
_MOST_ROUNDS = 400
_TOLERANCE = 1e-6  # of what a group has at stake
_MISS_TOLERANCE = 1e-7
HARD = 1e4  # the cost of missing a hard limit by its whole range, in whole ranges of the gains


@dataclass(frozen=True)
class Floors:
    """`rows` @ totals + `easing` @ misses ≥ `levels`, where one of each miss costs `costs`."""

    rows: Array
    levels: Array
    costs: Array
    easing: Array | None = None  # by default, each row has a miss of its own

    def __len__(self) -> int:
        return len(self.levels)

    def slack(self, totals: Array) -> Array:
        return np.asarray(self.rows @ totals - self.levels)

    def keeping(self, kept: Array) -> "Floors":
        return Floors(self.rows[kept], self.levels[kept], self.costs[kept])


@dataclass(frozen=True)
class Mix:
    bound: float  # on gains less the cost of misses; it holds even if the solve was cut short
    prices: Array  # of the floors
    totals: Array
    choice: Array  # the schedule that has the largest share in each unit
    unsettled: Array  # the units of the groups that are split


def best_mix(
    gains: Array,
    values: Array,
    starts: Array,
    floors: Floors,
    guess: Array | None = None,
    must_stop: Callable[[], bool] = bool,
) -> Mix:
    """The most of `gains`, one for each schedule. `guess` is a start for the prices."""
    master = _Master(gains, values, starts, floors)
    best = prices = np.zeros(len(floors)) if guess is None else master.affordable(guess)
    bound = np.inf
    for _ in range(_MOST_ROUNDS):
        worth, is_new = master.propose(prices)
        if worth < bound:
            bound, best = worth, prices
        if not is_new:
            break
        prices, reached = master.solve()
        if bound - reached <= _TOLERANCE * master.scale or must_stop():
            break
    return Mix(bound, best, *master.plan())


def settled_plan(gains: Array, values: Array, starts: Array, floors: Floors, mix: Mix) -> Array:
    """Mixes the split groups again in smaller groups, until only single units are rounded."""
    choice, units, count = mix.choice.copy(), np.arange(len(mix.choice)), len(mix.choice)
    while count > _MOST_GROUPS and 0 < len(mix.unsettled) < count:
        units = units[mix.unsettled]
        others = values[choice].sum(axis=0) - values[choice[units]].sum(axis=0)
        rows, own_starts = items_of(starts, units)
        rest = replace(floors, levels=-floors.slack(others))
        mix, count = best_mix(gains[rows], values[rows], own_starts, rest, mix.prices), len(units)
        choice[units] = rows[mix.choice]
    return choice


def least_excess(
    values: Array, starts: Array, rows: Array, ceilings: Array, is_eased: Array
) -> float:
    """A proven floor under t, where rows @ totals ≤ ceilings, plus t for the eased rows."""
    easing = np.column_stack([is_eased, ~is_eased]).astype(float)
    floors = Floors(-rows, -ceilings, np.array([1, HARD]), easing)
    least = -best_mix(np.zeros(len(values)), values, starts, floors).bound
    return least if least > _MISS_TOLERANCE else 0.0


def sample_of(area: Array, most: int) -> tuple[Array, Array]:
    """Up to so many units, always the same, and the hectares that each stands for."""
    units = np.sort(np.random.default_rng(0).permutation(len(area))[:most])
    return units, area[units] * area.sum() / area[units].sum()


class _Master:
    """The programme over the proposals so far, scaled so that a group counts for about 1."""

    def __init__(self, gains: Array, values: Array, starts: Array, floors: Floors) -> None:
        self.gains, self.values, self.starts, self.floors = gains, values, starts, floors
        self.easing = np.eye(len(floors)) if floors.easing is None else floors.easing
        units = len(starts) - 1
        self.groups = min(units, max(_MOST_GROUPS, 4 * len(floors)))
        self.firsts = np.arange(self.groups + 1) * units // self.groups
        # All is counted from each unit's first schedule, or the common part would drown the rest.
        self.origin = self._by_group(starts[:-1])
        others = starts[:-1] + np.random.default_rng(0).integers(np.diff(starts))
        changes = np.abs(self._by_group(others) - self.origin)
        # The sample may show only rounding noise where other schedules differ a lot.
        largest = np.append(
            np.abs(gains).max(), np.maximum(values.max(axis=0), -values.min(axis=0))
        )
        typical = np.maximum(changes.mean(axis=0), 1e-4 * largest)
        self.sizes = np.abs(floors.rows) @ typical[1:]
        self.sizes = np.where(self.sizes > 0, self.sizes, np.abs(floors.levels) + 1)
        dearest = (self.sizes * (self.easing @ floors.costs)).max(initial=0)
        self.scale = float(max(typical[0], dearest / HARD**2) or 1)
        self.proposals: list[tuple[Array, Array]] = []  # the groups, and the prices they answered
        self.amounts: list[Array] = []
        self.duals: Array | None = None
        self.highs: Any = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_strategy", 4)  # primal: new columns keep it feasible
        levels = -floors.slack(self.origin[:, 1:].sum(axis=0)) / self.sizes
        low = np.append(levels, np.ones(self.groups))
        high = np.append(np.full(len(floors), np.inf), np.ones(self.groups))
        self.highs.addRows(len(low), low, high, 0, np.zeros(len(low), np.int32), [], [])
        eased = self.easing.T / self.sizes
        widths = np.where(eased.any(axis=1), eased.max(axis=1, initial=0), 1)
        places = np.broadcast_to(np.arange(len(floors)), eased.shape)
        self._add(floors.costs / widths / self.scale, places, eased / widths[:, None])

    def _by_group(self, choice: Array) -> Array:
        """Group × (gain, then each quantity)."""
        chosen = np.column_stack([self.gains[choice], self.values[choice]])
        return np.asarray(np.add.reduceat(chosen, self.firsts[:-1]))

    def _add(self, costs: Array, places: Array, entries: Array) -> None:
        count, width = entries.shape
        limits = np.zeros(count), np.full(count, np.inf)
        firsts = np.arange(count, dtype=np.int32) * width
        matrix = entries.size, firsts, places.astype(np.int32).ravel(), entries.ravel()
        self.highs.addCols(count, costs, *limits, *matrix)

    def _answer(self, prices: Array, first: int = 0, end: int | None = None) -> Array:
        starts = self.starts[first : None if end is None else end + 1]
        own = slice(starts[0], starts[-1])
        scores = self.gains[own] + self.values[own] @ (prices @ self.floors.rows)
        return np.asarray(starts[0] + best_of(scores, starts - starts[0]))

    def affordable(self, prices: Array) -> Array:
        """A price above the cost of a miss would prove nothing."""
        prices = np.maximum(prices, 0)
        asked = np.maximum(prices @ self.easing / self.floors.costs, 1)
        return np.asarray(prices / (self.easing * asked).max(axis=1, initial=1))

    def propose(self, prices: Array) -> tuple[float, bool]:
        """The bound at these prices, and whether any group has a plan that improves the mix."""
        amounts = self._by_group(self._answer(prices))
        worth = amounts[:, 0].sum() + prices @ self.floors.slack(amounts[:, 1:].sum(axis=0))
        changes, count = amounts - self.origin, len(self.floors)
        costs = -changes[:, 0] / self.scale
        entries = changes[:, 1:] @ self.floors.rows.T / self.sizes
        new = np.arange(self.groups)
        if self.duals is not None:
            reduced = costs - entries @ self.duals[:count] - self.duals[count:]
            new = np.flatnonzero(reduced < -_TOLERANCE / 4)
        places = np.column_stack([np.tile(np.arange(count), (len(new), 1)), count + new])
        self._add(costs[new], places, np.column_stack([entries[new], np.ones(len(new))]))
        self.proposals.append((new, prices))
        self.amounts.append(amounts[new, 1:])
        return float(worth), len(new) > 0

    def solve(self) -> tuple[Array, float]:
        """The mix's prices, and what it gains."""
        self.highs.run()
        self.duals = np.array(self.highs.getSolution().row_dual)
        prices = self.affordable(self.duals[: len(self.floors)] * self.scale / self.sizes)
        return prices, self.origin[:, 0].sum() - self.highs.getObjectiveValue() * self.scale

    def plan(self) -> tuple[Array, Array, Array]:
        shares = np.array(self.highs.getSolution().col_value)[len(self.floors.costs) :]
        group = np.concatenate([groups for groups, _ in self.proposals])
        counts = [len(groups) for groups, _ in self.proposals]
        order = np.lexsort((-shares, group))
        largest = order[np.searchsorted(group[order], np.arange(self.groups))]
        rounds = np.repeat(np.arange(len(counts)), counts)[largest]
        choice = np.concatenate(
            [
                self._answer(self.proposals[number][1], int(first), int(end))
                for number, first, end in zip(rounds, self.firsts, self.firsts[1:], strict=False)
            ]
        )
        is_split = np.repeat(shares[largest] < 1 - 1e-9, np.diff(self.firsts))
        return shares @ np.concatenate(self.amounts), choice, np.flatnonzero(is_split)
