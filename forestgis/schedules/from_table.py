"""Schedules from a table, checked against the forest."""

from collections.abc import Container
from dataclasses import replace

import numpy as np
import pandas as pd

from forestgis.arrays import Array, starts_of
from forestgis.errors import InputError, counted, listed
from forestgis.notices import collecting, note, warn
from forestgis.read.ids import combined_ids, positions_in
from forestgis.read.plausibility import looks_like_totals, question_amounts
from forestgis.read.table import DataTable, read_table
from forestgis.schedules.balance import TABLE_REMEDIES, question_balance
from forestgis.schedules.before_cut import after_last_cut, at_period_end, stocks_among
from forestgis.schedules.column_names import (
    FLAG,
    KEYS,
    MISSING_CODE,
    START,
    label_columns,
    needed_columns,
)
from forestgis.schedules.conversion import factors_of, fvs_advice, totals_among
from forestgis.schedules.cutting_kinds import cutting_codes, cutting_column
from forestgis.schedules.derived_treatments import derived_treatments, flags_in
from forestgis.schedules.grid import Grid, grid_of
from forestgis.schedules.money import with_prices
from forestgis.schedules.periods import periods_of
from forestgis.schedules.selection import query_of
from forestgis.schedules.stand_keys import rows_of_units, shared_keys
from forestgis.schedules.table import REMOVALS, Schedules
from forestgis.schedules.today import TODAY, starting_state
from forestgis.schedules.treatments import treatment_codes
from forestgis.schedules.wide import long_table
from forestgis.settings.sources import Horizon, ScheduleTable
from forestgis.units.forest import Forest

_NEVER_NEGATIVE = (*REMOVALS, "volume", "carbon", "age")


def table_schedules(
    forest: Forest, options: ScheduleTable, horizon: Horizon, table: DataTable | None = None
) -> Schedules:
    """Cells made from stands inherit their stand's schedules, unless `options.ids` is "units"."""
    with collecting() as notices:
        query = query_of(options, needed_columns(options, forest))
        table = table or read_table(options, labels=label_columns(options, forest), query=query)
        parents = forest.parents if options.ids == "stands" else None
        if parents is not None:
            note("Each cell takes the schedules of the stand that it lies in.")
        stands = forest if parents is None else forest.made_from or forest
        advice = fvs_advice(list(map(str, table.rows)))
        try:
            schedules = _of_stands(table, stands, options, horizon)
        except InputError as error:
            raise InputError(f"{error}{'' if '[fvs]' in str(error) else advice}") from None
        if advice and options.stocks != "before_cut" and "volume" in schedules.values:
            warn(
                f"{table.origin}: FVS gives stocks before the cut, and these were read as those "
                f"at the period's end.{advice} Otherwise: {TABLE_REMEDIES['before']}"
            )
        if parents is not None:
            schedules = schedules.for_units(parents.of_unit, forest.ids)
        if options.price is not None:
            schedules = with_prices(schedules, forest, options, table.origin)
    today = {name: forest.inventory[name].to_numpy() for name in TODAY if name in forest.inventory}
    for name, values in schedules.today.items():
        today[name] = np.where(np.isnan(values), today.get(name, np.nan), values)
    return replace(schedules, today=today, origin=options, notices=tuple(notices))


def _of_stands(
    table: DataTable, forest: Forest, options: ScheduleTable, horizon: Horizon
) -> Schedules:
    if not options.stand_column:
        by_our_name = "unit_id" in table.rows and "unit_id" not in options.columns
        table, unit = rows_of_units(long_table(table, options, forest, None), forest, by_our_name)
        return _arranged(table, unit, forest.ids, forest.unclipped_area_ha, options, horizon)
    keys, of_stand = shared_keys(forest, options)
    table, ids = long_table(table, options, forest, keys), combined_ids(keys)
    note(
        f"{options.path.name}: {counted(len(forest), 'stand')} take the schedules of "
        f"{counted(len(ids), 'key')}, by {listed(keys.columns)}."
    )
    unit = positions_in(ids, table.rows["unit_id"])
    schedules = _arranged(table, unit, ids, np.ones(len(ids)), options, horizon)
    return schedules.for_units(of_stand, forest.ids)


def _arranged(
    table: DataTable,
    unit: Array,
    ids: Array,
    area_ha: Array,
    options: ScheduleTable,
    horizon: Horizon,
) -> Schedules:
    origin, rows = table.origin, table.rows.drop(columns=START, errors="ignore")
    is_start = (
        table.rows[START].to_numpy(bool) if START in table.rows else np.zeros(len(unit), bool)
    )
    start, table = table.with_rows(rows[is_start]), table.with_rows(rows[~is_start])
    periods = periods_of(table, options, horizon)
    chosen, horizon = periods.of_row >= 0, periods.horizon
    table = table.with_rows(table.rows[chosen])
    grid = grid_of(table, unit[~is_start][chosen], ids, periods.of_row[chosen], len(periods.labels))
    kind_column = cutting_column(table)
    values = _values(table, grid, kind_column, horizon.periods)

    factors = factors_of(values, options, horizon.period_length, origin)
    if totals := totals_among(values, options, origin):
        note(f"{origin}: read as totals, and divided by each unit's whole area: {listed(totals)}.")
    by_unit = {n: factors.get(n, 1) / np.where(n in totals, area_ha, 1) for n in values}
    values = {
        name: v * factors.get(name, 1) / (area_ha[grid.owner, None] if name in totals else 1)
        for name, v in values.items()
    }
    stocks = stocks_among(values, options, origin)
    starts = starts_of(np.bincount(grid.owner, minlength=len(ids)))
    today = {
        name: np.maximum.reduceat(values[name][:, 0], starts[:-1])
        for name in TODAY
        if name in stocks
    }
    today |= starting_state(start, unit[is_start], ids, by_unit)
    before = values["volume"][:, : horizon.periods] if "volume" in stocks else None
    values = at_period_end(values, stocks, horizon.periods, origin)

    planned = table.rows.iloc[grid.rows[:, : horizon.periods].ravel()]
    shape = len(grid.owner), horizon.periods
    written = planned.get("treatment", pd.Series("none", planned.index))
    codes, names = treatment_codes(written, options.treatments, origin)
    treatment = codes.reshape(shape)
    if options.derives_treatments:
        flags = None
        if options.felling_flag:
            flags = flags_in(planned[FLAG], table.decimal, origin).reshape(shape)
        treatment = derived_treatments(treatment, values, flags, before, options, origin)
    if stocks and len(periods.labels) == horizon.periods:
        values = after_last_cut(values, stocks, treatment, horizon.period_length, origin)
    schedules = Schedules(ids, horizon, starts, grid.names, treatment, values, names, today)
    if kind_column and (
        kinds := cutting_codes(planned[kind_column], treatment.ravel(), names, origin)
    ):
        schedules = replace(schedules, cutting=kinds[0].reshape(shape), cutting_names=kinds[1])
    _question(schedules, area_ha, factors, origin)
    question_balance(schedules, origin, _remedies(options))
    return schedules


def _values(
    table: DataTable, grid: Grid, kind_column: str | None, periods: int
) -> dict[str, Array]:
    """A row that only ends the last period needs nothing but its volume."""
    values = {}
    for name in _value_columns(table, kind_column):
        numbers = table.numbers(name)[grid.rows]
        missing = np.isnan(numbers) | (numbers == MISSING_CODE)
        missing |= (numbers < 0) & (name in _NEVER_NEGATIVE)
        values[name] = np.where(missing, np.nan, numbers)
        missing[:, periods:] &= name == "volume"
        if missing.any():
            unneeded = " If it is not needed, set other_columns = false under [schedules]."
            raise InputError(
                f"{table.origin}: '{name}' is empty or impossible for {grid.described(missing)}. "
                f"Fill it in (0 where there is none).{'' if name in _NEVER_NEGATIVE else unneeded}"
            )
    return values


def _remedies(options: ScheduleTable) -> dict[str, str]:
    if options.stocks != "before_cut":
        return TABLE_REMEDIES
    undo = 'If the stocks are those after the cut, remove stocks = "before_cut".'
    return TABLE_REMEDIES | {"before": undo, "scale": f"{TABLE_REMEDIES['scale']} {undo}"}


def _value_columns(table: DataTable, kind_column: str | None) -> list[str]:
    others = [str(name) for name in table.rows if name not in (*KEYS, FLAG, kind_column)]
    numeric = [name for name in others if name in _NEVER_NEGATIVE or table.is_numeric(name)]
    if len(numeric) < len(others):
        note(f"{table.origin}: not numbers, so not used: {listed(sorted({*others} - {*numeric}))}.")
    return numeric


def _question(schedules: Schedules, area_ha: Array, converted: Container[str], origin: str) -> None:
    """Only warnings: another simulator's long horizon may rightly reach what no stand holds now."""
    totals = "If the table holds totals of a unit, set totals = true under [schedules]."
    for name in (name for name in _NEVER_NEGATIVE if name in schedules.values):
        highest = np.maximum.reduceat(schedules.values[name].max(axis=1), schedules.starts[:-1])
        what, ids = f"{origin}: '{name}'", schedules.unit_ids
        if name == "age":
            question_amounts("age", highest, ids, what, "Give ages in years.", refuse=False)
        elif name != "carbon":
            remedy = (
                f'{totals} If it is in cubic feet an acre, set {name} = "ft3/acre" under '
                "[schedules.units], or give FVS's own database under [fvs]."
            )
            if name in converted:
                remedy = "That is after its conversion. Check its unit, and those values."
            question_amounts("volume", highest, ids, what, remedy, refuse=False)
        if name == "volume" and looks_like_totals(highest, area_ha):
            warn(f"{origin}: {name} rises in step with the units' area. {totals}")
