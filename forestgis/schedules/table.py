"""The schedule table in compact form."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from forestgis import limits
from forestgis.arrays import Array, items_of, owners_of
from forestgis.errors import InputError, listed
from forestgis.notices import Notice
from forestgis.schedules.shared_columns import SharedColumns
from forestgis.settings.fvs import Fvs
from forestgis.settings.simulator import Simulator
from forestgis.settings.sources import Horizon, ScheduleTable, YieldCurves
from forestgis.settings.woodstock import Woodstock

NONE, THINNING, FINAL_FELLING = 0, 1, 2
TREATMENTS = ("none", "thinning", "final_felling")
SELECTION = "selection"  # a fourth treatment, only where continuous cover was asked for
# The simulator's finer kinds of cutting, and the treatment that each counts as.
CUTTINGS = {
    "none": "none",
    "first_thinning": "thinning",
    "thinning_from_below": "thinning",
    "thinning_from_above": "thinning",
    "overstorey_removal": "thinning",
    "clear_felling": "final_felling",
    "seed_tree_felling": "final_felling",
    SELECTION: SELECTION,
}
WORKS = ("soil_preparation", "planting", "tending")  # columns: the times that each is done
PRESCRIBED = -1  # the name of a schedule that was simulated only to match an earlier plan
REMOVALS = ("harvest", "sawlog", "pulpwood")
_TRACE = 1e-6  # m³/ha; what rounding leaves


@dataclass(frozen=True, eq=False, repr=False)
class Schedules:
    """The alternative treatments of every unit, and what follows from each.

    Get them from `simulate`, `read_schedules`, `read_yield_curves`, `read_fvs` or
    `read_woodstock`. `len` counts them, and `to_frame` gives them as a table.

    Attributes:
        horizon: The periods that they cover. The other fields are internal.

    Example:
        >>> import forestgis as fg
        >>> fg.simulate(fg.synthetic_forest(4)).horizon.periods
        3
    """

    # Unit i owns the rows `starts[i]:starts[i + 1]` of `names`, of `treatment` and of each array
    # in `values`. These have a column for each period, and values are per hectare.
    unit_ids: Array
    horizon: Horizon
    starts: Array
    names: Array
    treatment: Array  # positions in `treatment_names`
    values: Mapping[str, Array]
    treatment_names: tuple[str, ...] = TREATMENTS
    today: dict[str, Array] = field(default_factory=dict)  # a value for each unit, where known
    may_cut: Array | None = None  # by unit, where the source itself bars cutting
    currency: str = ""
    interest: float | None = None  # that `npv` was discounted at, where known
    origin: Simulator | ScheduleTable | YieldCurves | Fvs | Woodstock | None = None
    notices: tuple[Notice, ...] = ()
    cutting: Array | None = None  # positions in `cutting_names`, where the finer kind is known
    cutting_names: tuple[str, ...] = tuple(CUTTINGS)
    first_year: int | None = None  # in which period 1 begins, where the source has a calendar
    # If alike schedules were merged: for each variable, the periods in which it kept them apart.
    distinct_by: Mapping[str, Array] | None = None

    def __len__(self) -> int:
        return int(self.starts[-1])

    def __repr__(self) -> str:
        units, periods = len(self.unit_ids), self.horizon.periods
        return f"<Schedules: {len(self):,} for {units:,} units, {periods} periods>"

    def _repr_html_(self) -> str:
        from forestgis.views import paragraph, table, view

        first, horizon = np.arange(self.starts[1]), self.horizon
        rows = {"Schedule": self.names[first]}
        for period, codes in enumerate(self.treatment[first].T, 1):
            rows[f"Period {period}"] = np.array(self.treatment_names)[codes]
        if "harvest" in self.values:
            rows["Harvest, m³/ha"] = self.at("harvest", first).sum(1)
        return view(
            f"{len(self):,} schedules for {len(self.unit_ids):,} units, over {horizon.periods} "
            f"periods of {horizon.period_length:g} years",
            paragraph(f"Variables: {listed(self.values, 40)}."),
            paragraph(f"The schedules of the first unit, {self.unit_ids[0]}:"),
            table(pd.DataFrame(rows)),
        )

    @cached_property
    def unit(self) -> Array:
        """The unit of each schedule."""
        return owners_of(self.starts)

    @cached_property
    def unnamed_cuts(self) -> Array:
        """Schedule × period: wood is taken although the treatment is none."""
        taken = np.zeros(self.treatment.shape, bool)
        for name in self.values.keys() & REMOVALS:
            taken |= self.derived(name, lambda column: column > _TRACE)
        return np.asarray(taken & (self.treatment == NONE))

    def derived(self, name: str, of: Callable[[Array], Array], rows: Array | None = None) -> Array:
        """`of(values[name])[rows]`, worked out once for each schedule that units share."""
        values = self.values
        if isinstance(values, SharedColumns) and name not in values.own:
            column, rows = (
                values.distinct[name],
                values.source[slice(None) if rows is None else rows],
            )
        else:
            column = values[name]
        if rows is None:
            return of(column)
        return of(column.take(rows, 0)) if len(rows) < len(column) else of(column).take(rows, 0)

    def at(self, name: str, rows: Array) -> Array:
        """Row × period."""
        return self.derived(name, np.asarray, rows)

    def require_distinct(self, names: Iterable[str], factors: Array) -> None:
        """An aim on these variables might have wanted a schedule that was merged away."""
        told = self.distinct_by or {}
        if lost := [name for name in names if name in told and factors[~told[name]].any()]:
            raise InputError(
                f"Schedules that differ only in {listed(lost)} were merged, so no goal or "
                "constraint can count that. Add it to distinct_by under [woodstock], as in "
                f'distinct_by = ["{lost[0]}"].'
            )

    def with_columns(self, **columns: Array) -> "Schedules":
        values = self.values
        if isinstance(values, SharedColumns):
            own = {**values.own, **columns}
            return replace(self, values=SharedColumns(values.distinct, values.source, own))
        return replace(self, values={**values, **columns})

    def for_units(self, positions: Array, unit_ids: Array) -> "Schedules":
        """New units, each with the schedules of the unit at its position."""
        refuse_too_many(np.diff(self.starts)[positions].sum(), self.horizon)
        rows, starts = items_of(self.starts, positions)
        return replace(
            self,
            unit_ids=unit_ids,
            starts=starts,
            names=self.names[rows],
            treatment=self.treatment.take(rows, 0),
            cutting=None if self.cutting is None else self.cutting.take(rows, 0),
            values=SharedColumns(dict(self.values), rows.astype(np.int32), {}),
            today={name: values[positions] for name, values in self.today.items()},
            may_cut=None if self.may_cut is None else self.may_cut[positions],
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each unit, schedule and period.

        Values are per hectare, such as `harvest` in m³/ha, and stocks are at the period's end.

        Example:
            >>> import forestgis as fg
            >>> list(fg.simulate(fg.synthetic_forest(4)).to_frame().columns[:4])
            ['unit_id', 'schedule', 'period', 'treatment']
        """
        periods = self.horizon.periods
        kinds = {"treatment": (self.treatment, self.treatment_names)}
        if self.cutting is not None:
            kinds["cutting"] = self.cutting, self.cutting_names
        return pd.DataFrame(
            {
                "unit_id": np.repeat(self.unit_ids, np.diff(self.starts) * periods),
                "schedule": np.repeat(self.names, periods),
                "period": np.tile(np.arange(1, periods + 1, dtype=np.int16), len(self)),
                **{
                    column: pd.Categorical.from_codes(codes.ravel(), pd.Index(names))
                    for column, (codes, names) in kinds.items()
                },
                **{name: values.ravel() for name, values in self.values.items()},
            },
            copy=False,
        )


def refuse_too_many(schedules: float, horizon: Horizon) -> None:
    limits.refuse_above(
        limits.SCHEDULE_ROWS,
        schedules * horizon.periods,
        "The schedule table would have {} rows or more",
        "Use larger units, fewer periods or fewer choices under [simulator].",
    )


def refuse_crowded(counts: Array, unit_ids: Array, origin: str) -> None:
    crowded = counts > limits.SCHEDULES_PER_UNIT
    if crowded.any():
        raise InputError(
            f"{origin} gives units {listed(unit_ids[crowded], 4)} up to "
            f"{counts.max():,} schedules; "
            f"the limit is {limits.SCHEDULES_PER_UNIT:,} a unit. Use fewer periods or alternatives."
        )
