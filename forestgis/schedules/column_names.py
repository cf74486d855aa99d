"""Which column of a schedule table is which: our names for the table's own."""

import re

import numpy as np
import pandas as pd

from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note
from forestgis.read.ids import combined_ids
from forestgis.read.table import DataTable
from forestgis.schedules.stand_keys import UNIT_NAMES
from forestgis.settings.sources import ScheduleTable
from forestgis.text import plain
from forestgis.units.forest import Forest

FLAG = "felling_flag"
START = " start"  # marks the rows of today's state; no column that was read begins with a space
KEYS = ("unit_id", "schedule", "period", "treatment")
OUR_VALUES = (
    *("harvest", "sawlog", "pulpwood", "net_income", "npv", "growth"),
    *("volume", "carbon", "age"),
)
PLACE = "{period}"
MISSING_CODE = -9999
NAME_THEM = "Name its columns under [schedules.columns]."
_KEY_NAMES = {
    "unit_id": UNIT_NAMES,
    "schedule": ["schedule", "schedule_id", "alternative", "vaihtoehto"],
    "period": ["period", "kausi"],
    "treatment": ["treatment", "käsittely", "toimenpide"],
}


def label_columns(options: ScheduleTable, forest: Forest) -> list[str]:
    """The names of columns that are never amounts."""
    ours = ("unit_id", "schedule", "treatment", *forest.id_columns, *options.stand_columns)
    usual = (name for key in ours for name in _KEY_NAMES.get(key, [key]))
    theirs = (column for key in ours for column in options.columns_of(key))
    return [*usual, *theirs, *options.where, *options.start_row]


def named_columns(options: ScheduleTable) -> list[str]:
    theirs = [column for name in options.columns for column in options.columns_of(name)]
    return [*theirs, *filter(None, [options.felling_flag])]


def needed_columns(options: ScheduleTable, forest: Forest) -> list[str] | None:
    """None if any column may be needed."""
    named, others = named_columns(options), options.other_columns
    if others is True or options.join or "period" not in options.columns:
        return None
    return [*label_columns(options, forest), *named, *OUR_VALUES, "cutting", *(others or [])]


def like(pattern: str, columns: list[str], origin: str) -> dict[str, str]:
    """Period label → column."""
    expression = re.escape(pattern).replace(re.escape(PLACE), r"(\d+)")
    matches = (re.fullmatch(expression, column, re.IGNORECASE) for column in columns)
    if found := {match[1]: match[0] for match in matches if match}:
        return found
    raise InputError(f"{origin} has no column like {pattern}. {suggestion(pattern, columns)}")


def with_our_names(
    table: DataTable, options: ScheduleTable, used_up: tuple[str, ...]
) -> tuple[DataTable, dict[str, str]]:
    """And the patterns, by variable. `used_up` are the names that have given `unit_id` already."""
    given = {n: options.columns_of(n) for n in options.columns if n not in used_up}
    given |= {FLAG: [options.felling_flag]} if options.felling_flag else {}
    table, single, parts = _with_lists_joined(table, given)
    patterns = {name: column for name, column in single.items() if PLACE in column}
    mapped = {n: table.require([c], NAME_THEM) for n, c in single.items() if n not in patterns}
    for name in (*KEYS, *OUR_VALUES):
        found = None if name in given else table.find(_KEY_NAMES.get(name, [name]))
        if found is not None and found not in mapped.values():
            mapped[name] = found
    if twice := [name for name, column in mapped.items() if [*mapped.values()].count(column) > 1]:
        raise InputError(f"[schedules.columns] gives {listed(twice)} the same column. Keep one.")
    shown = mapped | {name: " + ".join(given[name]) for name in given if len(given[name]) > 1}
    if renamed := [f"{name} ← {column}" for name, column in shown.items() if name != column]:
        note(f"{options.path.name}: columns used: {', '.join(renamed)}.")
    filters = [table.find([name]) for name in (*options.where, *options.start_row)]
    kept = [*mapped.values()]
    kept += [c for p in patterns.values() for c in like(p, [*table.rows], table.origin).values()]
    spent = {name for name in (*mapped, *parts, *filters) if name in table.rows} - {*kept}
    rows = table.rows.drop(columns=list(spent)).rename(columns={v: k for k, v in mapped.items()})
    return table.with_rows(rows), patterns


def is_wanted(name: str, options: ScheduleTable) -> bool:
    others = options.other_columns
    ours = (*KEYS, *OUR_VALUES, FLAG, "cutting", *options.columns, *options.stock_columns)
    return others is True or name == START or plain(name) in map(plain, (*ours, *(others or [])))


def _with_lists_joined(
    table: DataTable, given: dict[str, list[str]]
) -> tuple[DataTable, dict[str, str], list[str]]:
    """Several columns make one key, or are summed. Also returns the columns that were parts."""
    single, parts, made = {}, [], {}
    for name, columns in given.items():
        single[name] = columns[0] if len(columns) == 1 else f" all {name}"
        if len(columns) == 1:
            continue
        if all(PLACE in column for column in columns):
            series = [like(pattern, [*table.rows], table.origin) for pattern in columns]
            labels = dict.fromkeys(label for found in series for label in found)
            groups = {
                f"{single[name]} {label}": [column.replace(PLACE, label) for column in columns]
                for label in labels
            }
            single[name] += f" {PLACE}"
        else:
            groups = {single[name]: columns}
        for target, group in groups.items():
            found = [table.require([column], NAME_THEM) for column in group]
            parts += found
            if name in KEYS:
                made[target] = pd.Series(
                    combined_ids(table.rows[found]), table.rows.index, "string"
                )
            else:
                terms = np.array([*map(table.numbers, found)])
                total = np.where(terms == MISSING_CODE, np.nan, terms).sum(axis=0)
                made[target] = pd.Series(total, table.rows.index)
    return table.with_rows(table.rows.assign(**made)), single, parts
