"""Whether forestgis wrote a file, judged by its contents. No other file is ever replaced.

The marks are those that every release has left. A project, spreadsheet or map that another program
has saved since has lost them, and is the user's.
"""

import re
import sqlite3
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from forestgis.paths import read_only_sqlite

_SCHEDULE_KEYS = ["unit_id", "schedule", "period", "treatment"]
_SIMULATED = {"harvest", "sawlog", "pulpwood", "net_income", "npv", "growth", "volume", "carbon"}
_UNREADABLE = (OSError, sqlite3.Error, zipfile.BadZipFile, KeyError, pa.ArrowException)
_HEAD_BYTES = 2**16


def is_ours(file: Path) -> bool:
    """For the parts of a plan, the result of `units`, a new plan file and the QGIS script."""
    recognises = _BY_SUFFIX.get(file.suffix.lower())
    try:
        return recognises is not None and file.is_file() and recognises(file)
    except _UNREADABLE:
        return False


def is_our_schedule_table(file: Path, columns: Collection[str] | None = None) -> bool:
    """A user's own table may begin alike, so it must have the simulator's or these `columns`."""
    try:
        found = _column_names(file)
    except _UNREADABLE:
        return False
    fits = columns is None or found == list(columns) or set(found) >= _SIMULATED
    return found[: len(_SCHEDULE_KEYS)] == _SCHEDULE_KEYS and fits


def _column_names(file: Path) -> list[str]:
    if file.suffix.lower() == ".parquet":
        with file.open("rb") as stream:
            return list(pyarrow.parquet.read_schema(stream).names)
    if file.suffix.lower() == ".csv":
        return _head(file).partition(b"\n")[0].decode(errors="replace").split(",")
    if not _is_workbook(file, "table"):
        return []
    from python_calamine import CalamineWorkbook

    with file.open("rb") as stream:
        rows = CalamineWorkbook.from_filelike(stream).get_sheet_by_index(0).to_python(nrows=1)
    return [str(name) for row in rows for name in row]


def _is_geopackage(file: Path) -> bool:
    with read_only_sqlite(file) as database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
        if not (tables >= {"units", "borders"} or tables >= {"changed_units", "totals"}):
            return False
        if "format_version" in (row[1] for row in database.execute("PRAGMA table_info(run)")):
            return True
        styles = "SELECT 1 FROM layer_styles WHERE description = 'forestgis'"
        return database.execute(styles).fetchone() is not None


def _is_project(file: Path) -> bool:
    """QGIS notes the time whenever it saves a project."""
    with zipfile.ZipFile(file) as archive, archive.open("plan.qgs") as stream:
        head = stream.read(_HEAD_BYTES)
    return b'id="forestgis_units_0"' in head and b"saveDateTime=" not in head


def _is_report(file: Path) -> bool:
    text = file.read_bytes()
    return (
        bool(re.search(b'id="(zoom-in|no-map)"', text)) and b'<p class="small">forestgis ' in text
    )


def _is_list(file: Path) -> bool:
    """The work list, or the shapefiles' list of names. Spreadsheet programs end lines otherwise."""
    header = (
        rb"(\w+,)?period,years,(treatment|work),.*,(longitude|stands)"
        rb"(,calendar_years|,cutting|,cutting_areas)*|layer,short_name,name"
    )
    return re.match(rb"\xef\xbb\xbf(%b)\n" % header, _head(file)) is not None


def _is_workbook(file: Path, sheet: str = "Work list") -> bool:
    with zipfile.ZipFile(file) as archive:
        about = archive.read("docProps/app.xml").decode(errors="replace")
    return f"<vt:lpstr>{sheet}</vt:lpstr>" in about and "<AppVersion>12.0000<" in about


def _is_shapefile_part(file: Path) -> bool:
    legend = file.with_name("fields.csv")
    return _is_list(legend) and f"\n{file.stem}," in legend.read_text("utf-8").replace('"', "")


def _head(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(_HEAD_BYTES)


def _holding(mark: bytes) -> Callable[[Path], bool]:
    return lambda file: mark in file.read_bytes()


_BY_SUFFIX: dict[str, Callable[[Path], bool]] = {
    ".gpkg": _is_geopackage,
    ".qgz": _is_project,
    ".html": _is_report,
    ".csv": _is_list,
    ".xlsx": _is_workbook,
    ".png": _holding(b"Software\0Matplotlib"),
    ".pdf": _holding(b"/Producer (Matplotlib"),
    ".tif": _holding(b'<Item name="class_0" sample="0">none<'),
    ".toml": _holding(b"# A forestgis plan file."),
    ".py": _holding(b"class PlanForest("),
} | dict.fromkeys((".shp", ".shx", ".dbf", ".prj", ".cpg"), _is_shapefile_part)
