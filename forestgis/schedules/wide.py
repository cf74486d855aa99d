"""Other simulators' tables brought to the long layout, with our names for their columns."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from forestgis.errors import InputError, listed
from forestgis.notices import note
from forestgis.read.numbers import to_numbers
from forestgis.read.table import DataTable, read_table
from forestgis.schedules.column_names import (
    FLAG,
    KEYS,
    NAME_THEM,
    OUR_VALUES,
    PLACE,
    START,
    is_wanted,
    label_columns,
    like,
    with_our_names,
)
from forestgis.schedules.selection import filtered, joined, start_label
from forestgis.schedules.stand_keys import with_shared_ids, with_unit_ids
from forestgis.settings.sources import ScheduleTable, TableFile
from forestgis.text import plain
from forestgis.units.forest import Forest

UNDATED = " (no period)"


def long_table(
    table: DataTable, options: ScheduleTable, forest: Forest, shared: pd.DataFrame | None
) -> DataTable:
    """The columns of KEYS, and one for each variable. `shared` are the keys that stands name."""
    if options.join is not None:
        file = TableFile(path=options.join, encoding=options.encoding, decimal=options.decimal)
        labels = label_columns(options, forest)
        other = read_table(file, "Save the one to join as a file of its own.", labels)
        table = joined(table, other, labels)
    today = start_label(table, options)
    if shared is None:
        named = with_unit_ids(table, forest, options)
        used_up = () if named is table else (*forest.id_columns, "unit_id")
        table = filtered(named, options)
    else:
        table, used_up = with_shared_ids(filtered(table, options), shared, options), ("unit_id",)
    table, patterns = with_our_names(table, options, used_up)
    for key in ("unit_id", "schedule"):
        table.require([key], NAME_THEM)
    if "period" not in table.rows:
        table = _unfolded(table, patterns, options, today)
    elif patterns:
        raise InputError(
            f"{table.origin} has a column of periods, so {listed(patterns.values())} cannot be "
            f"used. Name the column without {PLACE} under [schedules.columns]."
        )
    if not options.derives_treatments:
        derive = 'If it has none, set treatment_from = "harvest" under [schedules].'
        table.require(["treatment"], f"{NAME_THEM} {derive}")
    for name in options.other_columns if isinstance(options.other_columns, list) else ():
        table.require([name], "Correct other_columns under [schedules].")
    return table.with_rows(table.rows[[n for n in table.rows if is_wanted(str(n), options)]])


def _unfolded(
    table: DataTable, patterns: dict[str, str], options: ScheduleTable, today: str | None
) -> DataTable:
    """One row a schedule, with periods in the column names, as one row a period."""
    rows = table.rows
    series = _period_columns(list(rows.columns), patterns, table.origin)
    in_series = {column for found in series.values() for column in found.values()}
    series = {name: found for name, found in series.items() if is_wanted(name, options)}
    every = sorted({label for found in series.values() for label in found}, key=float)
    if today is not None and today not in every:
        raise InputError(f"{table.origin} has no columns of period {today}. Correct start_row.")
    labels = [str(label) for label in options.period_labels or every if label != today]
    # Of stocks before the cut, the last may stand alone: it ends the period before.
    whole_periods = labels[:-1] if options.stocks == "before_cut" else labels
    for name, found in series.items():
        if lacking := [label for label in whole_periods if label not in found]:
            lone = [c for own in series.values() if len(own) == 1 for c in own.values()]
            hint = (
                f" If the number in {listed(lone)} is no period, rename it, or leave it out with "
                "other_columns = false."
            )
            raise InputError(
                f"{table.origin} has no column of {name} for period {listed(lacking)}. Add it, or "
                f"list the periods to use as period_labels under [schedules].{hint * bool(lone)}"
            )
    undated = [c for c in rows if c not in (*KEYS, START, *in_series, *series)]
    whole = [name for name in undated if is_wanted(name, options) and table.is_numeric(name)]
    note(f"{options.path.name}: periods {listed(labels)} were read from the column names.")
    if whole:
        note(f"{options.path.name}: {listed(whole)}: no period in the name; counted in period 1.")
    if "treatment" in rows and "treatment" not in series:
        steps = _steps(rows["treatment"], every, table.origin)
        rows = rows.assign(**{f"treatment {label}": steps[label] for label in every})
        series["treatment"] = {label: f"treatment {label}" for label in every}
    texts = [
        name
        for name, found in series.items()
        if name in ("treatment", FLAG)
        or (plain(name) == "cutting" and not any(map(table.is_numeric, found.values())))
    ]

    def cells(name: str, label: str) -> Any:
        column = series[name].get(label)
        if column is None:
            return "" if name in texts else np.nan
        if name in texts:
            return rows[column]
        return (
            table.numbers(column) if label in labels else to_numbers(rows[column], table.decimal)[0]
        )

    parts = [
        rows[["unit_id", "schedule"]].assign(
            period=label,
            **{START: rows.get(START, False) | (label == today)},
            **{name: cells(name, label) for name in sorted(series, key=lambda n: n not in texts)},
            **{name: table.numbers(name) * (label == labels[0]) for name in whole},
        )
        for label in every
    ]
    return table.with_rows(pd.concat(parts).sort_index(kind="stable"))


def _period_columns(
    columns: list[str], patterns: dict[str, str], origin: str
) -> dict[str, dict[str, str]]:
    """Variable → period label → column."""
    series: dict[str, dict[str, str]] = defaultdict(dict)
    for name, pattern in patterns.items():
        series[name] = like(pattern, columns, origin)
    taken = {column for found in series.values() for column in found.values()}
    ours = {plain(name): name for name in (*OUR_VALUES, "treatment")}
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
            f'harvest_1. {NAME_THEM} A pattern looks like harvest = "cut_{PLACE}".'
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
