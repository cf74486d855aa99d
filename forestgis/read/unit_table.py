"""Planning units that are rows of a table, with an area but no shape."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from forestgis.arrays import Array
from forestgis.errors import InputError, figure, listed
from forestgis.notices import note, quietly, warn
from forestgis.read.columns import column_named
from forestgis.read.database import is_database
from forestgis.read.join import DATABASES, typed
from forestgis.read.layers import opened_layer, opened_layers
from forestgis.read.numbers import decimal_mark, to_numbers
from forestgis.read.repeated_units import one_row_each
from forestgis.read.stand_ids import id_candidates
from forestgis.read.table import PARQUET, SPREADSHEETS, read_sheets, read_table
from forestgis.read.vector import read_attributes
from forestgis.settings.sources import Input, TableFile
from forestgis.text import plain, require_file

_TEXT = (".csv", ".tsv", ".txt", ".dat")
_USUAL_TABLES = ("units", "stands", "stand", "areas")
_HECTARES = ("areaha", "hectares", "ha", "areahectares", "pintaalaha", "alaha", "arealha")
_OTHER_MEASURE = r"acre|^(area)?ac$|m2|sqm|sqkm|sqft|^shapearea$"
_WHOLE_NUMBERS = (r"0|[1-9][0-9]{0,14}", r"(?:0|[1-9][0-9]{0,14})\.0")
_TOTAL_WORDS = ("total", "totals", "grandtotal", "sum", "summa", "summe", "yhteensa", "totalt")
_LARGE_HA = 2_000
_CHOOSE = 'Choose one with --layer, or with layer = "…" under [input].'


def is_unit_table(source: Input) -> bool:
    """A .csv or .dbf may come with shapes, and is then a map layer unless `area` is given."""
    path = source.path
    if path is None:
        return False
    require_file(path)
    suffix = path.suffix.lower()
    if suffix in SPREADSHEETS or (source.area and suffix in (*_TEXT, ".dbf")):
        return True
    if suffix == ".gz" and is_database(path):
        return True
    if suffix in PARQUET:
        with suppress(pa.ArrowException, OSError), path.open("rb") as file:
            return b"geo" not in (pyarrow.parquet.read_schema(file).metadata or {})
    elif suffix in (*_TEXT, ".dbf", ".gpkg", ".sqlite", ".db", ".gdb", ".zip"):
        with suppress(InputError), quietly():
            if source.layer:
                with opened_layer(path, source.layer) as layer:
                    return not layer.kind
            with opened_layers(path) as layers:
                return bool(layers) and not any(layer.kind for layer in layers)
    return suffix in _TEXT


def usual_table(path: Path, names: tuple[str, ...]) -> str | None:
    """The one sheet or layer among several that has one of these names."""
    found: list[str] = []
    if path.suffix.lower() in SPREADSHEETS:
        found = list(read_sheets(path))
    elif path.suffix.lower() in DATABASES:
        with opened_layers(path) as layers:
            found = [layer.label for layer in layers]
    likely = [name for name in found if plain(name) in names]
    if len(found) < 2 or len(likely) != 1:
        return None
    note(f"{path.name}: table '{likely[0]}' was read.")
    return likely[0]


def read_unit_table(source: Input) -> pd.DataFrame:
    rows = _rows(source)
    names = list(map(str, rows))
    given = [name for key in source.id_columns for name in names if plain(name) == plain(key)]
    key = given if source.id is not None else id_candidates(names)[:1]
    if source.join or not key:
        return rows
    return one_row_each(rows, key, _area_column(names, source), source.name)


def _rows(source: Input) -> pd.DataFrame:
    path = source.path
    assert path is not None
    layer = source.layer or usual_table(path, _USUAL_TABLES)
    if path.suffix.lower() in DATABASES:
        return read_attributes(path, layer, source.encoding, _CHOOSE)
    file = TableFile(path=path, sheet=layer, encoding=source.encoding, decimal=source.decimal)
    table = read_table(file, _CHOOSE, source.id_columns or ("unit_id", "stand_id", "stand", "id"))
    if path.suffix.lower() in PARQUET:
        return table.rows
    rows = table.rows
    named = {plain(name) for name in (*source.id_columns, *id_candidates(list(rows)))}
    ids = [name for name in rows if plain(name) in named]
    codes = [name for name in rows if _has_twin_spellings(rows[name], table.decimal)]
    numbered = {
        name: to_numbers(rows[name])[0].astype(np.int64)
        for name in ids
        if any(rows[name].astype(str).str.fullmatch(form).all() for form in _WHOLE_NUMBERS)
    }
    area = _area_column(list(rows), source)
    as_text = [name for name in (*ids, *codes) if name != area]
    return typed(rows, table.decimal, as_text).assign(**numbered, **{area: table.numbers(area)})


def _has_twin_spellings(column: pd.Series, decimal: str) -> bool:
    """As of the curves 1.1 and 1.10, which would be one as numbers."""
    values = pd.Series(to_numbers(column.drop_duplicates(), decimal)[0]).dropna()
    return bool(values[values % 1 != 0].duplicated().any())


def areas_in(rows: pd.DataFrame, ids: Array, source: Input) -> tuple[Array, str]:
    """Hectares, and the column that they come from."""
    name, origin = _area_column(list(rows), source), source.name
    area, _ = to_numbers(rows[name], source.decimal or decimal_mark([rows[name]], ".", origin))
    if (wrong := ~(area > 0)).any():
        raise InputError(
            f"{origin}: column '{name}' must hold hectares above 0, but does not for units "
            f"{listed(ids[wrong])}. Give their areas, or take those rows out."
        )
    if plain(ids[-1]) in _TOTAL_WORDS and np.isclose(area[-1], area[:-1].sum(), rtol=0.01):
        raise InputError(f"{origin}: its last row, '{ids[-1]}', sums the others. Take it out.")
    if re.search(_OTHER_MEASURE, plain(name)) or np.median(area) > _LARGE_HA:
        warn(
            f"{origin}: column '{name}' was read as hectares, so a typical unit has "
            f"{figure(np.median(area))} ha. If it holds acres or square metres, convert it."
        )
    elif source.area is None:
        note(f"{origin}: the hectares were read from '{name}'.")
    return area, name


def _area_column(columns: list[str], source: Input) -> str:
    if source.area:
        return column_named(source.area, columns, source.name)
    found = [name for name in columns if plain(name) in _HECTARES]
    if len(found) != 1:
        raise InputError(
            f"{source.name} is a table without geometry. Give a layer of polygons, or name its "
            f'column of hectares with area = "…" under [input] in a plan file. Its columns are '
            f"{listed(columns, 30)}."
        )
    return found[0]
