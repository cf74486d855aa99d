"""Which stand each row of a schedule table belongs to."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, listed
from forestgis.notices import note, warn
from forestgis.read.columns import column_named
from forestgis.read.ids import combined_ids, key_positions, positions_in, tidy_ids
from forestgis.read.table import DataTable
from forestgis.settings.sources import ScheduleTable
from forestgis.units.forest import Forest

UNIT_NAMES = ["unit_id", "unit", "stand_id", "stand", "kuvio", "id"]


def with_unit_ids(table: DataTable, forest: Forest, options: ScheduleTable) -> DataTable:
    """Adds `unit_id` to a table that names its stands by the same columns as the forest."""
    key = list(forest.id_columns)
    has_key = bool(key) and forest.parents is None and set(key) <= set(forest.units)
    given = options.columns_of("unit_id")
    if not has_key or (given and not len(given) == len(key) > 1):
        return table
    if (
        not given
        and "unit_id" not in key
        and table.find(UNIT_NAMES if len(key) == 1 else ["unit_id"])
    ):
        return table
    given = given or [(options.columns_of(name) or [name])[0] for name in key]
    found = [table.find([name]) for name in given]
    columns = [name for name in found if name is not None]
    if len(columns) < len(key):
        return table
    place = key_positions(forest.units[key], table.rows[columns])
    ids = np.where(place < 0, combined_ids(table.rows[columns]), forest.ids[place])
    note(f"{options.path.name}: the stands are named by {' + '.join(columns)}.")
    return _with_ids(table, columns, ids, options)


def shared_keys(forest: Forest, options: ScheduleTable) -> tuple[pd.DataFrame, Array]:
    """The distinct keys that `stand_column` gives, and each stand's position among them."""
    names = list(map(str, forest.units.columns))
    columns = [column_named(name, names, forest.source.name) for name in options.stand_columns]
    parts = pd.DataFrame(forest.units[columns])
    first = key_positions(parts, parts)
    if (first < 0).any():
        raise InputError(
            f"{forest.source.name}: stands {listed(forest.ids[first < 0])} have nothing in "
            f"{listed(columns)}, and so no schedules. Fill it in, or take those stands out."
        )
    rows, of_stand = np.unique(first, return_inverse=True)
    return parts.iloc[rows], of_stand


def with_shared_ids(table: DataTable, keys: pd.DataFrame, options: ScheduleTable) -> DataTable:
    """Only the rows that some stand names, with the key as their `unit_id`."""
    remedy = "Name the table's key as unit_id under [schedules.columns]."
    given = options.columns_of("unit_id")
    if given and len(given) != keys.shape[1]:
        raise InputError("stand_column and unit_id under [schedules] must have as many columns.")
    usual = UNIT_NAMES if keys.shape[1] == 1 and not given else []
    columns = [table.require([name, *usual], remedy) for name in given or options.stand_columns]
    place, ids = key_positions(keys, table.rows[columns]), combined_ids(keys)
    if len(lacking := np.delete(ids, np.unique(place[place >= 0]))):
        raise InputError(
            f"{table.origin} has no schedules for {listed(lacking)}, which the stands name in "
            f"{listed(keys.columns)}. It has {listed(pd.unique(combined_ids(table.rows[columns])))}"
            ". Add them, or check stand_column and where under [schedules]."
        )
    table = table.with_rows(table.rows[place >= 0])
    return _with_ids(table, columns, ids[place[place >= 0]], options)


def _with_ids(table: DataTable, key: list[str], ids: Array, options: ScheduleTable) -> DataTable:
    needed = [*options.where, *options.start_row, *options.columns_of("schedule")]
    kept = {table.find([name]) for name in needed}
    rows = table.rows.drop(columns=[name for name in key if name not in kept])
    return table.with_rows(rows.assign(unit_id=pd.Series(ids, rows.index, dtype=ids.dtype)))


def rows_of_units(table: DataTable, forest: Forest, by_our_name: bool) -> tuple[DataTable, Array]:
    """The rows that belong to the forest, and the unit of each."""
    column = table.rows["unit_id"]
    unit = positions_in(forest.ids, column)
    if by_our_name and forest.parents is None:
        unit = _or_by_row_number(unit, column, forest, table.origin)
    strangers = [value or "(empty)" for value in tidy_ids(column[unit < 0].unique()).astype(str)]
    without = forest.ids[np.bincount(unit[unit >= 0], minlength=len(forest)) == 0]
    if len(without):
        extra = f" Its ids {listed(strangers)} match no unit." if strangers else ""
        raise InputError(
            f"{table.origin} has no schedules for {counted(len(without), 'unit')}: "
            f"{listed(without)}.{extra} {_remedy(forest, bool(strangers))}"
        )
    if strangers and not forest.source.district:
        warn(f"{table.origin}: rows of units not in the forest were left out: {listed(strangers)}.")
    return table.with_rows(table.rows[unit >= 0]), unit[unit >= 0].astype(np.int64)


def _or_by_row_number(unit: Array, column: pd.Series, forest: Forest, origin: str) -> Array:
    """`forestgis simulate` used to number the stands where it did not recognise their id column."""
    if forest.row_numbers is None:
        return unit
    by_row = positions_in(forest.row_numbers, column)
    if not _names_all(by_row, forest) or np.array_equal(by_row, unit):
        return unit
    name = " + ".join(forest.id_columns)
    if _names_all(unit, forest):
        warn(
            f"{origin}: unit_id was matched to '{name}', but could also be row numbers. "
            f'Under [input], id = "{forest.id_columns[0]}" confirms that, and id = "" numbers '
            "the rows."
        )
        return unit
    warn(f"{origin}: unit_id does not fit '{name}', and was read as the stands' row numbers.")
    return by_row


def _names_all(unit: Array, forest: Forest) -> bool:
    return len(np.unique(unit[unit >= 0])) == len(forest)


def _remedy(forest: Forest, has_strangers: bool) -> str:
    remedy = "Add them, or check id = … under [input]."
    if has_strangers:
        remedy += " If a column of the stands names them, set stand_column under [schedules]."
    if has_strangers and len(forest.id_columns) > 1:
        return f"{remedy} The table can name a stand by the columns {listed(forest.id_columns)}."
    if has_strangers and forest.ids.dtype == object:
        return f"{remedy} Ids that are text must be spelt alike: 01 is not 1, nor 12.10 12.1."
    return remedy
