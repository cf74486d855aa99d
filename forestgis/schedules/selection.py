"""The `join` and `where` of a schedule table."""

import pandas as pd

from forestgis.errors import InputError, listed
from forestgis.read.ids import key_positions, positions_in
from forestgis.read.table import DataTable
from forestgis.settings.sources import ScheduleTable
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


def filtered(table: DataTable, options: ScheduleTable) -> DataTable:
    rows = table.rows
    for name, value in options.where.items():
        column = table.require([name], "Correct where = … under [schedules].")
        kept = positions_in([value], rows[column]) == 0
        if not kept.any():
            raise InputError(
                f"{table.origin}: no row has {column} = {value}. It has "
                f"{listed(rows[column].unique())}."
            )
        rows = rows[kept].drop(columns=column)
    return table.with_rows(rows)
