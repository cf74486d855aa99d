"""A written plan, read back."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio

from forestgis.errors import InputError, listed
from forestgis.plan.tables import FORMAT_VERSION, JSON_FIELDS, LAYERS, TABLES
from forestgis.read.vector import gdal_errors, with_whole_numbers
from forestgis.settings.plan_file import from_stored
from forestgis.text import require_file

_REMEDY = "Give a GeoPackage written by 'forestgis plan'."


def read_run(path: Path) -> dict[str, Any]:
    require_file(path)
    with gdal_errors(path):
        names = set(pyogrio.list_layers(path)[:, 0])
        rows = pyogrio.read_dataframe(path, layer="run") if "run" in names else pd.DataFrame()
    if len(rows) != 1 or "format_version" not in rows:
        raise InputError(f"{path} is not a plan: it has no 'run' table of one row. {_REMEDY}")
    run: dict[str, Any] = {
        key: None if pd.isna(value) else value for key, value in rows.to_dict("records")[0].items()
    }
    if run["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} is a plan of format {run['format_version']}, and this forestgis reads formats "
            f"up to {FORMAT_VERSION}. Upgrade forestgis to open it."
        )
    lacking = [name for name in (*LAYERS, *TABLES) if name not in names]
    if lacking:
        raise InputError(f"{path} lacks {listed(lacking)}. Restore the file, or plan again.")
    try:
        run |= {key: json.loads(run[key]) for key in JSON_FIELDS}
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{path}: its 'run' table was changed and cannot be read. Restore it."
        ) from None
    settings = from_stored(run["settings"], path.parent)
    return run | {"settings": settings.model_dump(by_alias=True, exclude_unset=True)}


def read_tables(path: Path) -> dict[str, Any]:
    """The fields of PlanTables, with any edits that were made in QGIS."""
    tables: dict[str, Any] = {"run": read_run(path), "path": path}
    with gdal_errors(path):
        for name in (*LAYERS, *TABLES):
            rows = pyogrio.read_dataframe(path, layer=name, fid_as_index=True).sort_index()
            info = pyogrio.read_info(path, layer=name)
            tables[name] = with_whole_numbers(rows.reset_index(drop=True), info)
    lacking = [
        name for name in ("unit_id", "schedule", "treatment_1") if name not in tables["units"]
    ]
    if lacking:
        raise InputError(
            f"{path}: layer 'units' has lost the columns {listed(lacking)}. Restore it."
        )
    return tables
