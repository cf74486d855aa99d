"""Layers and tables as a GeoPackage 1.2, which older QGIS versions open without a warning."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from forestgis.paths import read_only_sqlite, vector_target
from forestgis.plan.tables import JSON_FIELDS, STORED, PlanTables
from forestgis.settings.plan_file import relative_to
from forestgis.write.qgis.styles import default_styles

_PLAIN_KINDS = ("string", "empty", "bytes", "date", "boolean", "integer", "floating")


def write_plan_layers(plan: PlanTables, path: Path, final_folder: Path) -> None:
    run = plan.run | {"settings": relative_to(final_folder, plan.settings)}
    run |= {key: json.dumps(run[key], ensure_ascii=False) for key in JSON_FIELDS}
    tables = {name: getattr(plan, name) for name in STORED}
    tables = {name: rows for name, rows in tables.items() if rows is not None}
    numbers = {key: float for key in ("bound", "gap", "gap_amount", "gap_share") if key in run}
    whole = {key: "Int64" for key in ("simulator_version", "inventory_year") if key in run}
    tables["run"] = pd.DataFrame([run]).astype(numbers | whole)
    write_layers(tables, path, default_styles(plan))


def write_layers(tables: Mapping[str, pd.DataFrame], path: Path, styles: Mapping[str, str]) -> None:
    style_rows = pd.DataFrame(
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": _geometry_column(tables[name]),
            "styleName": name,
            "styleQML": style,
            "styleSLD": "",
            "useAsDefault": True,
            "description": "forestgis",
            "owner": "",
            "ui": "",
            "update_time": pd.Timestamp.now("UTC").floor("s"),  # QGIS sorts styles by it
        }
        for name, style in styles.items()
    )
    with vector_target(path) as target:
        for number, (name, rows) in enumerate({**tables, "layer_styles": style_rows}.items()):
            options: dict[str, Any] = {"layer_options": {"FID": _unused("fid", rows)}}
            if isinstance(rows, gpd.GeoDataFrame):
                options["layer_options"]["GEOMETRY_NAME"] = _geometry_column(rows)
                options |= {"geometry_type": "MultiPolygon", "promote_to_multi": True}
            if number == 0:
                options["dataset_options"] = {"VERSION": "1.2"}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's, about time zones
                pyogrio.write_dataframe(
                    storable(rows), target, name, "GPKG", use_arrow=True, **options
                )
    _require_whole(path, tables)


def _require_whole(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """GDAL does not report every failure to write."""
    with read_only_sqlite(path) as database:
        for name, rows in tables.items():
            if database.execute(f'SELECT count(*) FROM "{name}"').fetchone() != (len(rows),):
                raise OSError(f"rows of '{name}' are missing")


def storable(rows: pd.DataFrame) -> pd.DataFrame:
    """Lists, mixed values and the like become text, and times are given in UTC."""
    rows = rows.reset_index(drop=True)
    for name, column in rows.items():
        if column.dtype.name == "geometry":
            continue
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            rows[name] = column.dt.tz_convert("UTC")
        elif column.dtype == "category" or column.dtype.kind in "mc" or _overflows(column):
            rows[name] = column.astype("string")
        elif column.dtype == object:
            kind = pd.api.types.infer_dtype(column)
            if kind == "decimal":
                rows[name] = column.astype(float)
            elif kind not in _PLAIN_KINDS:
                rows[name] = column.map(_as_text, na_action="ignore").astype("string")
            elif kind in ("empty", "string"):
                rows[name] = column.astype("string")
    return rows


def _overflows(column: pd.Series) -> bool:
    """SQLite has no unsigned integers, and a float would lose digits."""
    return column.dtype.kind == "u" and bool((column > np.iinfo(np.int64).max).any())


def _as_text(value: Any) -> str:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return (
        json.dumps(value, ensure_ascii=False, default=str)
        if isinstance(value, list | dict)
        else str(value)
    )


def _geometry_column(rows: pd.DataFrame) -> str:
    return _unused("geom", rows) if isinstance(rows, gpd.GeoDataFrame) else ""


def _unused(name: str, rows: pd.DataFrame) -> str:
    """Our own key and geometry columns give way to the user's."""
    while name in (str(column).lower() for column in rows.columns):
        name += "_"
    return name
