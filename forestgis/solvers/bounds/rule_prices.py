"""Prices on the rules' rows, moved by the relaxation's primal-dual steps."""

import numpy as np

from forestgis.arrays import Array
from forestgis.solvers.bounds.opening_prices import OpeningPrices
from forestgis.solvers.bounds.rows.pool import Pool

_ROW_STEP, _OWN_STEP = 0.7, 0.2
_MEMORY = 0.8  # of the mean point, at which rows are looked for
_IDLE_SLACK = 0.05
_LOOKING = 40  # the work of looking for broken rows, for each column


class RulePrices:
    def __init__(
        self, pool: Pool, prices: Array, typical_prices: Array, openings: OpeningPrices | None
    ) -> None:
        self.pool, self.openings, self.boldness = pool, openings, _ROW_STEP
        self._work = 0.0
        self.point, self.mean = np.zeros((2, pool.width))
        self.prices = np.array([rule.first_price(prices) for rule in pool.rules])[pool.owners]
        self._own_steps = _OWN_STEP / (typical_prices @ abs(pool.amounts))[pool.own].clip(1e-300)
        self._own_shares = np.zeros(len(pool.own))
        self._is_idle = np.zeros(len(pool.rows), bool)
        self._row_steps = np.zeros(len(pool.rows))

    def pulls(self, prices: Array, exactly: bool) -> tuple[Array, float]:
        """What the rules add to each schedule's worth, and their own part of the bound."""
        pool = self.pool
        worth = prices @ pool.amounts - self.prices @ pool.rows.matrix
        self._own_worth = worth[pool.own]
        bound = self.prices @ pool.rows.ceilings + self._own_worth.clip(0).sum()
        if self.openings:
            worth, bound = worth - self.openings.worth, bound + self.openings.bound(exactly)
        return worth @ pool.of_schedules, float(bound)

    def step(self, shares: Array) -> Array:
        """Answer the schedules' new shares. Returns what the rules add to the quantities."""
        pool, old = self.pool, self.point
        self._own_shares = (self._own_shares + self._own_steps * self._own_worth).clip(0, 1)
        self.point = pool.of_schedules @ shares
        self.point[pool.own] = self._own_shares
        self.prices = (self.prices + self._row_steps * pool.rows.excess(2 * self.point - old)).clip(
            0
        )
        if self.openings:
            self.openings.step(2 * self.point - old)
        self._work += pool.rows.matrix.nnz / 3 + pool.of_schedules.nnz / 2
        self.mean = _MEMORY * self.mean + (1 - _MEMORY) * self.point
        return np.asarray(pool.amounts @ self.point)

    @property
    def work(self) -> float:
        """So far. One is about what pricing a schedule takes."""
        return self._work + (self.openings.work if self.openings else 0)

    @property
    def charge(self) -> float:
        """For what the point breaks of the rows."""
        by_openings = self.openings.charge(self.point) if self.openings else 0
        return float(self.prices @ self.pool.rows.excess(self.point).clip(0) + by_openings)

    def response(self, restless: float) -> Array:
        """Quantity × quantity: how the rules' own columns answer prices."""
        is_free = (self._own_shares > 0) & (self._own_shares < 1)
        amounts = self.pool.amounts[:, self.pool.own]
        return np.asarray(
            ((amounts * (self._own_steps * (is_free + restless))) @ amounts.T).toarray()
        )

    def renew(self, schedule_steps: Array, shares: Array) -> int:
        """Drop the rows that have been idle twice, and add broken ones. Returns 0 if none is."""
        pool = self.pool
        is_idle = (self.prices == 0) & (pool.rows.excess(self.mean) < -_IDLE_SLACK)
        kept = ~(is_idle & self._is_idle)
        kept[: pool.first_count] = True
        pool.keep(kept)
        self._work += _LOOKING * pool.width
        added = len(
            pool.add_broken(self.mean.clip(0, 1), self.openings.rules if self.openings else ())
        )
        self.prices, self._is_idle = (np.pad(a[kept], (0, added)) for a in (self.prices, is_idle))
        self._set_steps(schedule_steps, shares)
        if self.openings:
            self.openings.renew()
        return added + bool(self.openings)

    def _set_steps(self, schedule_steps: Array, shares: Array) -> None:
        """A row's step is shorter, the more its columns move and the more rows pull at them."""
        pool, sizes = self.pool, abs(self.pool.rows.matrix)
        crowding = np.where(self._is_idle, 0.1, 1) @ sizes
        weights = shares + 0.01
        pulled = weights * schedule_steps * (crowding @ pool.of_schedules)
        steps = pool.of_schedules @ pulled / (pool.of_schedules @ weights).clip(1e-9)
        steps[pool.own] = self._own_steps * crowding[pool.own]
        self._row_steps = self.boldness / (sizes @ steps)
