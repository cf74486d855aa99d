"""Which period each row of a schedule table belongs to, and how long a period is."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.ids import positions_in, tidy_ids
from forestgis.read.numbers import to_numbers
from forestgis.read.table import DataTable
from forestgis.schedules.table import REMOVALS
from forestgis.schedules.treatments import meaning_of, spelling
from forestgis.settings.base import validated
from forestgis.settings.sources import Horizon, ScheduleTable

_EARLIEST_YEAR = 1900


class Periods(NamedTuple):
    of_row: Array  # -1 where the row is left out
    labels: list[Any]  # one more than the periods, if the last gives only the ending stocks
    horizon: Horizon


def periods_of(table: DataTable, options: ScheduleTable, horizon: Horizon) -> Periods:
    column, chosen = table.rows["period"], options.period_labels or None
    if chosen is None:
        if to_numbers(column, table.decimal)[1].all():
            raise InputError(
                f"{table.origin}: its periods are not numbers, but {listed(column.unique())}. List "
                "them in their order as period_labels under [schedules]."
            )
        column = pd.Series(table.numbers("period"), column.index)
    labels = _numbered(column.to_numpy(), table.origin) if chosen is None else list(chosen)
    period = positions_in(labels, column)
    stray = period < 0
    if chosen is not None:
        stray &= column.astype("string").fillna("").eq("").to_numpy(bool)
    if stray.any():
        raise InputError(
            f"{table.origin}: units {listed(table.rows['unit_id'][stray].unique())} have "
            f"rows whose period is none of {listed(tidy_ids(labels))}. Correct those rows."
        )
    if chosen is not None and (absent := sorted({*range(len(labels))} - {*np.unique(period)})):
        raise InputError(
            f"{table.origin} has no rows of period {listed(labels[n] for n in absent)}. Its "
            f"periods are {listed(column.unique(), 30)}. Correct period_labels under [schedules]."
        )
    count, times = len(labels), to_numbers(column, table.decimal)[0]
    marks = to_numbers(pd.Series(labels).astype(str))[0]
    if options.stocks == "before_cut":
        later = np.unique(times[times > marks[-1]])
        if len(later):  # the row that follows the last chosen period has its ending stocks
            step = marks[-1] - marks[-2] if count > 1 else 0
            end = marks[-1] + step if marks[-1] + step in later else later[0]
            period, labels = np.where(times == end, count, period), [*labels, end]
        elif "periods" in horizon.model_fields_set:
            count -= horizon.periods == count - 1
        elif count > 1:
            count -= not _has_cuts(table, period == count - 1, options)
    if "periods" in horizon.model_fields_set and horizon.periods != count:
        raise InputError(
            f"{table.origin} has {counted(count, 'period')} ({listed(tidy_ids(labels))}), but "
            f"the horizon has {horizon.periods}. Make them agree, leave out periods, or choose "
            "some with period_labels under [schedules]."
        )
    if chosen is not None and (period < 0).any():
        end = np.nan if np.isnan(marks).any() else marks.max()
        if len(labels) > count:
            end = np.nanmax(times[period == count], initial=-np.inf)
        _say_left_out(table, options, period < 0, ~(times > end))
    if chosen is None and len(labels) > count and _has_cuts(table, period == count, options):
        warn(f"{table.origin}: the cuts of its last period lie beyond the horizon: left out.")
    keys = {"periods": count, "period_length": _length(marks, horizon, table.origin)}
    return Periods(period, labels, validated(Horizon, keys, table.origin))


def _numbered(numbers: Array, origin: str) -> list[Any]:
    found = np.unique(numbers[~np.isnan(numbers)])
    if len(found) > 0 and found[0] == 1 and not (found % 1).any():
        return list(np.arange(1, min(found[-1], 1000) + 1))
    note(f"{origin}: periods {listed(tidy_ids(found))} were numbered from 1.")
    return list(found)


def _length(marks: Array, horizon: Horizon, origin: str) -> float:
    is_set, length = "period_length" in horizon.model_fields_set, horizon.period_length
    steps = np.unique(np.diff(marks)) if (marks >= _EARLIEST_YEAR).all() else np.empty(0)
    if not is_set and len(steps) == 1 and 1 <= steps[0] <= 100:
        note(f"Periods are {steps[0]:g} years long, as the years of the table are.")
        return float(steps[0])
    if (steps != length).any():
        warn(
            f"{origin}: its years are {listed(map(figure, steps))} apart, but a period "
            f"is {length:g} years. Check period_length under [horizon]."
        )
    if not is_set:
        note(f"Periods were taken to be {length:g} years; set period_length if not.")
    return length


def _has_cuts(table: DataTable, among: Array, options: ScheduleTable) -> bool:
    rows = table.rows[among]
    if any((to_numbers(rows[n], table.decimal)[0] > 0).any() for n in REMOVALS if n in rows):
        return True
    if "treatment" not in rows or "harvest" in rows:
        return False
    own = {spelling(theirs): ours for theirs, ours in options.treatments.items()}
    written = rows["treatment"].astype("string").fillna("").unique()
    return any(meaning_of(own.get(spelling(text), text)) != "none" for text in written)


def _say_left_out(table: DataTable, options: ScheduleTable, out: Array, early: Array) -> None:
    """`early` marks the rows that are not known to follow the last chosen period."""
    column, name = table.rows["period"], options.path.name
    unused = listed(tidy_ids(column[out].unique()))
    note(f"{name}: periods {unused} are not in period_labels: left out.")
    skipped = column[out & early].unique()
    lost = [p for p in skipped if _has_cuts(table, column.isin([p]).to_numpy(), options)]
    if lost:
        warn(
            f"{table.origin}: periods {listed(tidy_ids(lost))} are left out, but have cuts before "
            "or between the chosen ones. That harvest is in no total, map or rule, though the "
            "stocks fall with it. Add them to period_labels under [schedules] to count it."
        )
