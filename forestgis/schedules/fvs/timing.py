"""From FVS's cycles to the plan's periods. A cut belongs to the period that holds its year."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from forestgis import limits
from forestgis.arrays import Array, starts_of
from forestgis.errors import InputError, counted, listed
from forestgis.notices import note, warn
from forestgis.schedules.fvs.database import Runs
from forestgis.settings.sources import Horizon

_CASE_STEP = 100_000  # more than any year, so that one sorted key holds both case and year
_NEARLY_WHOLE = 0.8  # of a last period that FVS's years must cover


@dataclass(frozen=True)
class Timeline:
    """Rows sorted by case and year, and the years in which the periods begin and end."""

    rows: pd.DataFrame
    bounds: Array

    @cached_property
    def starts(self) -> Array:
        return starts_of(np.bincount(self.rows["case"]))

    def last_row(self, inclusive: bool = False) -> Array:
        """Case × bound: the last row before that year; or the row before the case's first."""
        keys = (self.rows["case"] * _CASE_STEP + self.rows["year"]).to_numpy()
        wanted = np.arange(len(self.starts) - 1)[:, None] * _CASE_STEP + self.bounds
        return np.asarray(np.searchsorted(keys, wanted, "right" if inclusive else "left") - 1)

    def stock(self, name: str) -> Array:
        """Case × bound, before any cut of that year. It is level outside the case's years."""
        year, before, left = (self.rows[n].to_numpy() for n in ("year", name, f"{name}_left"))
        row, first, last = self.last_row(), self.starts[:-1, None], self.starts[1:, None] - 1
        following = np.minimum(row + 1, last)
        part = (self.bounds - year[row]) / np.maximum(year[following] - year[row], 1)
        between = left[row] * (1 - part) + before[following] * part
        return np.select([row < first, row == last], [before[first], left[last]], between)

    def by_period(self, values: Array | pd.Series, gather: np.ufunc = np.add) -> Array:
        """Case × period, of a value for each row."""
        period = np.searchsorted(self.bounds, self.rows["year"], "right") - 1
        inside = (period >= 0) & (period < len(self.bounds) - 1)
        found = np.zeros((len(self.starts) - 1, len(self.bounds) - 1))
        cells = self.rows["case"].to_numpy()[inside], period[inside]
        gather.at(found, cells, np.asarray(values, float)[inside])
        return found


def only_cases(runs: Runs, kept: Array) -> Runs:
    years = runs.years[kept[runs.years["case"]]].reset_index(drop=True)
    years["case"] = (np.cumsum(kept) - 1)[years["case"]]
    return Runs(runs.cases[kept], years, runs.origin)


def fitted(runs: Runs, given: Horizon, first_year: int | None) -> tuple[Runs, Horizon, Timeline]:
    """The horizon, and the cases that cover it."""
    start = _first_year(runs) if first_year is None else first_year
    runs = _without_past_cuts(runs, start)
    horizon = _horizon(runs, given, start)
    bounds = start + horizon.period_length * np.arange(horizon.periods + 1, dtype=float)
    runs = _without_short_cases(runs, horizon, bounds)
    _describe(runs, horizon, bounds)
    return runs, horizon, Timeline(runs.years, bounds)


def _span(runs: Runs, end: str) -> pd.Series:
    """By case, its "min" or "max" year."""
    return runs.years.groupby("case")["year"].agg(end).set_axis(runs.cases.index)


def _first_year(runs: Runs) -> int:
    """The first that all the stands have, unless that would leave a cut in the past."""
    latest = _span(runs, "min").groupby(runs.cases["stand"]).min().max()
    return int(min([latest, *runs.years["year"][runs.years["is_cut"]].nsmallest(1)]))


def _without_past_cuts(runs: Runs, start: int) -> Runs:
    is_past = runs.years["is_cut"] & (runs.years["year"] < start)
    past = is_past.groupby(runs.years["case"]).any().set_axis(runs.cases.index)
    in_all = past.groupby(runs.cases["stand"]).transform("all")
    if in_all.any():
        warn(
            f"{runs.origin}: every case of stands {listed(runs.cases['stand'][in_all].unique())} "
            f"has a cut before {start}. It is taken as done, and is not in the plan's harvest."
        )
    if (gone := (past & ~in_all).to_numpy()).any():
        warn(f"{runs.origin}: left out, as they cut before {start}: {_named(runs, gone)}.")
    return only_cases(runs, ~gone)


def _horizon(runs: Runs, given: Horizon, start: int) -> Horizon:
    years, is_set = runs.years, given.model_fields_set
    ends = _span(runs, "max").groupby(runs.cases["stand"]).max()
    span = ends.min() - start
    if span <= 0:
        raise InputError(
            f"{runs.origin}: stands {listed(ends.index[ends <= start])} have no year after "
            f"{start}, when the plan begins. Run FVS for more cycles, or set an earlier "
            "first_year under [fvs]."
        )
    length = given.period_length
    if "period_length" not in is_set:
        cycles = years.groupby("case")["year"].diff()
        length = min(float(cycles[years["year"] > start].mode().iloc[-1]), 100)
        if "periods" not in is_set:
            length = min(length * math.ceil(span / length / limits.PERIODS), 100)
    if "periods" in is_set:
        return Horizon(periods=given.periods, period_length=length)
    periods = max(int(span / length + 1 - _NEARLY_WHOLE + 1e-9), 1)
    rest = years["year"][years["is_cut"]] - start - periods * length
    periods += bool(periods * length < span and rest.between(0, length, "left").any())
    return Horizon(periods=min(periods, limits.PERIODS), period_length=length)


def _without_short_cases(runs: Runs, horizon: Horizon, bounds: Array) -> Runs:
    """A case must reach into the last period, since no growth is made up for it."""
    last = _span(runs, "max")
    short = last <= bounds[-2]
    if not short.any():
        return runs
    in_all = short.groupby(runs.cases["stand"]).transform("all")
    end = last.groupby(runs.cases["stand"]).max().min() if in_all.any() else last.min()
    fitting = max(math.ceil((end - bounds[0]) / horizon.period_length), 1)
    remedy = f"Run FVS for more cycles, or set periods = {fitting} under [horizon]."
    if in_all.any():
        raise InputError(
            f"{runs.origin}: the plan runs to {bounds[-1]:g}, but stands "
            f"{listed(runs.cases['stand'][in_all].unique())} end as early as {end:g}. {remedy}"
        )
    warn(
        f"{runs.origin}: left out, as they end before the last period: "
        f"{_named(runs, short.to_numpy())}. {remedy}"
    )
    return only_cases(runs, ~short.to_numpy())


def _describe(runs: Runs, horizon: Horizon, bounds: Array) -> None:
    years, origin, stand = runs.years, runs.origin, runs.cases["stand"]
    note(
        f"{origin}: {counted(horizon.periods, 'period')} of {horizon.period_length:g} years, from "
        f"{bounds[0]:g} to {bounds[-1]:g}. Each cut counts in the period that holds its year."
    )
    first, last = _span(runs, "min"), _span(runs, "max")
    within = np.searchsorted(bounds, last, "right") - np.searchsorted(bounds, first)
    if within.sum() > years["year"].isin(bounds).sum():
        note("Where a period begins or ends inside one of FVS's cycles, stocks are interpolated.")
    if (late := first > bounds[0]).any():
        said = (
            f"Stands {listed(stand[late].unique(), 4)} begin after {bounds[0]:g}, and are taken "
            "to be as in their first year until then."
        )
        if first.max() < bounds[1]:
            note(said)
        else:
            warn(
                f"{said} The last begins in {first.max():g}, and so neither grows nor can be cut "
                "for a period or more. Run all the stands from the same year in FVS, or set a "
                "later first_year under [fvs]."
            )
    if (early := last < bounds[-1]).any():
        note(
            f"Stands {listed(stand[early].unique(), 4)} have cases that end before "
            f"{bounds[-1]:g}, the first in {last.min():g}. No growth is added after their end."
        )
    cuts = years["year"][years["is_cut"]]
    if len(later := cuts[cuts >= bounds[-1]]):
        note(f"Not in the plan: {counted(len(later), 'cut')} in {later.min():g} or later.")
    idle = np.setdiff1d(np.arange(1, len(bounds)), np.searchsorted(bounds, cuts, "right"))
    if len(idle) == horizon.periods:
        warn(f"{origin}: no case cuts within the horizon. Run FVS with some prescriptions too.")
    elif len(idle):
        note(
            f"No case cuts in period {listed(idle)}, so the harvest cannot be even over all "
            "periods. For that, add cases, or change first_year under [fvs] or period_length "
            "under [horizon]."
        )


def _named(runs: Runs, which: Array) -> str:
    cases = runs.cases[which]
    return listed(cases["label"] + " of stand " + cases["stand"], 4)
