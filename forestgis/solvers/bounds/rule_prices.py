"""Prices on the rules' rows, moved by the relaxation's primal-dual steps."""

import numpy as np

from forestgis.arrays import Array
from forestgis.solvers.bounds.kernels.pricing import Fractions
from forestgis.solvers.bounds.kernels.rows import (
    add_column_steps,
    charge_columns,
    entries_of,
    extrapolate,
    reprice_rows,
)
from forestgis.solvers.bounds.opening_prices import OpeningPrices
from forestgis.solvers.bounds.rows.pool import Pool
from forestgis.threads import ThreadMap, serial_map

_ROW_STEP, _OWN_STEP = 0.7, 0.2
_ROW_STEP_WITH_BORDERS = 0.3  # their splits pull at the same shares
_MEMORY = 0.8  # of the mean point, at which rows are looked for
_IDLE_SLACK = 0.05
_LOOKING = 40  # the work of looking for broken rows, for each column
_SHARED_WIDTH = 200_000  # columns; fewer are not worth waking a thread for


def _halves(count: int) -> tuple[slice, slice]:
    return slice(0, count // 2), slice(count // 2, count)


class RulePrices:
    def __init__(
        self, pool: Pool, prices: Array, typical_prices: Array, openings: OpeningPrices | None
    ) -> None:
        self.pool, self.openings = pool, openings
        self.boldness = _ROW_STEP_WITH_BORDERS if len(pool.model.pair_terms) else _ROW_STEP
        self._work = 0.0
        self.point, self.mean, self._next, self._worth = np.zeros((4, pool.width))
        self.prices = np.array([rule.first_price(prices) for rule in pool.rules])[pool.owners]
        self._own_steps = _OWN_STEP / (typical_prices @ abs(pool.amounts))[pool.own].clip(1e-300)
        self._own_shares = np.zeros(len(pool.own))
        self._is_idle = np.zeros(len(pool.rows), bool)
        self._row_steps = np.zeros(len(pool.rows))
        self._rows, self._amounts = entries_of(pool.rows.matrix), entries_of(pool.amounts)

    def column_worth(self, prices: Array, exactly: bool) -> tuple[Array, float]:
        """What each column is worth, and the rules' own part of the bound."""
        pool, worth = self.pool, self._worth
        worth[:] = 0
        charge_columns(self._amounts, -prices, worth)
        charge_columns(self._rows, self.prices, worth)
        self._own_worth = worth[pool.own]
        bound = self.prices @ pool.rows.ceilings + self._own_worth.clip(0).sum()
        if self.openings:
            worth -= self.openings.worth
            bound += self.openings.bound(exactly)
        return worth, float(bound)

    def blank_point(self) -> Array:
        """For the units to fill before `step`."""
        self._next[:] = 0
        return self._next

    def step(self, mapped: ThreadMap) -> Array:
        """Answer the schedules' new shares. Returns what the rules add to the quantities."""
        pool, ahead, self.point = self.pool, self.point, self._next
        self._own_shares = (self._own_shares + self._own_steps * self._own_worth).clip(0, 1)
        self.point[pool.own], self._next = self._own_shares, ahead
        rows, ceilings, steps = self._rows, pool.rows.ceilings, self._row_steps
        mapped = mapped if pool.width > _SHARED_WIDTH else serial_map
        mapped(
            lambda own: extrapolate(self.point[own], ahead[own], self.mean[own], _MEMORY),
            _halves(pool.width),
        )
        mapped(
            lambda own: reprice_rows(
                rows, ceilings, steps, ahead, self.prices, own.start, own.stop
            ),
            _halves(len(ceilings)),
        )
        if self.openings:
            self.openings.step(ahead)
        self._work += pool.rows.matrix.nnz / 3 + len(pool.filled.columns) / 2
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

    def renew(self, starts: Array, plan: Fractions, mapped: ThreadMap) -> int:
        """Drop the rows that have been idle twice, and add broken ones. Returns 0 if none is."""
        pool = self.pool
        is_idle = (self.prices == 0) & (pool.rows.excess(self.mean) < -_IDLE_SLACK)
        kept = ~(is_idle & self._is_idle)
        kept[: pool.first_count] = True
        pool.keep(kept)
        self._work += _LOOKING * pool.width
        priced_otherwise = self.openings.rules if self.openings else ()
        added = len(pool.add_broken(self.mean.clip(0, 1), priced_otherwise, mapped))
        self._rows = entries_of(pool.rows.matrix)
        self.prices, self._is_idle = (np.pad(a[kept], (0, added)) for a in (self.prices, is_idle))
        self._set_steps(starts, plan)
        if self.openings:
            self.openings.renew()
        return added + bool(self.openings)

    def _set_steps(self, starts: Array, plan: Fractions) -> None:
        """A row's step is shorter, the more its columns move and the more rows pull at them."""
        pool, sizes = self.pool, abs(self.pool.rows.matrix)
        crowding = np.where(self._is_idle, 0.1, 1) @ sizes
        steps, weights = np.zeros((2, pool.width))
        add_column_steps(pool.filled, starts, plan.steps, plan.shares, crowding, steps, weights)
        steps /= weights.clip(1e-9)
        steps[pool.own] = self._own_steps * crowding[pool.own]
        self._row_steps = self.boldness / (sizes @ steps)
