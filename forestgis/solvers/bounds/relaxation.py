"""The linear relaxation. Any of its prices give a valid bound.

Forest-level prices are found exactly. Borders and rules have too many for that, so a primal-dual
method moves them, and the forest-level ones with them.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from forestgis.arrays import Array, best_of
from forestgis.compiled.lanes import padded
from forestgis.problem.mixes import Floors, best_mix, settled_plan
from forestgis.solvers.bounds.hulls import Hulls, domains_of
from forestgis.solvers.bounds.kernels.pricing import Fractions, Prices, Tally, Task, price_units
from forestgis.solvers.bounds.kernels.repricing import repriced
from forestgis.solvers.bounds.opening_prices import opening_prices
from forestgis.solvers.bounds.rows.pool import Pool
from forestgis.solvers.bounds.rule_prices import RulePrices
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.threads import ThreadMap, serial_map

_BLOCK_SCHEDULES = 12_000
_MOST_BLOCKS = 64
_SURVEY_EVERY, _FIRST_SURVEYS = 5, 24
_CONTENDING = 0.05  # of a step; a schedule that is further from a share waits for the next survey
_ALWAYS_SURVEYED = 30_000  # schedules; so few take less time than the rest of a step
_SAMPLED_FROM_UNITS, _SAMPLE_STRIDE = 50_000, 11  # a prime, to keep out of step with a grid
# Step sizes, relative to the limits of stability. Any values give a valid bound.
_SHARE_STEP, _SPLIT_STEP, _PRICE_STEP, _PRICE_STEP_GROWTH = 3.0, 0.36, 0.8, 1.3
_SHARE_STEP_UNDER_RULES = 0.2  # without borders, which lets the rows' prices take long steps
# The splits settle first, so step length is handed over from them to the shares.
_STEP_SHIFT, _SHIFTING_STEPS = 1.012, 130
_RESTLESS = 0.02  # the share of the settled units that is taken to answer a change of prices
_PRICE_SWEEPS = 30
_MOST_CALMINGS = 10
_NOTHING = np.empty(0)


def _in_lanes(numbers: Array) -> Array:
    row = np.zeros(padded(len(numbers)))
    row[: len(numbers)] = numbers
    return row


class Relaxation:
    """Units take fractions of schedules, and every goal, limit, border and row has a price."""

    def __init__(self, indexed: IndexedModel, mapped: ThreadMap, haste: int = 1) -> None:
        """With `haste`, the steps change so many times as fast, for a run that must be short."""
        self.indexed, self.model, self._haste = indexed, indexed.model, haste
        model = self.model
        self.class_periods = indexed.class_periods
        count, quantities = model.unit_count, len(model.utilities)
        lanes, classes = padded(quantities), padded(len(self.class_periods))
        # Blocks depend on the problem alone, so that sums round alike on any number of threads.
        blocks = int(np.clip(len(model.values) // _BLOCK_SCHEDULES // 2 * 2, 1, _MOST_BLOCKS))
        self._cuts = np.searchsorted(model.starts, np.linspace(0, len(model.values), blocks + 1))
        self._mapped = mapped if blocks > 1 else serial_map
        widest = int(np.diff(model.starts).max())
        self._sums = np.zeros((blocks, lanes + classes + 16))
        self._responses = np.zeros((blocks, quantities + 8, quantities))
        self._tallies = [
            Tally(
                sums[:lanes],
                sums[lanes : lanes + classes],
                response,
                np.zeros(widest + 16),
                np.zeros(widest + 16, np.int64),
                np.zeros(classes + 16),
                np.zeros(quantities),
                np.zeros(lanes),
            )
            for sums, response in zip(self._sums, self._responses, strict=True)
        ]
        self.plan = Fractions(
            (1 / np.diff(model.starts))[model.unit],
            np.zeros((len(indexed.arrays.links), classes), np.float32),
            np.zeros(count),
            np.zeros(len(model.values), np.int32),
            np.zeros(count, np.int32),
        )
        self._both = np.zeros(len(self.class_periods))
        self._old, self._new = np.zeros((2, count, 2, classes), np.float32)
        self._weights = np.zeros(classes)
        self._response_stride = _SAMPLE_STRIDE if count >= _SAMPLED_FROM_UNITS else 1
        self.iterations = self._calmings = 0
        self.is_additive = ~self.class_periods.factors.any(axis=1) | (len(model.a) == 0)
        self.is_additive &= ~model.slack.any(axis=1)
        self.restrict(domains_of(model))
        self.amounts = model.reach.mean(axis=1)
        self._set_steps()
        self.pool = Pool(indexed)
        typical = np.maximum(np.abs(self.prices), 0.1 * indexed.move_worth / indexed.move_sizes)
        openings = opening_prices(self.pool, self.plan.steps, mapped)
        self.rules = (
            RulePrices(self.pool, self.prices, typical, openings) if self.pool.rules else None
        )
        self.is_plain = self.is_additive.all() and self.rules is None  # no local prices at all

    def restrict(self, domains: Array) -> None:
        """Bound only the plans whose quantities lie in these ranges, from now on."""
        self.domains, self.hulls = domains, Hulls.of(self.model, domains)
        floors = self.hulls.floors
        # Each goal starts at about its mean slope, and each limit at nothing.
        low, width = domains[:, 0], np.ptp(domains, axis=1)
        below = floors.slack(low) / -(floors.rows @ width + 1e-300)
        self.floor_prices = np.where(self.hulls.is_limit, 0, floors.costs * below.clip(0, 1))
        self._borders_are_bent = bool(
            (np.abs(floors.rows) @ np.abs(self.class_periods.factors)).any()
        )
        self.bound = self.hulls.ceiling
        self.least = float(sum(utility.y.min() for utility in self.model.utilities))

    @property
    def prices(self) -> Array:
        return self.hulls.prices(self.floor_prices)

    @property
    def is_empty(self) -> bool:
        """True once it is proven that no plan lies in the domains."""
        return bool(
            (self.domains[:, 0] > self.domains[:, 1]).any() or self.bound < self.least - 1e-9
        )

    @property
    def estimate(self) -> float:
        """The relaxed plan's utility, with what it misses of the limits charged at their prices."""
        inside = self.hulls.inside(self.amounts)
        missed = np.abs(self.prices * (self.amounts - inside)).sum()
        missed += self.rules.charge if self.rules else 0
        return float(self.hulls.utilities(inside).sum() - missed)

    def rounded_plan(self) -> Array:
        return best_of(self.plan.shares, self.model.starts)

    def agreement(self, plan: Array) -> Array:
        """By unit, the share that is in the same classes as this plan's schedule."""
        masks, held = self.model.masks, np.flatnonzero(self.plan.shares)
        unit = self.model.unit[held]
        is_alike = (masks.take(held, 0) == masks.take(plan[unit], 0)).all(axis=1)
        return np.bincount(unit, self.plan.shares[held] * is_alike)

    def price_exactly(self, must_stop: Callable[[], bool]) -> None:
        """The best prices for the additive quantities, while all other prices stay as they are."""
        model, everything = self.model, self.hulls.floors
        scores, borders = self._scores()
        free = np.abs(everything.rows) @ self.is_additive > 0
        floors: Floors = everything.keeping(free)
        gains = scores - model.values @ (self.floor_prices[free] @ floors.rows)
        mix = best_mix(
            gains, model.values, model.starts, floors, self.floor_prices[free], must_stop
        )
        self.floor_prices[free] = mix.prices
        self._prove(mix.bound + mix.prices @ floors.levels, borders)
        if self.is_plain:
            self.amounts = mix.totals
            self.plan.shares[:] = 0
            self.plan.shares[settled_plan(gains, model.values, model.starts, floors, mix)] = 1

    def schedule_bounds(self) -> Array:
        """For each schedule, a bound on the plans that hold it."""
        scores, borders = self._scores()
        best = np.maximum.reduceat(scores, self.model.starts[:-1])
        bound = best.sum() + borders + self.hulls.surplus(self.prices).sum()
        return np.asarray(bound - best[self.model.unit] + scores)

    def regrets(self) -> Array:
        """How far each schedule is from its unit's best, at the present prices."""
        scores, starts = self._scores()[0], self.model.starts
        best = np.maximum.reduceat(scores, starts[:-1]).repeat(np.diff(starts))
        return np.subtract(best, scores, out=best)

    def step(self) -> None:
        """In a large problem, most steps look only at the schedules that were lately near the best
        of their units, and so prove nothing."""
        is_early = self.iterations * self._haste**2 < _FIRST_SURVEYS
        measuring = is_early or (self.iterations + 1) % (_SURVEY_EVERY * self._haste) == 0
        surveys = measuring or len(self.model.values) <= _ALWAYS_SURVEYED
        counts_borders = surveys or self._borders_are_bent
        task = Task(
            surveys, _CONTENDING, counts_borders, self._response_stride * measuring, _NOTHING
        )
        units_part = self._price_units(task)
        if surveys:
            self._prove(units_part)
        count = len(self.amounts)
        sums = self._sums.sum(axis=0)
        if counts_borders:
            self._both = sums[padded(count) :][: len(self._both)]
        amounts = sums[:count] + self.class_periods.factors @ self._both
        amounts += self.rules.step(self._mapped) if self.rules else 0
        ahead = 2 * amounts - self.amounts if self.iterations else amounts
        if measuring:
            self._measure(self._response_stride * self._responses.sum(axis=0)[:count])
        floors = self.hulls.floors
        response = floors.rows @ self._response @ floors.rows.T
        self.floor_prices = repriced(
            floors.slack(ahead), response, self.floor_prices, floors.costs, _PRICE_SWEEPS
        )
        self.amounts = amounts
        self.iterations += 1
        if self.iterations * self._haste <= _SHIFTING_STEPS and len(self._weights):
            self.plan.steps[:] *= _STEP_SHIFT**self._haste
            self._split_step /= _STEP_SHIFT**self._haste

    def renew_rows(self) -> int:
        """Add the rules' rows that the relaxed plan breaks, and return how many."""
        return self.rules.renew(self.model.starts, self.plan, self._mapped) if self.rules else 0

    def calm(self) -> None:
        """Take shorter steps, for when the iterates circle instead of closing in."""
        self._calmings += 1
        if self._calmings > _MOST_CALMINGS:
            return
        self._split_step *= 0.7
        if self.rules:
            self.rules.boldness *= 0.7
        self._least_response *= 3
        self.plan.steps[:] *= 0.8

    def _prove(self, *parts: float) -> None:
        """`parts` are the units' and borders' share of the bound at the present prices."""
        terms = np.append(parts, self.hulls.surplus(self.prices))
        self.bound = min(self.bound, float(terms.sum() + 1e-12 * np.abs(terms).sum()))

    def _scores(self) -> tuple[Array, float]:
        """Each schedule's worth at the present prices, and what the borders add to the best."""
        model = self.model
        if self.is_plain:
            return model.values @ self.prices, 0.0
        scores = np.empty(len(model.values))
        total = self._price_units(Task(True, _CONTENDING, False, 0, scores))
        return scores, total - np.maximum.reduceat(scores, model.starts[:-1]).sum()

    def _price_units(self, task: Task) -> float:
        """Step the shares and splits, and return all but the goals' part of the bound."""
        weights = _in_lanes(self.prices @ self.class_periods.factors)
        self.plan.splits[:, (weights >= 0) != (self._weights >= 0)] = 0
        self._weights, worth, point, by_rules = weights, _NOTHING, _NOTHING, 0.0
        if self.rules:
            worth, by_rules = self.rules.column_worth(self.prices, len(task.scores) > 0)
            point = self.rules.blank_point()
        prices = Prices(_in_lanes(self.prices), weights, worth)
        self._sums[:] = 0
        if task.response_stride:
            self._responses[:] = 0

        def step_block(n: int) -> float:
            data = self.indexed.arrays, self.plan, self.pool.filled, self._tallies[n], prices, task
            units = self._cuts[n], self._cuts[n + 1]
            return price_units(*data, self._old, self._new, point, *units, self._split_step)

        parts = self._mapped(step_block, range(len(self._tallies)))
        self._old, self._new = self._new, self._old
        return float(sum(parts)) + by_rules

    def _set_steps(self) -> None:
        """A unit's step is the inverse of how much is at stake in it."""
        model, indexed = self.model, self.indexed
        border = np.bincount(model.a, model.share, model.unit_count)
        border = border + np.bincount(model.b, model.share, model.unit_count)
        slopes = np.array(
            [
                min(
                    np.abs(np.diff(line.y) / np.diff(line.x)).max(initial=0),
                    4 * np.ptp(line.y) / span,
                )
                for line, span in zip(self.hulls.lines, model.span, strict=True)
            ]
        )
        by_borders = border * np.sum(slopes @ np.abs(self.class_periods.factors))
        typical_area = model.area[model.movable].mean() if len(model.movable) else 1.0
        by_values = 0.3 * indexed.move_worth * model.area / typical_area
        step = _SHARE_STEP if len(self._weights) else _SHARE_STEP_UNDER_RULES
        self.plan.steps[:] = step / (by_borders + by_values)
        self._split_step = _SPLIT_STEP
        # Units that are settled now may still answer a change of prices.
        typical_step = np.sum(self.plan.steps * model.area) / model.area.sum()
        own = np.diag(np.where(self.is_additive, 0.01, 1))
        together = indexed.move_correlations * np.outer(self.is_additive, self.is_additive) + own
        sizes = np.outer(indexed.move_sizes, indexed.move_sizes)
        restless = _RESTLESS * max(len(model.movable), 1)
        self._least_response = restless * typical_step * together * sizes
        self._response = np.zeros_like(sizes)

    def _measure(self, lower: Array) -> None:
        """How amounts answer prices, together: under even flow, one price alone achieves little.

        In no direction does the response fall faster than steps may grow.
        """
        sizes = np.outer(self.indexed.move_sizes, self.indexed.move_sizes)
        lower = np.tril(lower)
        least = self._least_response + (self.rules.response(_RESTLESS) if self.rules else 0)
        now = (lower + np.tril(lower, -1).T + least) / _PRICE_STEP / sizes
        ratios, axes = eigh(self._response / sizes / _PRICE_STEP_GROWTH, now, check_finite=False)
        stretched = now @ axes
        self._response = (stretched * np.maximum(ratios, 1)) @ stretched.T * sizes
