"""Other simulators' tables brought to the long layout, with our names for their columns."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note
from forestgis.read.table import DataTable, read_table
from forestgis.schedules.selection import filtered, joined
from forestgis.schedules.stand_keys import UNIT_NAMES, with_unit_ids
from forestgis.settings.sources import ScheduleTable, TableFile
from forestgis.text import plain
from forestgis.units.forest import Forest

KEYS = ("unit_id", "schedule", "period", "treatment")
_KEY_NAMES = {
    "unit_id": UNIT_NAMES,
    "schedule": ["schedule", "schedule_id", "alternative", "vaihtoehto"],
    "period": ["period", "kausi"],
    "treatment": ["treatment", "käsittely", "toimenpide"],
}
_OUR_VALUES = (
    "harvest",
    "sawlog",
    "pulpwood",
    "net_income",
    "npv",
    "growth",
    "volume",
    "carbon",
    "age",
)
UNDATED = " (no period)"
_PLACE = "{period}"
_REMEDY = "Name its columns under [schedules.columns]."


def label_columns(options: ScheduleTable, forest: Forest) -> list[str]:
    """The names of columns that are never amounts."""
    ours = ("unit_id", "schedule", "treatment", *forest.id_columns)
    usual = (name for key in ours for name in _KEY_NAMES.get(key, [key]))
    return [*usual, *(options.columns.get(key, key) for key in ours), *options.where]


def long_table(table: DataTable, options: ScheduleTable, forest: Forest) -> DataTable:
    """The columns of KEYS, and one for each variable."""
    if options.join is not None:
        file = TableFile(path=options.join, encoding=options.encoding, decimal=options.decimal)
        labels = label_columns(options, forest)
        other = read_table(file, "Save the one to join as a file of its own.", labels)
        table = joined(table, other, labels)
    named = with_unit_ids(table, forest, options)
    used_up = () if named is table else forest.id_columns
    table = filtered(named, options)
    patterns = {name: column for name, column in options.columns.items() if _PLACE in column}
    mapped = {
        name: table.require([column], _REMEDY)
        for name, column in options.columns.items()
        if name not in (*patterns, *used_up)
    }
    for name in (*KEYS, *_OUR_VALUES):
        found = None if name in options.columns else table.find(_KEY_NAMES.get(name, [name]))
        if found is not None and found not in mapped.values():
            mapped[name] = found
    if twice := [name for name, column in mapped.items() if [*mapped.values()].count(column) > 1]:
        raise InputError(f"[schedules.columns] gives {listed(twice)} the same column. Keep one.")
    renamed = [f"{name} ← {column}" for name, column in mapped.items() if name != column]
    if renamed:
        note(f"{options.path.name}: columns used: {', '.join(renamed)}.")
    displaced = [name for name in mapped if name in table.rows and name not in mapped.values()]
    rows = table.rows.drop(columns=displaced).rename(columns={v: k for k, v in mapped.items()})
    table = table.with_rows(rows)
    for key in ("unit_id", "schedule"):
        table.require([key], _REMEDY)
    if "period" not in rows:
        table = _unfolded(table, patterns, options)
    elif patterns:
        raise InputError(
            f"{table.origin} has a column of periods, so {listed(patterns.values())} cannot be "
            f"used. Name the column without {_PLACE} under [schedules.columns]."
        )
    table.require(["treatment"], _REMEDY)
    return table


def _unfolded(table: DataTable, patterns: dict[str, str], options: ScheduleTable) -> DataTable:
    """One row a schedule, with periods in the column names, as one row a period."""
    rows = table.rows
    series = _period_columns(list(rows.columns), patterns, table.origin)
    labels = [str(label) for label in options.period_labels or []]
    labels = labels or sorted({label for found in series.values() for label in found}, key=float)
    for name, found in series.items():
        lacking = [label for label in labels if label not in found]
        if lacking:
            raise InputError(
                f"{table.origin} has no column of {name} for period {listed(lacking)}. Add it, or "
                "list the periods to use as period_labels under [schedules]."
            )
    unused = sorted({label for found in series.values() for label in found} - {*labels})
    if unused:
        note(f"{options.path.name}: periods {listed(unused)} are not in period_labels: left out.")
    in_series = {column for found in series.values() for column in found.values()}
    whole = [c for c in rows if c not in (*KEYS, *in_series, *series) and table.is_numeric(c)]
    note(f"{options.path.name}: periods {listed(labels)} were read from the column names.")
    if whole:
        note(f"{options.path.name}: {listed(whole)}: no period in the name; counted in period 1.")
    if "treatment" in rows and "treatment" not in series:
        steps = _steps(rows["treatment"], labels, table.origin)
        rows = rows.assign(**{f"treatment {label}": steps[label] for label in labels})
        series["treatment"] = {label: f"treatment {label}" for label in labels}
    texts = [
        name
        for name, found in series.items()
        if name == "treatment"
        or (plain(name) == "cutting" and not any(map(table.is_numeric, found.values())))
    ]
    parts = [
        rows[["unit_id", "schedule"]].assign(
            period=label,
            **{n: rows[c[label]] for n, c in series.items() if n in texts},
            **{n: table.numbers(c[label]) for n, c in series.items() if n not in texts},
            **{name: table.numbers(name) * (label == labels[0]) for name in whole},
        )
        for label in labels
    ]
    return table.with_rows(pd.concat(parts).sort_index(kind="stable"))


def _period_columns(
    columns: list[str], patterns: dict[str, str], origin: str
) -> dict[str, dict[str, str]]:
    """Variable → period label → column."""
    series: dict[str, dict[str, str]] = defaultdict(dict)
    for name, pattern in patterns.items():
        expression = re.escape(pattern).replace(re.escape(_PLACE), r"(\d+)")
        matches = (re.fullmatch(expression, column, re.IGNORECASE) for column in columns)
        series[name] = {match[1]: match[0] for match in matches if match}
        if not series[name]:
            raise InputError(
                f"{origin} has no column like {pattern}. {suggestion(pattern, columns)}"
            )
    taken = {column for found in series.values() for column in found.values()}
    ours = {plain(name): name for name in (*_OUR_VALUES, "treatment")}
    for column in columns:
        match = re.fullmatch(r"(.*?[^\W\d_])[ _.-]*(\d+)", column)
        if match and column not in taken:
            name = ours.get(plain(match[1]), match[1])
            if name not in patterns and series[name].setdefault(match[2], column) != column:
                raise InputError(
                    f"{origin}: {series[name][match[2]]} and {column} could both be {name} in "
                    f"period {match[2]}. Keep one."
                )
    if not series:
        raise InputError(
            f"{origin} has no column 'period', and no periods in its column names such as "
            f'harvest_1. {_REMEDY} A pattern looks like harvest = "cut_{_PLACE}".'
        )
    return dict(series)


def _steps(column: pd.Series, labels: list[str], origin: str) -> dict[str, pd.Series]:
    """Treatments written in one cell, as in "thin_2025 + clearcut_2035", by period."""
    codes, distinct = pd.factorize(column.astype("string").fillna(""))
    by_period = {label: np.full(len(distinct), "none", object) for label in labels}
    for position, text in enumerate(distinct):
        steps = [
            re.fullmatch(r"(.+?)[ _-]*(?<!\d)(\d+)", step.strip())
            for step in re.split("[+;|]", text)
        ]
        if steps == [None]:  # no period named: right only if it means no treatment
            for treatments in by_period.values():
                treatments[position] = text + UNDATED
            continue
        for step in steps:
            if step is None or step[2] not in labels or by_period[step[2]][position] != "none":
                raise InputError(
                    f"{origin}: treatment '{text}' must name one of the periods {listed(labels)} "
                    f"for each step, once each, as in thinning_{labels[0]}."
                )
            by_period[step[2]][position] = step[1]
    return {label: pd.Series(names[codes], column.index) for label, names in by_period.items()}
