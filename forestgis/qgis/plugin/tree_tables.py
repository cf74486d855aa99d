"""The Forest Centre's tables, which must go along with a copy of its stands."""

from __future__ import annotations

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProcessingException

from .datasets import database, dataset_of, parts_of, unsaved_layers


def has_tree_tables(layer: Any) -> bool:
    """The Forest Centre keeps trees, restrictions and habitats in tables beside the stands."""
    if layer.providerType() != "ogr" or layer.fields().lookupField("standid") < 0:
        return False
    with database(dataset_of(parts_of(layer))) as opened:
        return opened is not None and opened.GetLayerByName("treestand") is not None


def copy_tables(dataset: str, path: str) -> None:
    """Adds the tables that `path` lacks, value for value.

    GDAL fetches them, as they may be in a zip. SQLite adds them, without their foreign keys.
    """
    whole = f"{path}.whole"
    with database(dataset) as opened:
        gdal.ErrorReset()
        if opened is not None:
            opened.ExecuteSQL("VACUUM INTO '{}'".format(whole.replace("'", "''")))
        if gdal.GetLastErrorType() >= gdal.CE_Failure or not Path(whole).exists():
            raise QgsProcessingException(
                f"The tree tables of {dataset} could not be copied: {gdal.GetLastErrorMsg()}"
            )
    with closing(sqlite3.connect(path, isolation_level=None)) as copy:
        copy.execute("ATTACH ? AS whole", [whole])
        for (name,) in copy.execute(
            "SELECT name FROM whole.sqlite_master WHERE type IN ('table', 'view')"
        ).fetchall():
            if not re.match(r"(gpkg|rtree|sqlite)_", name):
                table = '"{}"'.format(name.replace('"', '""'))
                copy.execute(f"CREATE TABLE IF NOT EXISTS {table} AS SELECT * FROM whole.{table}")
    Path(whole).unlink()


def refuse_unsaved_tables(layer: Any, project: Any) -> None:
    for other in unsaved_layers(parts_of(layer)["path"], project):
        if other != layer:
            raise QgsProcessingException(
                f"{other.name()} has unsaved edits, and the stands' trees and restrictions are "
                "read from the file. Save the edits, or undo them."
            )
