"""The region's prices. Districts answer them with totals, and HiGHS mixes the answers and finds
new prices (Dantzig–Wolfe), as problem/mixes.py does with the units of one forest."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from forestgis.arrays import Array
from forestgis.errors import ForestGISError
from forestgis.problem.mixes import Floors
from forestgis.region.answers import answer, answer_under_rules
from forestgis.region.crew import Crew
from forestgis.region.whole import Region
from forestgis.solvers.bounds.hulls import Hulls, domains_of

_GROUPS, _LEAST_GROUPS = 256, 4  # in the region, and in a district
_MOST_ROUNDS, _MOST_BORDER_ROUNDS = 150, 25
_TOLERANCE, _BORDER_TOLERANCE = 2e-6, 3e-5  # of the utility's span
# Above this, pricing a district's borders in every round would take longer than planning it.
_MOST_BORDER_UNITS = 30_000
_MOST_RULE_UNITS = 5_000  # likewise for limits on openings, which hold the harvest back


@dataclass(frozen=True)
class Priced:
    prices: Array
    parts: Array  # district × quantity, in the best mix
    bound: float
    is_whole: bool  # False if the borders had no part in the prices


def hulls_of(region: Region) -> Hulls:
    return Hulls.of(region.model, domains_of(region.model))


def bound_at(hulls: Hulls, prices: Array, districts: list[float]) -> float:
    """From the most that each district can be worth at these prices."""
    terms = np.append(districts, hulls.surplus(np.append(prices, 0)))
    return float(terms.sum() + 1e-12 * np.abs(terms).sum())


def priced(crew: Crew, region: Region) -> Priced:
    """First without the borders, which is quick, and brings the prices near."""
    paired, hulls = region.paired[:-1], hulls_of(region)
    is_whole = not paired.any() or region.stacked("units").max() <= _MOST_BORDER_UNITS
    master = _Master(crew, region, hulls, counts_borders=bool(is_whole and paired.any()))
    prices, parts = master.converge(~paired, _MOST_ROUNDS, _TOLERANCE)
    is_small = region.stacked("units").max() <= _MOST_RULE_UNITS
    if is_small and region.stacked("limits_openings").any():
        master.take_in_rules()
    if (master.counts_borders or master.keeps_rules) and not is_impossible(region, master.bound):
        prices, parts = master.converge(
            np.ones_like(paired), _MOST_BORDER_ROUNDS, _BORDER_TOLERANCE
        )
    elif paired.any():
        prices[paired] = hulls.slopes[:-1][paired]
        parts[:, paired] = region.stacked("reach").mean(axis=2)[:, paired]
    return Priced(prices, parts, master.bound, bool(is_whole))


def is_impossible(region: Region, bound: float) -> bool:
    return bool(bound < sum(utility.y.min() for utility in region.model.utilities) - 1e-9)


class _Master:
    def __init__(self, crew: Crew, region: Region, hulls: Hulls, counts_borders: bool) -> None:
        self.crew, self.region, self.hulls = crew, region, hulls
        self.counts_borders = counts_borders
        self.groups = max(_GROUPS // len(region.facts), _LEAST_GROUPS)
        counts = np.minimum(region.stacked("units"), self.groups)
        self.district = np.repeat(np.arange(len(counts)), counts)  # of each group
        self.owner, self.totals = np.empty(0, int), np.empty((0, len(region.aims)))
        self.bound, self.keeps_rules = hulls.ceiling, False
        self.floor_prices = np.zeros(len(hulls.floors))

    def take_in_rules(self) -> None:
        """The answers so far break them, so only the prices are kept."""
        self.keeps_rules, self.owner, self.totals = True, self.owner[:0], self.totals[:0]

    def converge(self, counted: Array, most_rounds: int, tolerance: float) -> tuple[Array, Array]:
        """The prices and parts, with only the `counted` quantities priced."""
        every, scale = self.hulls.floors, self.region.model.utility_span
        kept = np.abs(every.rows[:, :-1]) @ counted > 0
        floors = Floors(every.rows[kept, :-1], every.levels[kept], every.costs[kept])
        slopes = self.hulls.slopes[:-1] * counted
        worth = np.full(len(self.district), -np.inf)  # of each group's best proposal
        for number in range(most_rounds):
            prices = slopes + self.floor_prices[kept] @ floors.rows
            totals = self._answers(prices)
            if number:
                np.maximum.at(worth, self.owner, self.totals @ prices)
            gains = totals @ prices - worth
            is_done = np.maximum(gains, 0).sum() <= tolerance * scale
            if number and (is_done or is_impossible(self.region, self.bound)):
                break
            new = np.flatnonzero(gains > 1e-12 * scale)
            self.owner, self.totals = (
                np.append(self.owner, new),
                np.vstack([self.totals, totals[new]]),
            )
            shares, self.floor_prices[kept] = self._mixed(slopes, floors)
            worth[:] = -np.inf
            if not len(floors):
                break
        parts = np.zeros((len(self.region.facts), len(slopes)))
        np.add.at(parts, self.district[self.owner], shares[:, None] * self.totals)
        return slopes + self.floor_prices[kept] @ floors.rows, parts

    def _answers(self, prices: Array) -> Array:
        ask = partial(self.crew.ask_all, "Finding prices")
        if self.keeps_rules:
            answers = ask(answer_under_rules, prices, self.groups).values()
        else:
            answers = ask(answer, prices, self.groups, self.counts_borders).values()
        bound = bound_at(self.hulls, prices, [own["bound"] for own in answers])
        self.bound = min(self.bound, bound)
        return np.concatenate([own["totals"] for own in answers])

    def _mixed(self, slopes: Array, floors: Floors) -> tuple[Array, Array]:
        """Each proposal's share, and the floors' prices. A group counts for about 1."""
        groups, count, model = len(self.district), len(self.owner), self.region.model
        origin = self.totals[:groups]  # counted from here, or the common part would drown the rest
        changes = self.totals - origin[self.owner]
        scale, sizes = model.utility_span / groups, np.abs(floors.rows) @ model.span[:-1] / groups
        ones = np.ones(count), (self.owner, np.arange(count))
        solved = linprog(
            np.append(-changes @ slopes, floors.costs * sizes) / scale,
            -np.hstack([floors.rows @ changes.T / sizes[:, None], np.eye(len(floors))]),
            floors.slack(origin.sum(axis=0)) / sizes,
            sparse.csr_array(ones, (groups, count + len(floors))),
            np.ones(groups),
            method="highs-ds",
        )
        if solved.x is None:
            raise ForestGISError(f"The region's prices could not be found: {solved.message}")
        prices = -solved.ineqlin.marginals * scale / sizes
        return solved.x[:count], np.clip(prices, 0, floors.costs)
