"""A table of neighbours as bare cells, since it may have no header, and rows of any length."""

import csv
import re
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError
from forestgis.read.ids import positions_in, tidy_ids
from forestgis.read.join import DATABASES
from forestgis.read.table import PARQUET, SPREADSHEETS, bare_text, read_sheet, read_table
from forestgis.read.unit_table import usual_table
from forestgis.read.vector import read_attributes
from forestgis.settings.sources import Input, TableFile
from forestgis.text import read_text, require_file

_USUAL_TABLES = ("borders", "neighbours", "neighbors", "adjacency", "adjacencies")
_CHOOSE = 'Choose one with borders_layer = "…" under [input].'
_SEPARATORS = "\t;,|: "
_TRIED_LINES = 200


def read_cells(path: Path, source: Input, ids: Array) -> pd.DataFrame:
    """The header, if there is one, is among the rows."""
    require_file(path)
    suffix, layer = path.suffix.lower(), source.borders_layer or usual_table(path, _USUAL_TABLES)
    if suffix in DATABASES:
        return cells_of(read_attributes(path, layer, source.encoding, _CHOOSE))
    if suffix in PARQUET or path.is_dir():
        return cells_of(read_table(TableFile(path=path, decimal=".")).rows)
    if suffix in SPREADSHEETS:
        return _tidied(read_sheet(TableFile(path=path, sheet=layer), _CHOOSE))
    text = re.sub(r'\A"?sep=."?[^\n]*\n', "", read_text(path, source.encoding))
    lines = [line for line in text.splitlines() if line.strip()]
    try:
        separator = max(_SEPARATORS, key=lambda mark: _fit(lines[:_TRIED_LINES], mark, ids))
        columns = zip_longest(*_split(lines, separator), fillvalue="")
        return _tidied(pd.DataFrame(dict(enumerate(columns))))
    except csv.Error as error:
        raise InputError(f"{path} cannot be read ({error}). Look for a stray quote.") from None


def cells_of(table: pd.DataFrame) -> pd.DataFrame:
    """A frame that was read with no header has numbers for names."""
    if table.index.names[0] is not None or table.index.nlevels > 1:
        table = table.reset_index(allow_duplicates=True)
    rows = table.astype(object).set_axis(range(table.shape[1]), axis=1)
    if pd.api.types.is_integer_dtype(table.columns):
        return _tidied(rows)
    return _tidied(pd.concat([pd.DataFrame([list(map(str, table.columns))]), rows]))


def _split(lines: list[str], separator: str) -> list[list[str]]:
    lines = [line.strip() for line in lines] if separator == " " else lines
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def _fit(lines: list[str], separator: str, ids: Array) -> tuple[int, ...]:
    """The right separator leaves ids at the start of the rows."""
    rows = [row[:2] for row in _split(lines, separator) if len(row) > 1]
    found = [int((positions_in(ids, side) >= 0).sum()) for side in zip(*rows, strict=True)]
    return (*(found or (0, 0)), len(rows))


def _tidied(cells: pd.DataFrame) -> pd.DataFrame:
    """Numbers stay numbers, so that 1.234 is not taken for a thousand, nor 7 for other than 007."""
    cells = cells.astype(object).where(cells.notna(), "").reset_index(drop=True)
    for name, column in cells.items():
        is_text = column.map(type).isin([str, np.str_])
        text = bare_text(column[is_text].astype("string[pyarrow]")).str.strip("\ufeff\u200b")
        cells.loc[is_text, name] = text.mask(text.isin(["NA", "NaN", "NULL", "#N/A"]), "")
    filled = cells != ""
    if not filled.any(axis=None):
        return pd.DataFrame()
    is_remark = pd.Series(tidy_ids(cells.iloc[:, 0])).astype(str).str.match(r"#( |$)")
    cells = cells.loc[filled.any(axis=1) & ~is_remark, filled.any()]
    return cells.set_axis(range(cells.shape[1]), axis=1).reset_index(drop=True)
