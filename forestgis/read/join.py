"""A stand register in a table of its own, joined to the stands' shapes."""

import geopandas as gpd
import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, listed, suggestion
from forestgis.notices import note, warn
from forestgis.read.columns import JOINED, LAND_USE, attribute_named, column_named, find_column
from forestgis.read.ids import combined_ids, key_positions, tidy_ids
from forestgis.read.numbers import to_numbers
from forestgis.read.protection import suggests_protection
from forestgis.read.stand_ids import id_candidates
from forestgis.read.table import read_table
from forestgis.read.vector import read_attributes
from forestgis.settings.sources import Input, TableFile
from forestgis.text import plain

UNLISTED = "not_in_register"
DATABASES = (".dbf", ".shp", ".gpkg", ".sqlite", ".db", ".gdb", ".zip", ".geojson", ".fgb", ".tab")
_REMEDY = (
    'Under [input], join_on = "…" names the column that both have, and '
    'join_on = { stand_column = "table_column" } two of different names.'
)


def joined(stands: gpd.GeoDataFrame, source: Input) -> gpd.GeoDataFrame:
    """The stands with the columns of their rows in `source.join`."""
    assert source.join is not None
    origin, stands = source.join.name, stands.reset_index(drop=True)
    table, decimal = _read_register(source, list(map(str, stands.columns)))
    ours, theirs = _keys(stands, table, source, origin)
    table = table[~table.astype(str).duplicated()].reset_index(drop=True)
    row = _rows(stands[ours], table[theirs], source, origin)
    table = table.drop(columns=theirs)
    if decimal:
        table = typed(table, decimal, [*source.id_columns, *id_candidates(list(table))])
    added = _nullable(table).reindex(row).reset_index(drop=True)
    bars = (row < 0).any() and _may_bar(list(added), source)
    for name in added:
        _add(stands, added[name], source)
    return stands.assign(**{UNLISTED: row < 0}) if bars else stands


def _read_register(source: Input, stand_columns: list[str]) -> tuple[pd.DataFrame, str | None]:
    """The table, and its decimal mark if its file holds only text."""
    path = source.join
    assert path is not None
    if path.suffix.lower() in DATABASES:
        remedy = 'Choose one with join_layer = "…" under [input].'
        return read_attributes(path, source.join_layer, source.encoding, remedy=remedy), None
    file = TableFile(
        path=path, sheet=source.join_layer, encoding=source.encoding, decimal=source.decimal
    )
    given = source.join_on.values() if isinstance(source.join_on, dict) else source.join_on or []
    keys = [given] if isinstance(given, str) else list(given)
    keys += [*source.id_columns, *id_candidates(stand_columns)]
    table = read_table(file, 'Choose one with join_layer = "…" under [input].', keys)
    is_typed = path.suffix.lower() in (".parquet", ".pq")
    return table.rows.drop(columns="geometry", errors="ignore"), None if is_typed else table.decimal


def _keys(
    stands: pd.DataFrame, table: pd.DataFrame, source: Input, origin: str
) -> tuple[list[str], list[str]]:
    """The key's columns in the stands and in the table."""
    ours, theirs = (list(map(str, frame.columns)) for frame in (stands, table))
    given = [source.join_on] if isinstance(source.join_on, str) else source.join_on
    shared = [name for name in id_candidates(ours) if find_column(name, theirs, origin)]
    names = list(given or source.id_columns or shared[:1])
    if not names:
        raise InputError(
            f"{source.name} ({listed(ours)}) and {origin} ({listed(theirs)}) have no id column in "
            f"common. {_REMEDY}"
        )
    pairs = given if isinstance(given, dict) else {name: name for name in names}
    if len(names) == len(source.id_columns) and not find_column(names[0], ours, source.name):
        pairs = dict(zip(source.id_columns, pairs.values(), strict=True))
    for side, columns, file in ((pairs, ours, source.name), (pairs.values(), theirs, origin)):
        for name in side:
            if find_column(name, columns, file) is None:
                hint = suggestion(name, columns)
                raise InputError(f"{file} has no column '{name}' to join on. {hint} {_REMEDY}")
    return (
        [column_named(name, ours, source.name) for name in pairs],
        [column_named(name, theirs, origin) for name in pairs.values()],
    )


def _rows(ours: pd.DataFrame, theirs: pd.DataFrame, source: Input, origin: str) -> Array:
    """Each stand's row in the table, or -1."""
    our_keys, their_keys = combined_ids(ours), combined_ids(theirs)
    stand = key_positions(ours, theirs)
    repeated = (stand >= 0) & pd.Series(stand).duplicated().to_numpy()
    if repeated.any():
        raise InputError(
            f"{origin} has several different rows for {listed(pd.unique(their_keys[repeated]))}. "
            'Keep one row a stand, or join on more columns: join_on = ["estate", "stand"].'
        )
    row_of_stand = np.full(len(ours) + 1, -1)
    row_of_stand[stand[stand >= 0]] = np.flatnonzero(stand >= 0)
    row = row_of_stand[key_positions(ours, ours)]
    if (row < 0).all() and not source.district:
        raise InputError(
            f"No key of {origin} ({_shown(their_keys)}) is one of {source.name} "
            f"({_shown(our_keys)}). Text must be written alike in both. {_REMEDY}"
        )
    note(f"{origin} was joined on {listed(ours)} to {counted((row >= 0).sum(), 'stand')}.")
    if (row < 0).any():
        warn(
            f"{origin} has no row for {counted((row < 0).sum(), 'stand')}, so its columns are "
            f"empty for them: {_shown(our_keys[row < 0])}."
        )
    if (stand < 0).any() and not source.district:
        say = note if source.boundary else warn
        say(
            f"{origin} has {counted((stand < 0).sum(), 'row')} for no stand of {source.name}: "
            f"{_shown(their_keys[stand < 0])}."
        )
    shared = (row >= 0) & pd.Series(row).duplicated().to_numpy()
    if shared.any() and source.totals:
        raise InputError(
            f"{source.name} has several shapes for {_shown(our_keys[shared])}, and each would get "
            f"the whole total of {origin}. Merge the shapes, or give the volumes per hectare."
        )
    if shared.any():
        note(f"Several stands share a row of {origin}: {_shown(our_keys[shared])}.")
    return row


def typed(table: pd.DataFrame, decimal: str, ids: list[str]) -> pd.DataFrame:
    """Numbers for the columns that lose nothing by it: "007" and "12.10" stay text."""
    table = table.copy()
    for name, column in table.select_dtypes(["string", "object"]).astype("string").items():
        values, unreadable = to_numbers(column, decimal)
        if (
            unreadable.any()
            or (np.isnan(values) & column.str.lower().eq("none").fillna(False)).any()
        ):
            continue
        is_code = name in ids or column.str.match(r"0\d|\d{16}").any()
        if not is_code or attribute_named(str(name)):
            whole = not (values[~np.isnan(values)] % 1).any() and not (abs(values) > 2**53).any()
            table[name] = pd.array(values, "Int64") if whole else values
    return table


def _nullable(table: pd.DataFrame) -> pd.DataFrame:
    """So that a stand without a row does not change a column's type."""
    kinds = {"i": "Int64", "u": "Int64", "b": "boolean"}
    return table.astype({n: kinds[t.kind] for n, t in table.dtypes.items() if t.kind in kinds})


def _may_bar(columns: list[str], source: Input) -> bool:
    named = {plain(source.columns[key]) for key in LAND_USE if key in source.columns}
    return any(
        attribute_named(name) in LAND_USE or suggests_protection(name) or plain(name) in named
        for name in columns
    )


def _add(stands: pd.DataFrame, column: pd.Series, source: Input) -> None:
    name = str(column.name)
    own = next((str(other) for other in stands if plain(other) == plain(name)), None)
    if own is None or stands[own].isna().all():
        stands[own or name] = column
        return
    if own != "geometry" and (tidy_ids(stands[own]) == tidy_ids(column)).all():
        return
    stands[name + JOINED] = column
    note(f"{source.name} has a column '{own}' of its own, so the joined one is '{name}{JOINED}'.")


def _shown(keys: Array) -> str:
    return listed((key if key != "" else "(empty)" for key in pd.unique(keys)), 6)
