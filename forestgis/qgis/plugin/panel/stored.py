"""A written plan: what the panel reads from it, and the copy of it that carries new locks."""

from __future__ import annotations

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from osgeo import ogr


def _opened(plan: Path) -> sqlite3.Connection:
    return sqlite3.connect(str(plan))


def rows_of(plan: Path, query: str) -> list[dict[str, Any]]:
    with closing(_opened(plan)) as database:
        database.row_factory = sqlite3.Row
        return [dict(found) for found in database.execute(query)]


def next_plan(plan_file: Path) -> Path:
    """The first numbered name that no file begins with, so that nothing is ever replaced."""
    names = [path.name.lower() for path in plan_file.parent.iterdir()]
    number, stem = 1, plan_file.stem
    while any(n.startswith(tuple(f"{stem}_{number}{c}".lower() for c in "._")) for n in names):
        number += 1
    return plan_file.with_name(f"{stem}_{number}.gpkg")


def beside(plan: Path, what: str) -> Path:
    return plan.with_name(f"{plan.stem}_{what}.gpkg")


def copy_with(plan: Path, copy: Path, changes: dict[int, dict[str, Any]]) -> None:
    """`changes` holds new values for the units layer, by feature id."""
    # SQLite's own copy takes in saved edits that QGIS still keeps in the file's log.
    with closing(_opened(plan)) as source, closing(_opened(copy)) as target:
        source.backup(target)
        target.execute("PRAGMA journal_mode = DELETE")
    database = ogr.Open(str(copy), 1)
    if database is None:
        raise OSError(f"{copy} could not be opened for writing")
    units = database.GetLayerByName("units")
    units.StartTransaction()
    for fid, values in changes.items():
        feature = units.GetFeature(fid)
        for name, value in values.items():
            if feature.GetFieldIndex(name) >= 0:
                feature.SetField(name, value)
        if units.SetFeature(feature) != 0:
            raise OSError(f"the locks could not be written to {copy}")
    if units.CommitTransaction() != 0:
        raise OSError(f"the locks could not be written to {copy}")
