"""The linear relaxation, solved by a primal-dual method. Every iteration gives a valid bound."""

import numpy as np

from forestgis.arrays import Array, best_of
from forestgis.problem.model import Model, Piecewise
from forestgis.solvers.bounds.kernels.pricing import Fractions, Tally, price_units
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.objective import envelope
from forestgis.threads import ThreadMap, serial_map

_BLOCK_SCHEDULES = 12_000
_MOST_BLOCKS = 64
_RESPONSE_EVERY, _FIRST_RESPONSES = 5, 24
# Step sizes, relative to the limits of stability. Any values give a valid bound.
_SHARE_STEP, _SPLIT_STEP, _PRICE_STEP, _PRICE_STEP_GROWTH = 3.0, 0.36, 0.8, 1.3
# The splits settle first, so step length is handed over from them to the shares.
_STEP_SHIFT, _SHIFTING_STEPS = 1.012, 130


def best_case(model: Model, k: int, amounts: Array) -> Array:
    """Quantity k's highest utility, given its additive and pair parts, whatever patches add."""
    utility, (least, most) = model.utilities[k], model.slack[k]
    window = np.clip(utility.x, amounts[:, None] + least, amounts[:, None] + most)
    return np.asarray(utility(window).max(axis=1))


def domains_of(model: Model) -> Array:
    """Quantity × (least, most) that the additive and pair parts have in any feasible plan."""
    allowed = model.limits - model.slack[:, ::-1] + 2e-10 * model.span[:, None] * [-1, 1]
    reach = model.reach + 1e-11 * model.span[:, None] * [-1, 1]
    return np.column_stack([np.maximum(allowed, reach)[:, 0], np.minimum(allowed, reach)[:, 1]])


def corners(model: Model, k: int, domain: Array) -> Piecewise:
    x = np.concatenate([(model.utilities[k].x[:, None] - model.slack[k]).ravel(), domain])
    x = np.unique(np.clip(x, *domain))
    return Piecewise(x, best_case(model, k, x))


class Relaxation:
    """Units take fractions of schedules, and every goal, constraint and border has a price."""

    def __init__(self, indexed: IndexedModel, mapped: ThreadMap) -> None:
        self.indexed, self.model = indexed, indexed.model
        model = self.model
        self.class_periods = indexed.class_periods
        count, class_periods, quantities = (
            model.unit_count,
            len(self.class_periods),
            len(model.utilities),
        )
        # Blocks depend on the problem alone, so that sums round alike on any number of threads.
        blocks = int(np.clip(len(model.values) // _BLOCK_SCHEDULES // 2 * 2, 1, _MOST_BLOCKS))
        self._cuts = np.searchsorted(model.starts, np.linspace(0, len(model.values), blocks + 1))
        self._mapped = mapped if blocks > 1 else serial_map
        widest = int(np.diff(model.starts).max())
        self._sums = np.zeros((blocks, quantities + class_periods + 16))
        self._responses = np.zeros((blocks, quantities + 8, quantities))
        self._tallies = [
            Tally(
                sums[:quantities],
                sums[quantities : quantities + class_periods],
                response,
                np.zeros(widest + 16),
                np.zeros(class_periods + 16),
                np.zeros(quantities),
            )
            for sums, response in zip(self._sums, self._responses, strict=True)
        ]
        self.plan = Fractions(
            (1 / np.diff(model.starts))[model.unit],
            self.class_periods.member,
            np.zeros((len(indexed.arrays.links), class_periods), np.float32),
            np.zeros(count),
        )
        self._old, self._new = np.zeros((2, count, class_periods, 2), np.float32)
        self._weights = np.zeros(class_periods)
        self.iterations = 0
        self._price_steps = np.full(quantities, np.inf)
        self.restrict(domains_of(model))
        self.prices = (self._y[:, -1] - self._y[:, 0]) / model.span
        self.amounts = self.wanted = model.reach.mean(axis=1)
        self._set_steps()

    def restrict(self, domains: Array) -> None:
        """Bound only the plans whose quantities lie in these ranges, from now on."""
        self.domains = domains
        self.hulls = []
        for k, domain in enumerate(domains):
            points = corners(self.model, k, domain)
            self.hulls.append(envelope(points.x, points.y))
        width = max(2, *(len(hull.x) for hull in self.hulls))
        self._x, self._y = (
            np.array([np.pad(getattr(h, axis), (0, width - len(h.x)), "edge") for h in self.hulls])
            for axis in "xy"
        )
        runs = np.diff(self._x)
        self._slopes = np.diff(self._y) / np.where(runs > 0, runs, np.inf)
        # A limit that every plan meets is no wall: its price must stay the score's own slope.
        reach, margin = self.model.reach, 1e-12 * self.model.span
        steepest = self._slopes[:, 0]
        flattest = self._slopes[np.arange(len(runs)), np.maximum((runs > 0).sum(axis=1) - 1, 0)]
        self._highest = np.where(domains[:, 0] > reach[:, 0] + margin, np.inf, steepest)
        self._lowest = np.where(domains[:, 1] < reach[:, 1] - margin, -np.inf, flattest)
        self.bound = float(self._y.max(axis=1).sum())
        self.floor = float(sum(utility.y.min() for utility in self.model.utilities))

    @property
    def is_empty(self) -> bool:
        """True once it is proven that no plan lies in the domains."""
        return bool(
            (self.domains[:, 0] > self.domains[:, 1]).any() or self.bound < self.floor - 1e-9
        )

    @property
    def estimate(self) -> float:
        """The relaxed plan's utility, with what it misses of the limits charged at their prices."""
        inside = np.clip(self.amounts, *self.domains.T)
        utility = sum(hull(amount) for hull, amount in zip(self.hulls, inside, strict=True))
        return float(utility - np.abs(self.prices * (self.amounts - inside)).sum())

    def rounded_plan(self) -> Array:
        return best_of(self.plan.shares, self.model.starts)

    def step(self) -> None:
        weights = self.prices @ self.class_periods.factors
        self.plan.splits[:, (weights >= 0) != (self._weights >= 0)] = 0
        self._weights = weights
        measuring = self.iterations % _RESPONSE_EVERY == 0 or self.iterations < _FIRST_RESPONSES
        self._sums[:] = 0
        if measuring:
            self._responses[:] = 0

        def step_block(n: int) -> float:
            data = self.indexed.arrays, self.plan, self._tallies[n], self.prices, weights
            units = self._cuts[n], self._cuts[n + 1]
            return price_units(*data, self._old, self._new, *units, self._split_step, measuring)

        parts = self._mapped(step_block, range(len(self._tallies)))
        self._old, self._new = self._new, self._old
        goals = (self._y - self.prices[:, None] * self._x).max(axis=1)
        rounding = 1e-12 * (np.abs(parts).sum() + np.abs(goals).sum())
        self.bound = min(self.bound, float(sum(parts) + goals.sum() + rounding))

        count = len(self.prices)
        sums = self._sums.sum(axis=0)
        amounts = sums[:count] + self.class_periods.factors @ sums[count : count + len(weights)]
        ahead = 2 * amounts - self.amounts if self.iterations else amounts
        if measuring:
            self._set_price_steps(self._responses.sum(axis=0)[:count])
        self._move_prices(ahead)
        self.amounts = amounts
        self.iterations += 1
        if self.iterations <= _SHIFTING_STEPS:
            self.plan.steps[:] *= _STEP_SHIFT
            self._split_step /= _STEP_SHIFT

    def _set_steps(self) -> None:
        """A unit's step is the inverse of how much is at stake in it."""
        model = self.model
        border = np.bincount(model.a, model.share, model.unit_count)
        border = border + np.bincount(model.b, model.share, model.unit_count)
        slopes = np.abs(self._slopes).max(axis=1)
        slopes = np.minimum(slopes, 4 * np.ptp(self._y, axis=1) / model.span)
        by_borders = border * np.sum(slopes @ np.abs(self.class_periods.factors))
        typical_area = model.area[model.movable].mean() if len(model.movable) else 1.0
        by_values = 0.3 * self.indexed.move_worth * model.area / typical_area
        self.plan.steps[:] = _SHARE_STEP / (by_borders + by_values)
        self._split_step = _SPLIT_STEP
        # Units that are settled now may still answer a change of prices.
        typical_step = np.sum(self.plan.steps * model.area) / model.area.sum()
        restless = 0.02 * max(len(model.movable), 1)
        self._least_response = restless * typical_step * self.indexed.move_sizes**2

    def calm(self) -> None:
        """Take shorter steps, for when the iterates circle instead of closing in."""
        self._split_step *= 0.7
        self._least_response *= 3
        self.plan.steps[:] *= 0.8

    def _set_price_steps(self, response: Array) -> None:
        """As long as the response allows, counting in that related quantities move together."""
        free = self._highest > self._lowest
        own = np.abs(np.diag(response)) + self._least_response
        related = np.abs(np.tril(response, -1)) / np.sqrt(np.outer(own, own))
        steps = _PRICE_STEP / (own * (1 + (related + related.T) @ free))
        self._price_steps = np.minimum(steps, _PRICE_STEP_GROWTH * self._price_steps)

    def _move_prices(self, amounts: Array) -> None:
        """The proximal step: find the amount that each goal would want at its new price."""
        steps, prices = self._price_steps[:, None], self.prices[:, None]
        unbounded = amounts[:, None] + (self._slopes - prices) / steps
        along = np.clip(unbounded, self._x[:, :-1], self._x[:, 1:]) - self._x[:, :-1]
        self.wanted = self._x[:, 0] + along.sum(axis=1)
        moved = self.prices + self._price_steps * (self.wanted - amounts)
        self.prices = np.clip(moved, self._lowest, self._highest)
