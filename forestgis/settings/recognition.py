"""Whether a data file is another simulator's, which holds both units and schedules."""

import sqlite3
from pathlib import Path
from typing import Literal

from forestgis.errors import InputError

_SQLITE = b"SQLite format 3\x00"


def simulator_of(path: Path) -> Literal["fvs", "woodstock"] | None:
    """The table of the plan file that reads it."""
    if _is_fvs_database(path):
        return "fvs"
    files = path.glob("*") if path.is_dir() else [path]
    if any(file.suffix.lower() in (".pri", ".lan") for file in files):
        from forestgis.settings.woodstock_files import is_woodstock_model

        return "woodstock" if is_woodstock_model(path) else None
    return None


def _is_fvs_database(path: Path) -> bool:
    from forestgis.paths import read_only_sqlite

    if not path.is_file() or path.suffix.lower() == ".gpkg":
        return False
    try:
        with path.open("rb") as file:
            if file.read(len(_SQLITE)) != _SQLITE:
                return False
        with read_only_sqlite(path) as database:
            names = [row[0].lower() for row in database.execute("SELECT name FROM sqlite_master")]
    except (OSError, sqlite3.Error, InputError):
        return path.name.lower().startswith("fvs")  # its reader then says what is wrong
    is_map = "geometry_columns" in names
    return not is_map and any(name.startswith("fvs_") for name in names)
