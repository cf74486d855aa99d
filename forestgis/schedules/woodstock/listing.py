"""The schedules of each start: all of them, or else all that the aims can tell apart."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from forestgis import limits, progress
from forestgis.arrays import Array, starts_of
from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note
from forestgis.schedules.table import Schedules
from forestgis.schedules.woodstock.counted import HARVEST, Counted, is_counted
from forestgis.schedules.woodstock.sequences import (
    Branches,
    Group,
    TooMany,
    layers_of,
    merged,
    sequence_counts,
    steps_taken,
    unmerged,
)
from forestgis.schedules.woodstock.steps import Mix, Steps
from forestgis.schedules.woodstock.variables import stocks_of, variables_of
from forestgis.settings.sources import Horizon
from forestgis.settings.woodstock import Woodstock


class _Period(NamedTuple):
    branches: Branches
    treatment: Array  # by step, as are the values
    values: dict[str, Array]


@dataclass(frozen=True)
class Listing:
    steps: Steps
    starts: list[tuple[Mix, bool]]  # each with whether it may be treated
    start: Array  # of each unit
    options: Woodstock
    horizon: Horizon
    counted: Counted | None  # None where the aims are not known

    def schedules(self) -> Schedules:
        """A row of units for each start."""
        if self.counted is not None:
            try:
                every = replace(self, counted=None)
                return every._table(every._periods(limits.SCHEDULES_PER_UNIT))
            except TooMany:
                pass
        try:
            return self._table(self._periods(limits.WOODSTOCK_SCHEDULES))
        except TooMany:
            raise self._refusal() from None

    def _today(self) -> Array:
        return np.array([self.steps.standing(mix, 1) for mix, _ in self.starts])

    def _periods(self, most: int) -> list[_Period]:
        options, horizon = self.options, self.horizon
        states = [(mix, options.max_actions if free else 0) for mix, free in self.starts]
        groups: list[Group] = [(state,) for state in range(len(states))]
        found, before = [], self._today()
        for period, layer in enumerate(layers_of(self.steps, states, horizon.periods)):
            values = variables_of(layer, before, period, self.steps.reading, options, horizon)
            branches, before = unmerged(layer), layer.standing
            for name in options.distinct_by or ():
                if name not in values:
                    raise InputError(f"distinct_by names '{name}'. {suggestion(name, values)}")
            if self.counted is not None:
                told = [
                    v for n, v in values.items() if is_counted(self.counted, n, period, horizon)
                ]
                rows = np.column_stack([layer.treatment, *told]).round(9)
                outcome = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
                branches, groups = merged(layer, groups, outcome)
            found.append(_Period(branches, layer.treatment, values))
            counts = sequence_counts([each.branches for each in found])
            rows_in_all = float(counts[self.start].sum()) * horizon.periods
            if counts.max() > most or rows_in_all > limits.SCHEDULE_ROWS:
                raise TooMany
            progress.report("Listing schedules", (period + 1) / horizon.periods)
        return found

    def _table(self, found: list[_Period]) -> Schedules:
        tree, horizon = [each.branches for each in found], self.horizon
        counts, names = sequence_counts(tree), list(found[0].values)
        limits.refuse_above(
            limits.SCHEDULE_VALUES,
            float(counts[self.start].sum()) * horizon.periods * len(names),
            "The schedules would hold {} values",
            'List only the yields that you need with yields = ["…"] under [woodstock].',
        )
        shape = counts.sum(), horizon.periods
        values, treatment = {name: np.empty(shape) for name in names}, np.empty(shape, np.int8)
        for period, taken in steps_taken(tree):
            treatment[:, period] = found[period].treatment[taken]
            for name, column in found[period].values.items():
                values[name][:, period] = column[taken]
        starts = starts_of(counts)
        return Schedules(
            np.arange(len(counts)),
            horizon,
            starts,
            np.arange(starts[-1]) - np.repeat(starts[:-1], counts),
            treatment,
            values,
            today=stocks_of(self._today(), self.steps.reading, horizon),
            distinct_by=self._told_apart(names),
        )

    def _told_apart(self, names: list[str]) -> dict[str, Array] | None:
        if (counted := self.counted) is None:
            return None
        periods = range(self.horizon.periods)
        told = {
            n: np.array([is_counted(counted, n, p, self.horizon) for p in periods]) for n in names
        }
        shown = (
            name if when.all() else f"{name} of period {listed(np.flatnonzero(when) + 1)}"
            for name, when in told.items()
            if when.any()
        )
        note(
            f"{self.steps.model.name} allows very many sequences of actions. Of those that have "
            f"the same cuttings and the same {listed(shown, 30)}, only one was kept. Goals and "
            "constraints on those variables lose nothing by this, and the bound holds."
        )
        return told

    def _fits(self) -> bool:
        try:
            self._periods(limits.WOODSTOCK_SCHEDULES)
        except (TooMany, InputError):
            return False
        return True

    def _refusal(self) -> InputError:
        """Each remedy has been tried."""

        def over(periods: int) -> Listing:
            return replace(self, horizon=self.horizon.model_copy(update={"periods": periods}))

        def acting(times: int) -> Listing:
            return replace(self, options=self.options.model_copy(update={"max_actions": times}))

        remedies = []
        if self.counted != HARVEST and replace(self, counted=HARVEST)._fits():
            remedies.append(
                'set distinct_by = ["harvest"] under [woodstock], and count only the harvest'
                if self.counted is None
                else "count only the harvest in the goals, the constraints and any distinct_by"
            )
        if times := _most(acting, self.options.max_actions or self.horizon.periods):
            remedies.append(
                f"set max_actions = {times} under [woodstock], which leaves out the schedules "
                "with actions in more periods than that"
            )
        if periods := _most(over, self.horizon.periods):
            remedies.append(f"set periods = {periods} under [horizon]")
        remedy = f"You can {'; or '.join(remedies)}." if remedies else "Use fewer units."
        return InputError(
            f"{self.steps.model.name} allows too many sequences of actions; the limit is "
            f"{limits.WOODSTOCK_SCHEDULES:,} schedules a unit, and {limits.SCHEDULE_ROWS:,} rows "
            f'in all. {remedy} Marking actions as "unused" under [woodstock.actions] helps too.'
        )


def _most(listing_with: Callable[[int], Listing], too_high: int) -> int:
    """The highest setting that fits, or 0."""
    return bisect_left(range(1, too_high), True, key=lambda n: not listing_with(n)._fits())
