"""Layers and tables as a GeoPackage 1.2, which older QGIS versions open without a warning."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa

from forestgis.paths import read_only_sqlite, vector_target
from forestgis.plan.tables import JSON_FIELDS, STORED, PlanTables
from forestgis.read.crs_names import name_for_gdal
from forestgis.settings.plan_file import relative_to
from forestgis.threads import core_count
from forestgis.write.qgis.styles import default_styles
from forestgis.write.tables.layer_writer import Layer, write_here, writing_aside
from forestgis.write.tables.wkb import multipolygon_wkb

_PLAIN_KINDS = ("string", "empty", "bytes", "date", "boolean", "integer", "floating")
ASIDE_FROM_UNITS = 100_000


def write_plan_layers(plan: PlanTables, path: Path, final_folder: Path) -> None:
    write_layers(_tables_of(plan, final_folder), path, default_styles(plan))


@contextmanager
def writing_plan_layers(plan: PlanTables, path: Path, final_folder: Path) -> Iterator[None]:
    """The file is whole after the block, in which the other outputs can be written."""
    if len(plan.units) < ASIDE_FROM_UNITS or core_count() == 1:
        write_plan_layers(plan, path, final_folder)
        yield
        return
    tables = _tables_of(plan, final_folder)
    with (
        vector_target(path) as target,
        writing_aside(_layers(tables, default_styles(plan)), target),
    ):
        yield
    _require_whole(path, tables)


def _tables_of(plan: PlanTables, final_folder: Path) -> dict[str, pd.DataFrame]:
    run = plan.run | {"settings": relative_to(final_folder, plan.settings)}
    run |= {key: json.dumps(run[key], ensure_ascii=False) for key in JSON_FIELDS}
    tables = {name: getattr(plan, name) for name in STORED}
    tables = {name: rows for name, rows in tables.items() if rows is not None}
    numbers = {key: float for key in ("bound", "gap", "gap_amount", "gap_share") if key in run}
    whole = {key: "Int64" for key in ("simulator_version", "inventory_year") if key in run}
    tables["run"] = pd.DataFrame([run]).astype(numbers | whole)
    return tables


def write_layers(tables: Mapping[str, pd.DataFrame], path: Path, styles: Mapping[str, str]) -> None:
    with vector_target(path) as target:
        write_here(_layers(tables, styles), target)
    _require_whole(path, tables)


def _layers(tables: Mapping[str, pd.DataFrame], styles: Mapping[str, str]) -> Iterator[Layer]:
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
    for number, (name, rows) in enumerate({**tables, "layer_styles": style_rows}.items()):
        options: dict[str, Any] = {"layer": name, "layer_options": {"FID": _unused("fid", rows)}}
        if number == 0:
            options["dataset_options"] = {"VERSION": "1.2"}
        column = _geometry_column(rows)
        values = pd.DataFrame(rows.drop(columns=rows.geometry.name)) if column else rows
        table = pa.Table.from_pandas(storable(values), preserve_index=False, nthreads=1)
        if column:
            table = table.append_column(column, multipolygon_wkb(rows.geometry.to_numpy()))
            options["layer_options"]["GEOMETRY_NAME"] = column
            options |= {"geometry_name": column, "geometry_type": "MultiPolygon"}
            options["crs"] = rows.crs and name_for_gdal(rows.crs)
        yield table, options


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
