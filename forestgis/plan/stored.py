"""A written plan, read back."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from forestgis.errors import InputError, listed
from forestgis.plan.tables import FORMAT_VERSION, JSON_FIELDS, LAYERS, STORED, TABLES
from forestgis.read.fields import layer_info, read_rows
from forestgis.read.layers import Layer, opened_layers
from forestgis.settings.plan_file import from_stored

_REMEDY = "Give a GeoPackage written by 'forestgis plan'."


def read_run(path: Path) -> dict[str, Any]:
    with opened_layers(path) as layers:
        return _run_of({layer.name: layer for layer in layers}, path)


def layer_rows(layer: Layer) -> Any:
    return read_rows(layer, layer_info(layer)).reset_index(drop=True)


def is_region(layers: dict[str, Layer]) -> bool:
    return {"districts", "run"} <= layers.keys() and "units" not in layers


def run_row(rows: pd.DataFrame) -> dict[str, Any]:
    return {k: None if pd.isna(value) else value for k, value in rows.to_dict("records")[0].items()}


def _run_of(layers: dict[str, Layer], path: Path) -> dict[str, Any]:
    if is_region(layers):
        raise InputError(
            f"{path} sums up a region, and has no planning units of its own. Give the GeoPackage "
            "of one of its districts, which lies beside it."
        )
    rows = layer_rows(layers["run"]) if "run" in layers else pd.DataFrame()
    if len(rows) != 1 or "format_version" not in rows:
        raise InputError(f"{path} is not a plan: it has no 'run' table of one row. {_REMEDY}")
    run = run_row(rows)
    if run["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} is a plan of format {run['format_version']}, and this forestgis reads formats "
            f"up to {FORMAT_VERSION}. Upgrade forestgis to open it."
        )
    lacking = [name for name in (*LAYERS, *TABLES) if name not in layers]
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
    with opened_layers(path) as found:
        layers = {layer.name: layer for layer in found}
        tables: dict[str, Any] = {"run": _run_of(layers, path), "path": path}
        names = [name for name in STORED if name in layers]
        tables |= {name: layer_rows(layers[name]) for name in names}
    needed = ["unit_id", "schedule", "treatment_1"]
    needed += [] if "geometry" in tables["units"] else ["area_ha"]
    lacking = [name for name in needed if name not in tables["units"]]
    if lacking:
        raise InputError(
            f"{path}: layer 'units' has lost the columns {listed(lacking)}. Restore it."
        )
    return tables
