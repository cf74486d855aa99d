"""The names of a region's files, and whether they may be written."""

import sqlite3
import zipfile
from collections.abc import Iterable
from pathlib import Path

from forestgis.paths import read_only_sqlite
from forestgis.region import project
from forestgis.write import ownership
from forestgis.write.destinations import check_destinations

_ENDINGS = (
    ".gpkg",
    ".html",
    ".qgz",
    "_worklist.csv",
    "_worklist.xlsx",
    "_worklist_silviculture.csv",
)


def check_region(folder: Path, inputs: Iterable[Path], overwrite: bool) -> list[Path]:
    """Raises what would stop the writing. Returns the files that it may replace."""
    files = [folder / f"region{ending}" for ending in _ENDINGS]
    check_destinations(files, inputs, overwrite, is_ours=_is_ours)
    return files


def _is_ours(file: Path) -> bool:
    try:
        if file.suffix == ".gpkg":
            with read_only_sqlite(file) as database:
                database.execute("SELECT districts, versions, bound_note FROM run")
                return True
        if file.suffix == ".qgz":  # QGIS notes the time whenever it saves a project
            with zipfile.ZipFile(file) as archive:
                text = archive.read("plan.qgs")
            return project.DISTRICTS_ID.encode() in text and b"saveDateTime=" not in text
        if file.suffix == ".html":
            text = file.read_bytes()
            return b'<h2 id="region">' in text and b'<p class="small">forestgis ' in text
    except (OSError, sqlite3.Error, zipfile.BadZipFile, KeyError):
        return False
    return ownership.is_ours(file)
