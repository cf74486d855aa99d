"""Tables as CSV, Excel or Parquet, in which no text can run as a formula."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from forestgis.errors import InputError

_EXCEL_ROWS = 1_048_575
_FORMULA = r"^([=+@\t\r]|-[^\d.]|-.*[^\d.])"
TABLE_SUFFIXES = (".csv", ".xlsx", ".parquet")


def write_table(rows: pd.DataFrame, path: Path) -> None:
    if path.suffix.lower() == ".parquet":
        with path.open("wb") as file:  # pyarrow would parse the path as a URI
            rows.to_parquet(file, index=False)
    elif path.suffix.lower() == ".xlsx":
        write_excel({"table": rows}, path)
    else:
        write_csv(rows, path)


def write_csv(rows: pd.DataFrame, path: Path, for_excel: bool = False) -> None:
    """Excel needs a byte-order mark to see UTF-8; scripts are better off without one."""
    texts = [name for name, column in rows.items() if not pd.api.types.is_numeric_dtype(column)]
    rows = rows.assign(**{str(name): _guarded(rows[name]) for name in texts})
    rows.columns = _guarded(pd.Series(rows.columns))
    words = [
        pd.Series(rows.columns),
        *(column for _, column in rows.select_dtypes("string").items()),
    ]
    plain = not any(column.str.contains('[",\r\n]').any() for column in words)
    with path.open("wb") as file:
        file.write(
            rows.head(0)
            .to_csv(index=False, lineterminator="\n")
            .encode("utf-8-sig" if for_excel else "utf-8")
        )
        options = pyarrow.csv.WriteOptions(
            include_header=False, quoting_style="none" if plain else "needed"
        )
        pyarrow.csv.write_csv(pa.Table.from_pandas(rows, preserve_index=False), file, options)


def _guarded(column: pd.Series) -> pd.Series:
    return column.astype("string[pyarrow]").str.replace(_FORMULA, r"'\1", regex=True)


def write_excel(sheets: dict[str, pd.DataFrame], path: Path) -> None:
    from xlsxwriter.exceptions import FileCreateError

    if max(map(len, sheets.values())) > _EXCEL_ROWS:
        raise InputError(
            f"{path.name} would have more rows than Excel holds. Use .csv or .parquet."
        )
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    try:
        with (
            path.open("wb") as file,
            pd.ExcelWriter(file, "xlsxwriter", engine_kwargs={"options": options}) as book,
        ):
            for name, rows in sheets.items():
                sheet = book.book.add_worksheet(name)
                # Otherwise text such as {=A1} would still become an array formula.
                sheet.add_write_handler(
                    str, lambda cells, *place: cells.write_string(*place) if place[2] else None
                )
                rows.head(0).to_excel(book, sheet_name=name, index=False, freeze_panes=(1, 0))
                for number, (_, column) in enumerate(rows.items()):
                    if not _wrote_plainly(column, sheet, number):
                        place = {"sheet_name": name, "startrow": 1, "startcol": number}
                        column.to_excel(book, header=False, index=False, **place)
                sheet.autofilter(0, 0, len(rows), len(rows.columns) - 1)
                for number, heading in enumerate(rows.columns):
                    sheet.set_column(number, number, max(14, len(str(heading)) + 4))
    except FileCreateError as error:
        raise OSError(str(error)) from None


def _wrote_plainly(column: pd.Series, sheet: Any, number: int) -> bool:
    """Finite numbers and text need no format, and go in several times as fast without pandas."""
    rows = np.flatnonzero(column.notna())
    values = column.array[rows]
    if isinstance(column.dtype, pd.StringDtype):
        write = sheet.write_string
    elif column.dtype.kind in "iuf" and np.isfinite(np.asarray(values, float)).all():
        write = sheet.write_number
    else:
        return False
    for row, value in zip(rows.tolist(), values.to_numpy().tolist(), strict=True):
        if value != "":
            write(row + 1, number, value)
    return True
