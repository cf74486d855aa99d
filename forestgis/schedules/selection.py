"""The `join`, `where` and `start_row` of a schedule table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.read.database import Query, Wanted
from forestgis.read.ids import key_positions, positions_in
from forestgis.read.table import DataTable
from forestgis.schedules.column_names import START, named_columns
from forestgis.settings.sources import ScheduleTable, Values
from forestgis.text import plain


def joined(table: DataTable, other: DataTable, labels: list[str]) -> DataTable:
    shared = {name: found for name in table.rows if (found := other.find([str(name)]))}
    keys, their_keys = list(shared), list(shared.values())
    if not keys or other.rows.duplicated(their_keys).any():
        raise InputError(
            f"{other.origin} cannot be joined to {table.origin}: the columns that they share "
            f"({listed(keys) or 'none'}) must tell its rows apart."
        )
    place = key_positions(other.rows[their_keys], table.rows[keys])
    if (place < 0).any():
        lacking = table.rows.loc[place < 0, keys].drop_duplicates().astype(str).to_numpy()
        examples = listed("/".join(map(str, row)) for row in lacking)
        raise InputError(f"{other.origin} lacks {'/'.join(map(str, keys))} {examples}. Add them.")
    added = other.rows.drop(columns=their_keys)
    if other.decimal != table.decimal:
        amounts = [name for name in added if plain(name) not in map(plain, labels)]
        added = added.assign(**{str(name): _with_marks_swapped(added[name]) for name in amounts})
    return table.with_rows(table.rows.join(added.iloc[place].set_axis(table.rows.index)))


def _with_marks_swapped(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column
    text = column.astype("string")
    is_number = text.str.fullmatch(r"[-+]?[\d .,]+([eE][-+]?\d+)?").fillna(False)
    return text.mask(is_number, text.str.translate(str.maketrans(".,", ",.")))


def query_of(options: ScheduleTable, columns: list[str] | None) -> Query:
    return Query(_as_lists(options.where), _as_lists(options.start_row), columns)


def filtered(table: DataTable, options: ScheduleTable) -> DataTable:
    """Marks the starting rows, which stay even if `where` chooses other schedules or periods."""
    start = np.full(len(table.rows), bool(options.start_row))
    if start_label(table, options) is not None:
        start[:] = False
    else:
        for name, values in _as_lists(options.start_row).items():
            start &= _matching(table, name, values, "start_row")
    across = [*options.start_row, "schedule", "period"]
    across += [*options.columns_of("schedule"), *options.columns_of("period")]
    kept, spent = np.ones(len(start), bool), []
    for name, values in _as_lists(options.where).items():
        kept &= _matching(table, name, values, "where") | start & (
            plain(name) in map(plain, across)
        )
        if not isinstance(options.where[name], list):
            spent += [] if plain(name) in map(plain, named_columns(options)) else [name]
    if not (kept & ~start).any():
        raise InputError(f"{table.origin}: where and start_row under [schedules] leave no rows.")
    rows = table.rows.drop(columns=[table.find([name]) for name in spent])
    return table.with_rows((rows.assign(**{START: start}) if start.any() else rows)[kept])


def start_label(table: DataTable, options: ScheduleTable) -> str | None:
    """The period that is today, in a wide table."""
    is_wide = "period" not in options.columns and table.find(["period", "kausi"]) is None
    named = is_wide and [*options.start_row] == ["period"]
    return str(options.start_row["period"]) if named else None


def _matching(table: DataTable, name: str, values: Sequence[str | float], key: str) -> Array:
    if name == "period" and table.find([name]) is None:
        key += ", with the table's own name for the column,"
    column = table.rows[table.require([name], f"Correct {key} under [schedules].")]
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    found = [positions_in([value], distinct) == 0 for value in values]
    for value, places in zip(values, found, strict=True):
        if not places.any():
            raise InputError(
                f"{table.origin}: no row has {column.name} = {value}. It has {listed(distinct)}."
            )
    return np.asarray(np.any(found, axis=0)[codes])


def _as_lists(wanted: dict[str, Values]) -> Wanted:
    return {name: kept if isinstance(kept, list) else [kept] for name, kept in wanted.items()}
