"""Schedules from a table, checked against the forest."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forestgis.arrays import Array, starts_of
from forestgis.errors import InputError, counted, figure, listed, suggestion
from forestgis.notices import collecting, note, warn
from forestgis.read.columns import attribute_named
from forestgis.read.ids import positions_in, tidy_ids
from forestgis.read.plausibility import looks_like_totals, question_amounts
from forestgis.read.table import DataTable, read_table
from forestgis.schedules.cutting_kinds import cutting_codes, cutting_column
from forestgis.schedules.stand_keys import rows_of_units
from forestgis.schedules.table import Schedules, refuse_crowded
from forestgis.schedules.treatments import treatment_codes
from forestgis.schedules.wide import KEYS, label_columns, long_table
from forestgis.settings.base import validated
from forestgis.settings.sources import Horizon, ScheduleTable
from forestgis.units.forest import Forest

_NEVER_NEGATIVE = ("harvest", "sawlog", "pulpwood", "volume", "carbon", "age")
_NOT_AMOUNTS = ("age", "diameter", "height")
_MISSING_CODE = -9999
_EARLIEST_YEAR = 1900


def table_schedules(
    forest: Forest, options: ScheduleTable, horizon: Horizon, table: DataTable | None = None
) -> Schedules:
    """Cells made from stands inherit their stand's schedules, unless `options.ids` is "units"."""
    with collecting() as notices:
        table = table or read_table(options, labels=label_columns(options, forest))
        parents = forest.parents if options.ids == "stands" else None
        if parents is None:
            schedules = _arranged(table, forest, options, horizon)
        else:
            note("Each cell takes the schedules of the stand that it lies in.")
            schedules = _arranged(table, forest.made_from or forest, options, horizon)
            schedules = schedules.for_units(parents.of_unit, forest.ids)
    today = {n: forest.inventory[n].to_numpy() for n in ("age", "volume") if n in forest.inventory}
    return replace(schedules, today=today, origin=options, notices=tuple(notices))


def _arranged(
    table: DataTable, forest: Forest, options: ScheduleTable, horizon: Horizon
) -> Schedules:
    ids, area_ha = forest.ids, forest.unclipped_area_ha
    by_our_name = "unit_id" in table.rows and "unit_id" not in options.columns
    table, unit = rows_of_units(long_table(table, options, forest), forest, by_our_name)
    period, horizon = _periods(table, options, horizon)
    name_codes, names = _schedule_names(table)
    schedule, keys = pd.factorize(unit * len(names) + name_codes, sort=True)
    owner, schedule_names = keys // len(names), names[keys % len(names)]
    counts = np.bincount(owner, minlength=len(ids))
    refuse_crowded(counts, ids, table.origin)

    def described(cells: Array) -> str:
        rows, periods = np.divmod(cells, horizon.periods)
        return listed(
            (
                f"unit {ids[owner[row]]} schedule {schedule_names[row]} period {p + 1}"
                for row, p in zip(rows, periods, strict=True)
            ),
            4,
        )

    cell = schedule * horizon.periods + period
    times = np.bincount(cell, minlength=len(keys) * horizon.periods)
    if (times != 1).any():
        fault, wrong = ("repeats", times > 1) if times.max() > 1 else ("lacks", times == 0)
        raise InputError(
            f"{table.origin} {fault} the row of {described(np.flatnonzero(wrong))}. Give exactly "
            "one row for each unit, schedule and period."
        )
    order = np.argsort(cell)
    codes, treatment_names = treatment_codes(
        table.rows["treatment"], options.treatments, table.origin
    )
    values, kind_column = {}, cutting_column(table)
    for name in _value_columns(table, kind_column):
        numbers = table.numbers(name)[order]
        missing = np.isnan(numbers) | (numbers == _MISSING_CODE)
        missing |= (numbers < 0) & (name in _NEVER_NEGATIVE)
        if missing.any():
            raise InputError(
                f"{table.origin}: '{name}' is empty or impossible for "
                f"{described(np.flatnonzero(missing))}. Fill it in (0 where there is none)."
            )
        values[name] = numbers.reshape(-1, horizon.periods)
    values = _per_hectare(values, area_ha[owner], options, table.origin)
    treatment = codes[order].reshape(-1, horizon.periods)
    schedules = Schedules(
        ids, horizon, starts_of(counts), schedule_names, treatment, values, treatment_names
    )
    if kind_column and (
        kinds := cutting_codes(table.rows[kind_column], codes, treatment_names, table.origin)
    ):
        cutting = kinds[0][order].reshape(treatment.shape)
        schedules = replace(schedules, cutting=cutting, cutting_names=kinds[1])
    _question(schedules, area_ha, table.origin)
    return schedules


def _periods(table: DataTable, options: ScheduleTable, horizon: Horizon) -> tuple[Array, Horizon]:
    column = table.rows["period"]
    labels = options.period_labels
    if labels is None:
        numbers = table.numbers("period")
        found = np.unique(numbers[~np.isnan(numbers)])
        counts_from_one = len(found) > 0 and found[0] == 1 and not (found % 1).any()
        labels = list(np.arange(1, min(found[-1], 1000) + 1) if counts_from_one else found)
        if not counts_from_one:
            note(f"{table.origin}: periods {listed(tidy_ids(labels))} were numbered from 1.")
        steps = np.unique(np.diff(found))
        if (found >= _EARLIEST_YEAR).all() and (steps != horizon.period_length).any():
            warn(
                f"{table.origin}: its years are {listed(map(figure, steps))} apart, but a period "
                f"is {horizon.period_length:g} years. Check period_length under [horizon]."
            )
        column = pd.Series(numbers, column.index)
    period = positions_in(labels, column)
    if (period < 0).any():
        raise InputError(
            f"{table.origin}: units {listed(table.rows['unit_id'][period < 0].unique())} have "
            f"rows whose period is none of {listed(tidy_ids(labels))}. Correct those rows."
        )
    if "periods" in horizon.model_fields_set and horizon.periods != len(labels):
        raise InputError(
            f"{table.origin} has {counted(len(labels), 'period')} "
            f"({listed(tidy_ids(labels))}), but "
            f"the horizon has {horizon.periods}. Make them agree, or leave out periods."
        )
    if "period_length" not in horizon.model_fields_set:
        note(f"Periods were taken to be {horizon.period_length:g} years; set period_length if not.")
    keys = {"periods": len(labels), "period_length": horizon.period_length}
    return period, validated(Horizon, keys, table.origin)


def _schedule_names(table: DataTable) -> tuple[Array, Array]:
    """Sorted, so that the order of the rows does not change the plan."""
    codes, distinct = pd.factorize(table.rows["schedule"], use_na_sentinel=False)
    names = tidy_ids(distinct)
    if names.dtype == object:
        names = names.astype(str).astype(object)
        if (names == "").any():
            units = table.rows["unit_id"][(names == "")[codes]].unique()
            raise InputError(f"{table.origin}: units {listed(units)} have rows with no schedule.")
        if pd.Series(names).str.fullmatch(r"(0|[1-9]\d{0,14})([.,]0+)?").all():
            names = pd.Series(names).str.replace(",", ".").astype(float).to_numpy(np.int64)
    names, position = np.unique(names, return_inverse=True)
    return position[codes], names


def _value_columns(table: DataTable, kind_column: str | None) -> list[str]:
    others = [str(name) for name in table.rows if name not in (*KEYS, kind_column)]
    numeric = [name for name in others if name in _NEVER_NEGATIVE or table.is_numeric(name)]
    if len(numeric) < len(others):
        note(f"{table.origin}: not numbers, so not used: {listed(sorted({*others} - {*numeric}))}.")
    return numeric


def _per_hectare(
    values: dict[str, Array], area_ha: Array, options: ScheduleTable, origin: str
) -> dict[str, Array]:
    totals = options.totals
    if isinstance(totals, bool):
        totals = [name for name in values if totals and attribute_named(name) not in _NOT_AMOUNTS]
    for name in totals:
        if name not in values:
            raise InputError(f"{origin}: totals names '{name}'. {suggestion(name, values)}")
    if totals:
        note(f"{origin}: read as totals, and divided by each unit's whole area: {listed(totals)}.")
    return {n: v / area_ha[:, None] if n in totals else v for n, v in values.items()}


def _question(schedules: Schedules, area_ha: Array, origin: str) -> None:
    """Only warnings: another simulator's long horizon may rightly reach what no stand holds now."""
    totals = "If the table holds totals of a unit, set totals = true under [schedules]."
    for name in (name for name in _NEVER_NEGATIVE if name in schedules.values):
        highest = np.maximum.reduceat(schedules.values[name].max(axis=1), schedules.starts[:-1])
        what, ids = f"{origin}: '{name}'", schedules.unit_ids
        if name == "age":
            question_amounts("age", highest, ids, what, "Give ages in years.", refuse=False)
        elif name != "carbon":
            remedy = f"{totals} If it is in other units, convert it to m³/ha."
            question_amounts("volume", highest, ids, what, remedy, refuse=False)
        if name == "volume" and looks_like_totals(highest, area_ha):
            warn(f"{origin}: {name} rises in step with the units' area. {totals}")
    unnamed = schedules.unnamed_cuts.any(axis=1)
    if unnamed.any():
        units = listed(schedules.unit_ids[np.unique(schedules.unit[unnamed])])
        warn(
            f"{origin}: units {units} have a harvest where the treatment is none. Such schedules "
            "are barred wherever cutting is limited; elsewhere the maps and size rules will miss "
            "that harvest. Name the treatment in those rows."
        )
