"""Files as users have them, and a way to tell that they are unchanged."""

import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import pyogrio

DRIVERS = {
    ".gdb": "OpenFileGDB",
    ".kml": "KML",
    ".kmz": "LIBKML",
    ".xml": "GML",
    ".sqlite": "SQLite",
}


def contents(folder=Path()):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def saved(rows, path, layer=None, **options):
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".parquet":
        rows.to_parquet(path)
        return path
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pyogrio.write_dataframe(rows, path, layer, DRIVERS.get(path.suffix), **options)
    return path


def edited_in_its_journal(path, change):
    """As QGIS leaves a GeoPackage while it is open: the file itself does not have the edit."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        for name in ("IsEmpty", "MinX", "MaxX", "MinY", "MaxY"):  # named by the index's triggers
            database.create_function(f"ST_{name}", 1, lambda shape: 0)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(change)
        files = {file: file.read_bytes() for file in (path, Path(f"{path}-wal"))}
    for file, data in files.items():
        file.write_bytes(data)
