"""CSV, Excel, Parquet and SQLite tables, as spreadsheets and other programs save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from forestgis.arrays import Array
from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note
from forestgis.read.archives import members_of
from forestgis.read.database import Query, is_database, read_database
from forestgis.read.numbers import decimal_mark, to_numbers
from forestgis.settings.sources import TableFile
from forestgis.text import plain, read_text, require_file

SPREADSHEETS = (".xlsx", ".xlsm", ".ods", ".xls")
PARQUET = (".parquet", ".pq")
_NUMBER_CELLS = ("integer", "floating", "mixed-integer-float")
_HEADER_SEARCH_ROWS = 40
_CHOOSE_SHEET = 'Choose with sheet = "…" beside the path.'


@dataclass(frozen=True)
class DataTable:
    """Text stays text until a column is asked for as numbers, so that "007" stays "007"."""

    rows: pd.DataFrame
    origin: str
    decimal: str

    def find(self, names: Iterable[str]) -> str | None:
        """The column with the first of these names, ignoring case, spaces and punctuation."""
        for name in names:
            if name in self.rows:
                return name
            found = [column for column in self.rows if plain(column) == plain(name)]
            if len(found) > 1:
                raise InputError(f"{self.origin}: {listed(found)} could all be '{name}'. Keep one.")
            if found:
                return str(found[0])
        return None

    def require(self, names: list[str], remedy: str) -> str:
        column = self.find(names)
        if column is None:
            hint = suggestion(names[0], self.rows.columns)
            raise InputError(f"{self.origin} has no column '{names[0]}'. {hint} {remedy}")
        return column

    def numbers(self, column: str) -> Array:
        """NaN where a cell is empty; an error where it holds other text."""
        values, unreadable = to_numbers(self.rows[column], self.decimal)
        if unreadable.any():
            cells = self.rows[column][unreadable]
            raise InputError(
                f"{self.origin}: column '{column}' must hold numbers, but has "
                f"{listed((f'{value!r} (data row {row + 1})' for row, value in cells.items()), 3)}."
                " Correct those cells; leave out units, notes and total rows."
            )
        return values

    def is_numeric(self, column: str) -> bool:
        """True if any cell is a number, so that a typing error cannot hide a whole column."""
        return bool(np.isfinite(to_numbers(self.rows[column], self.decimal)[0]).any())

    def with_rows(self, rows: pd.DataFrame) -> "DataTable":
        return replace(self, rows=rows)


def read_table(
    file: TableFile,
    choose_sheet: str = _CHOOSE_SHEET,
    labels: Iterable[str] = (),
    query: Query | None = None,
) -> DataTable:
    """`choose_sheet` is the remedy for a workbook with several tables. `labels` are the columns
    that may hold names such as 12.10, which say nothing of the decimal mark."""
    path = file.path
    require_file(path)
    usual: str | None = "."
    if path.is_dir() and path.suffix.lower() not in PARQUET:
        raise InputError(f"{path} is a folder. Give a CSV, Excel or Parquet file.")
    if path.suffix.lower() in PARQUET:
        rows = _read_parquet(file)
    elif is_database(path):
        choose = choose_sheet.replace("sheet =", "table =")
        rows = read_database(path, file.table or file.sheet, query or Query(), choose)
    elif path.suffix.lower() in SPREADSHEETS:
        sheet = read_sheet(file, choose_sheet)
        rows = sheet if sheet.empty else _sheet_rows(sheet, file)
    else:
        rows, separator = _read_delimited(file)
        usual = None if separator == ";" else "."
    if rows.empty:
        raise InputError(f"{path} has no data rows. Is it the right file?")
    names = set(map(plain, labels))
    amounts = (rows[name] for name in rows if plain(name) not in names)
    decimal = file.decimal or decimal_mark(amounts, usual, str(path))
    return DataTable(rows, str(path), decimal)


def _read_parquet(file: TableFile) -> pd.DataFrame:
    try:
        rows = pd.read_parquet(file.path.absolute())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{file.path} cannot be read as Parquet ({error}).") from None
    rows = rows.reset_index(drop=all(name is None or name in rows for name in rows.index.names))
    kinds = rows.select_dtypes("category")
    return rows.assign(**{str(name): np.asarray(kinds[name]) for name in kinds})


def read_sheets(path: Path) -> dict[str, pd.DataFrame]:
    from python_calamine import CalamineError

    if path.suffix.lower() != ".xls":
        members_of(path)
    try:
        with path.open("rb") as data:
            sheets = pd.read_excel(
                data, None, header=None, dtype=object, engine="calamine", keep_default_na=False
            )
    except (CalamineError, ValueError, OSError) as error:
        raise InputError(f"{path} cannot be read ({error}). Save it again as .xlsx.") from None
    return dict(sheets)


def read_sheet(file: TableFile, choose_sheet: str) -> pd.DataFrame:
    """Its cells, with the header among them."""
    sheets = read_sheets(file.path)
    filled = [name for name, cells in sheets.items() if not cells.empty] or list(sheets)[:1]
    tables = [name for name in filled if min(sheets[name].shape) > 1]
    chosen = file.sheet or file.table
    if chosen is None and len(tables) == 1 < len(filled):
        note(f"{file.path.name}: sheet '{tables[0]}' was read; the others hold no table.")
        filled = tables
    if chosen is None and len(filled) > 1:
        raise InputError(f"{file.path} has the sheets {listed(filled)}. {choose_sheet}")
    name = chosen or filled[0]
    if name not in sheets:
        raise InputError(f"{file.path} has no sheet '{name}'. {suggestion(name, sheets)}")
    return sheets[name]


def _sheet_rows(sheet: pd.DataFrame, file: TableFile) -> pd.DataFrame:
    """A column of number cells stays numbers: it has no decimal mark, and 007 became 7 in it."""
    cells = sheet.where(sheet.notna(), "").astype(str).astype("string[pyarrow]")
    header = _header_row(cells.head(_HEADER_SEARCH_ROWS).to_numpy().tolist(), file)
    rows = _tidied(list(cells.iloc[header]), cells.iloc[header + 1 :], file)
    for name, column in zip(cells.iloc[header], sheet, strict=True):
        values = sheet[column].iloc[header + 1 :]
        values = values[values != ""]
        numeric = pd.api.types.infer_dtype(values) in _NUMBER_CELLS
        if numeric and name.strip() in rows and len(values) == len(rows):
            rows[name.strip()] = pd.to_numeric(values).to_numpy()
    return rows


def _read_delimited(file: TableFile) -> tuple[pd.DataFrame, str]:
    text = read_text(file.path, file.encoding)
    declared = re.match(r'"?sep=(.)"?[^\n]*\n', text)
    text = text[declared.end() :] if declared else text
    lines = [line[:100_000] for line in text.split("\n", _HEADER_SEARCH_ROWS)[:_HEADER_SEARCH_ROWS]]
    separator = declared[1] if declared else max("\t;,|", key=lambda s: _fit(lines, s))
    head = _split(lines, separator)
    header = _header_row(head, file)
    names = head[header]
    body = "".join(text.split("\n", header + 1)[header + 1 :])
    if not body.strip():
        return pd.DataFrame(), separator
    return _tidied(names, _cells(body, separator, len(names), file, header + 1), file), separator


def _split(lines: list[str], separator: str) -> list[list[str]]:
    return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]


def _fit(lines: list[str], separator: str) -> tuple[int, int]:
    """Decimal commas split rows too, but only the separator splits them all alike."""
    widths = Counter(len(row) for row in _split(lines, separator) if len(row) > 1)
    return max(((rows, width) for width, rows in widths.items()), default=(0, 0))


def _header_row(head: list[list[str]], file: TableFile) -> int:
    """The first row that is about as full as the fullest; rows above it are a title."""
    filled = [
        0 if row and row[0].lstrip().startswith("# ") else sum(bool(cell.strip()) for cell in row)
        for row in head
    ]
    header = next(n for n, count in enumerate(filled) if count >= 0.6 * max(filled))
    if any(any(cell.strip() for cell in row) for row in head[:header]):
        note(f"{file.path.name}: the header is on row {header + 1}; the rows above were skipped.")
    return header


def _cells(body: str, separator: str, width: int, file: TableFile, skipped: int) -> pd.DataFrame:
    names = [str(number) for number in range(width)]
    try:
        return pyarrow.csv.read_csv(
            io.BytesIO(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values='"' in body),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).to_pandas()
    except pa.ArrowInvalid:
        pass  # rows of uneven length: the slower reader can say which
    rows = []
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if row and row[0].lstrip().startswith("# "):
                continue
            if any(cell.strip() for cell in row[width:]):
                raise csv.Error(f"it has {len(row)} cells, but the header has {width}")
            rows.append((row + [""] * width)[:width])
    except csv.Error as error:
        raise InputError(
            f"{file.path}, line {skipped + reader.line_num}: {error}. Look for a stray quote or "
            f"'{separator}', or for decimal commas in a comma-separated file."
        ) from None
    return pd.DataFrame(rows, columns=names)


def _tidied(names: list[str], cells: pd.DataFrame, file: TableFile) -> pd.DataFrame:
    names = [name.strip().strip("\ufeff\u200b") for name in names]
    cells = cells.astype("string[pyarrow]").apply(bare_text)
    empty = (cells == "").to_numpy(dtype=bool)
    repeated_header = (cells == names).to_numpy(dtype=bool).all(axis=1)
    named = np.array([bool(name) for name in names])
    if not empty[:, ~named].all():
        note(f"{file.path.name}: a column without a name was left out.")
    cells = cells.loc[~(empty[:, named].all(axis=1) | repeated_header), named]
    cells.columns = [name for name in names if name]
    if cells.columns.has_duplicates:
        repeats = cells.columns[cells.columns.duplicated()]
        raise InputError(f"{file.path} has two columns named {listed(repeats)}. Rename one.")
    return cells.reset_index(drop=True)


def bare_text(column: pd.Series) -> pd.Series:
    """Without padding, quotes that padding hid, or the apostrophe that disarms a formula."""
    column = column.str.replace(r'^ +"(.*)" *$', r"\1", regex=True).str.strip()
    return column.str.replace(r"^'([-=+@])", r"\1", regex=True)
