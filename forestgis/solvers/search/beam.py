"""Beam search for one option a unit, so that a few sums land just inside their floors.

Under tight limits no single move leads from one good plan to another. So units are decided from
the largest to the smallest, and many partial plans are kept. Each is ranked by its gain so far
and by what the undecided units would charge for mending its sums. That charge is estimated as
if each of them chose at random by its priced gains (a Boltzmann distribution), which makes their
sums answer a change of prices linearly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forestgis.arrays import Array, items_of, owners_of
from forestgis.solvers.bounds.kernels.repricing import reprice, repriced

_CANDIDATES = 5  # for each place in the beam, ranked in full
_SWEEPS = 8
_FINALISTS = 16
_SHRINKAGE = 0.8  # prices are found anew when units have become this much smaller
_ROUNDING = 1e-4
_STEP_LENGTHS = (1, 0.4, 0.15, 0.05, 0.01)


@dataclass(frozen=True)
class Choices:
    """Unit u has the options starts[u]:starts[u + 1]. Rows are scaled so that a move is about 1."""

    starts: Array
    gains: Array
    effects: Array  # option × row
    slack: Array  # of each row, before the effects
    costs: Array  # of missing a row by 1

    def keeping(self, options: Array, starts: Array) -> "Choices":
        return Choices(starts, self.gains[options], self.effects[options], self.slack, self.costs)

    def from_unit(self, unit: int) -> "Choices":
        first = self.starts[unit]
        rest = self.gains[first:], self.effects[first:]
        return Choices(self.starts[unit:] - first, *rest, self.slack, self.costs)

    @property
    def sizes(self) -> Array:
        most, least = (
            end.reduceat(self.effects, self.starts[:-1]) for end in (np.maximum, np.minimum)
        )
        return np.asarray(np.linalg.norm(most - least, axis=1))


@dataclass(frozen=True)
class Manner:
    width: int
    heat: float  # the temperature of a unit of size 1
    margin: float  # the room kept in each row until the end, as a share of a small unit
    disorder: float  # how far the order of the units departs from their sizes


class _Undecided:
    """The undecided units' chances at given prices, and the mean and response of their sums."""

    def __init__(self, choices: Choices, prices: Array, temperature: float) -> None:
        self.choices, self.prices, self.temperature = choices, prices, temperature
        firsts, self.unit = choices.starts[:-1], owners_of(choices.starts)
        scores = choices.gains + choices.effects @ prices
        top = np.maximum.reduceat(scores, firsts)
        odds = np.exp((scores - top[self.unit]) / temperature)
        sums = np.add.reduceat(odds, firsts)
        self.chances = odds / sums[self.unit]
        self.worth = float(np.sum(top + temperature * np.log(sums)))

    @cached_property
    def _spreads(self) -> tuple[Array, Array, Array]:
        """Each unit's mean, the likely options' weighted departures from it, and their starts."""
        likely = np.flatnonzero(self.chances > 1e-4)
        chances, effects = self.chances[likely, None], self.choices.effects[likely]
        starts = np.searchsorted(likely, self.choices.starts)
        means = np.add.reduceat(chances * effects, starts[:-1])
        means /= np.add.reduceat(chances, starts[:-1])
        spreads = (effects - means[self.unit[likely]]) * np.sqrt(chances / self.temperature)
        return means, spreads, starts

    def moments(self, first: int = 0) -> tuple[Array, Array]:
        """Of the units from `first` on."""
        means, spreads, starts = self._spreads
        return means[first:].sum(axis=0), spreads[starts[first] :].T @ spreads[starts[first] :]

    def balanced(self, slack: Array, most: Array, ridge: Array, steps: int) -> "_Undecided":
        """By Newton's method, at the prices that make their sums mend `slack`."""
        now = self
        for _ in range(steps):
            mean, response = now.moments()
            aim = repriced(slack + mean, response + ridge, now.prices, most, 40)
            for length in _STEP_LENGTHS:
                prices = now.prices + length * (aim - now.prices)
                tried = _Undecided(self.choices, prices, self.temperature)
                if tried.worth + prices @ slack < now.worth + now.prices @ slack:
                    now = tried
                    break
            else:
                break
        return now


def beam_search(
    choices: Choices,
    prices: Array,
    manner: Manner,
    random: np.random.Generator,
    must_stop: Callable[[], bool],
) -> Array:
    """The best few plans, best first, as plan × unit → option; none if it had to stop."""
    sizes = choices.sizes.clip(1e-3)
    sizes *= np.exp(manner.disorder * random.normal(size=len(sizes)))
    order = np.argsort(-sizes)
    options, starts = items_of(choices.starts, order)
    choices, sizes, count = choices.keeping(options, starts), sizes[order], len(order)
    rows = len(prices)
    most = np.minimum(choices.costs, 3 * prices.max(initial=0) + 100 * manner.heat)
    prices = np.minimum(prices, most)
    margin = manner.margin * np.quantile(sizes, 0.15) / max(rows, 1) ** 0.5
    slack, changes = choices.slack[:, None].astype(np.float32), np.zeros((rows, 1), np.float32)
    gains, history, size = np.zeros(1), [], np.inf
    for unit in range(count):
        if must_stop():
            return np.empty((0, count), np.int64)
        room = margin * min(1, (count - 1 - unit) / 5) ** 0.5
        if sizes[unit] < _SHRINKAGE * size:
            size, first = sizes[unit], unit
            ridge = np.eye(rows) * 1e-4 * size / max(rows, 1) / manner.heat
            typical = slack[:, : len(gains) // 4 + 1].mean(axis=1) - room
            rest = _Undecided(choices.from_unit(unit), prices, manner.heat * size)
            rest = rest.balanced(typical, most, ridge, 2 if unit else 6)
            changes += (prices - rest.prices).astype(np.float32)[:, None]
            prices = rest.prices
        own = slice(starts[unit], starts[unit + 1])
        mean, response = rest.moments(unit + 1 - first)
        effects, curvature = (
            choices.effects[own].astype(np.float32),
            (response + ridge).astype(np.float32),
        )
        ahead = (mean - room).astype(np.float32)[:, None]

        # The parent's own change of prices gives each child a quick floor under its cost.
        lost = -(gains + prices @ slack)
        given_up = -(choices.gains[own] + choices.effects[own] @ prices)
        lost, given_up = ((x - x.min()).astype(np.float32) for x in (lost, given_up))
        mending = -(changes * (slack + ahead + curvature @ changes / 2)).sum(axis=0)
        quick = (lost + mending + given_up[:, None] - effects @ changes).ravel()
        kept = np.arange(len(quick))
        if len(quick) > _CANDIDATES * manner.width:
            kept = np.argpartition(quick, _CANDIDATES * manner.width)[: _CANDIDATES * manner.width]
        option, parent = np.divmod(kept, len(gains))
        slack = slack.take(parent, axis=1) + effects.T.take(option, axis=1)
        changes, gains = changes.take(parent, axis=1), gains[parent] + choices.gains[own][option]
        if unit < count - 1:
            costs = reprice(
                slack + ahead,
                changes,
                curvature,
                prices,
                np.minimum(1e3 * most, choices.costs),
                _SWEEPS,
            )
            kept = np.unique(costs + lost[parent] + given_up[option], return_index=True)[1]
            kept = kept[: manner.width]  # equal costs come from alike units that swapped options
        else:
            misses = np.where(slack < -_ROUNDING, -slack, 0)
            kept = np.argsort(choices.costs @ misses - gains)[:_FINALISTS]
        slack, changes, gains = slack.take(kept, axis=1), changes.take(kept, axis=1), gains[kept]
        history.append((own.start + option[kept], parent[kept]))

    plans, places = np.empty((len(gains), count), np.int64), np.arange(len(gains))
    for unit, (option, parent) in zip(order[::-1], history[::-1], strict=True):
        plans[:, unit], places = options[option[places]], parent[places]
    return plans
