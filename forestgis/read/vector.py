"""Map layers and their tables, in GeoParquet and in every format that GDAL reads, zipped or not."""

from pathlib import Path
from typing import Any, BinaryIO

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import shapely

from forestgis import limits
from forestgis.errors import InputError
from forestgis.notices import note
from forestgis.read.crs import reprojected, settled_crs
from forestgis.read.fields import DATE, layer_info, read_rows
from forestgis.read.layers import CHOOSE_LAYER, PARQUET, Layer, opened_layer


def read_layer(
    path: Path,
    layer: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    within: gpd.GeoSeries | None = None,
    fallback_crs: str | None = None,
    with_fid: bool = False,
) -> gpd.GeoDataFrame:
    """The layer's rows in file order. `crs` overrules the file; `fallback_crs` fills in for it.

    `with_fid` adds the feature ids that QGIS shows as a column `fid`, unless there is one.
    """
    with opened_layer(path, layer) as found:
        if not found.kind:
            raise InputError(f"{path} is a table without geometry. Give a layer of polygons.")
        if found.file.suffix.lower() in PARQUET:
            frame = _read_parquet(found, spatial=True)
        else:
            frame = _read_with_gdal(found, path, crs, encoding, within)
    if with_fid and "fid" not in (str(name).lower() for name in frame.columns):
        frame.insert(0, "fid", frame.index.to_numpy())
    frame = frame.reset_index(drop=True)
    if crs is None and fallback_crs and (frame.crs is None or _metres_as_degrees(frame)):
        note(f"{path.name} names no usable CRS, and was read as {fallback_crs} like the input.")
        crs = fallback_crs
    return with_checked_crs(frame, crs, str(path))


def read_attributes(
    path: Path, layer: str | None = None, encoding: str | None = None, remedy: str = CHOOSE_LAYER
) -> pd.DataFrame:
    """A table such as a .dbf, or a layer without its shapes. `remedy` says how to choose one."""
    with opened_layer(path, layer, spatial=False, remedy=remedy) as found:
        if found.file.suffix.lower() in PARQUET:
            return _read_parquet(found, spatial=False)
        info = layer_info(found)
        rows = with_key(read_rows(found, info, encoding, read_geometry=False), info)
    return pd.DataFrame(rows).reset_index(drop=True)


def _metres_as_degrees(frame: gpd.GeoDataFrame) -> bool:
    return bool(frame.crs.is_geographic and np.abs(frame.total_bounds).max() > 360)


def with_checked_crs(frame: gpd.GeoDataFrame, crs: str | None, origin: str) -> gpd.GeoDataFrame:
    if not shapely.get_num_coordinates(frame.geometry.to_numpy()).any():
        raise InputError(f"{origin} has no shapes. Is it the right file, layer and boundary?")
    return frame.set_crs(
        settled_crs(frame.crs, crs, frame.total_bounds, origin), allow_override=True
    )


def _read_with_gdal(
    layer: Layer, path: Path, crs: str | None, encoding: str | None, within: gpd.GeoSeries | None
) -> Any:
    info = layer_info(layer, measured=within is not None)
    part: dict[str, Any] = {}
    if within is not None and (crs or info["crs"]) and info["total_bounds"] is not None:
        own_crs = settled_crs(info["crs"], crs, info["total_bounds"], str(path))
        part["bbox"] = tuple(reprojected(within, own_crs).total_bounds)
    else:
        remedy = f"Set a boundary. {limits.SPLIT_IT}"
        limits.refuse_above(limits.UNITS, info["features"], f"{path} has {{}} shapes", remedy)
    frame = with_key(read_rows(layer, info, encoding, **part), info)
    if any(mark in str(info["geometry_type"]) for mark in (" Z", "3D", "Measured")):
        note(f"{path.name}: the Z or M values of {len(frame):,} shapes were left out.")
    return frame


def with_key(rows: Any, info: dict[str, Any]) -> Any:
    """A database's key column is not among its fields, but users see it and may use it as an id."""
    key = info["fid_column"]
    if key and key != "fid" and key not in rows:
        rows.insert(0, key, rows.index.to_numpy())
    return rows


def _read_parquet(layer: Layer, spatial: bool) -> Any:
    """From an open file, since pyarrow too parses paths as URIs."""
    with Path(layer.source).open("rb") as file:
        return parquet_rows(file, spatial)


def parquet_rows(file: BinaryIO, spatial: bool) -> Any:
    rows = (gpd.read_parquet if spatial else pd.read_parquet)(file)
    gappy = [
        field.name
        for field in pyarrow.parquet.read_schema(file)
        if field.name in rows
        and (pa.types.is_integer(field.type) or pa.types.is_boolean(field.type))
        and rows[field.name].hasnans
    ]
    exact = pd.read_parquet(file, columns=gappy, dtype_backend="numpy_nullable")
    for name in list(rows.columns):
        if name in gappy:
            rows[name] = exact[name].array
        elif rows[name].dtype == object and pd.api.types.infer_dtype(rows[name]) == "date":
            rows[name] = rows[name].astype(DATE)
    return rows.reset_index(drop=rows.index.names == [None])
