"""The rows of a long table laid out by schedule and period."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.read.ids import tidy_ids
from forestgis.read.table import DataTable
from forestgis.schedules.table import refuse_crowded


class Grid(NamedTuple):
    unit_ids: Array
    owner: Array  # the unit of each schedule
    names: Array
    rows: Array  # schedule × period: the position in the table

    def described(self, wrong: Array) -> str:
        cells = (
            f"unit {self.unit_ids[self.owner[row]]} schedule {self.names[row]} period {period + 1}"
            for row, period in zip(*np.nonzero(wrong), strict=True)
        )
        return listed(cells, 4)


def grid_of(table: DataTable, unit: Array, ids: Array, period: Array, periods: int) -> Grid:
    name_codes, names = _schedule_names(table)
    schedule, keys = pd.factorize(unit * len(names) + name_codes, sort=True)
    cell = schedule * periods + period
    grid = Grid(ids, keys // len(names), names[keys % len(names)], np.argsort(cell))
    counts = np.bincount(grid.owner, minlength=len(ids))
    if not counts.all():
        raise InputError(
            f"{table.origin} has no schedules in the planned periods for units "
            f"{listed(ids[counts == 0])}. Add them, or check where under [schedules]."
        )
    refuse_crowded(counts, ids, table.origin)
    times = np.bincount(cell, minlength=len(keys) * periods).reshape(-1, periods)
    if (times != 1).any():
        fault, wrong, hint = "lacks", times == 0, ""
        if times.max() > 1:
            fault, wrong = "repeats", times > 1
            hint = " If other columns tell them apart, list those as the schedule, or use where."
        elif times[times[:, 0] == 1, 1:].sum() == 0:
            hint = (
                " If the first period is today's state, name it with start_row under [schedules]."
            )
        raise InputError(
            f"{table.origin} {fault} the row of {grid.described(wrong)}. Give exactly "
            f"one row for each unit, schedule and period.{hint}"
        )
    return grid._replace(rows=grid.rows.reshape(-1, periods))


def _schedule_names(table: DataTable) -> tuple[Array, Array]:
    """Sorted, so that the order of the rows does not change the plan."""
    codes, distinct = pd.factorize(table.rows["schedule"], use_na_sentinel=False)
    names = tidy_ids(distinct)
    if names.dtype == object:
        names = pd.Series(names.astype(str)).str.normalize("NFC").to_numpy(object)
        if (names == "").any():
            units = table.rows["unit_id"][(names == "")[codes]].unique()
            raise InputError(f"{table.origin}: units {listed(units)} have rows with no schedule.")
        if pd.Series(names).str.fullmatch(r"(0|[1-9]\d{0,14})([.,]0+)?").all():
            names = pd.Series(names).str.replace(",", ".").astype(float).to_numpy(np.int64)
    names, position = np.unique(names, return_inverse=True)
    return position[codes], names
