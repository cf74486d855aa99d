"""Vector layers: shapefile (also zipped), GeoPackage, GeoJSON, GeoParquet and the like."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely

from forestgis import limits
from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note
from forestgis.read.archives import members_of
from forestgis.read.crs import settled_crs
from forestgis.text import require_file

_ZIPPED = (".shp", ".gpkg", ".geojson", ".json")
_STAND_LAYERS = ("stand", "gridcell")


@contextmanager
def gdal_errors(path: Path) -> Iterator[None]:
    """GDAL's failures as input errors. Its warnings are about things that are mended here."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (
        pyogrio.errors.DataSourceError,
        pyogrio.errors.DataLayerError,
        shapely.errors.GEOSException,
        pa.ArrowException,
        ValueError,
        LookupError,
        OSError,
    ) as error:
        remedy = (
            "A shapefile needs its .shx and .dbf files beside it."
            if path.suffix.lower() == ".shp"
            else "Give a shapefile, GeoPackage, GeoJSON, GeoParquet, Forest Centre XML or raster."
        )
        cause = str(error).split(";")[0].rstrip(".")
        raise InputError(f"{path} cannot be read as a map layer ({cause}). {remedy}") from None


def read_layer(
    path: Path,
    layer: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    within: gpd.GeoSeries | None = None,
    fallback_crs: str | None = None,
) -> gpd.GeoDataFrame:
    """The layer's rows in file order. `crs` overrules the file; `fallback_crs` fills in for it."""
    require_file(path)
    with gdal_errors(path):
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            frame = gpd.read_parquet(path)
            frame = frame.reset_index(drop=frame.index.names == [None])
        else:
            frame = _read_with_gdal(path, layer, crs, encoding, within)
    if not isinstance(frame, gpd.GeoDataFrame):
        raise InputError(f"{path} is a table without geometry. Give a layer of polygons.")
    if crs is None and fallback_crs and (frame.crs is None or _metres_as_degrees(frame)):
        note(f"{path.name} names no usable CRS, and was read as {fallback_crs} like the input.")
        crs = fallback_crs
    return with_checked_crs(frame, crs, str(path))


def _metres_as_degrees(frame: gpd.GeoDataFrame) -> bool:
    return bool(frame.crs.is_geographic and np.abs(frame.total_bounds).max() > 360)


def with_checked_crs(frame: gpd.GeoDataFrame, crs: str | None, origin: str) -> gpd.GeoDataFrame:
    if not shapely.get_num_coordinates(frame.geometry.to_numpy()).any():
        raise InputError(f"{origin} has no shapes. Is it the right file, layer and boundary?")
    return frame.set_crs(
        settled_crs(frame.crs, crs, frame.total_bounds, origin), allow_override=True
    )


def _read_with_gdal(
    path: Path,
    layer: str | None,
    crs: str | None,
    encoding: str | None,
    within: gpd.GeoSeries | None,
) -> Any:
    source, has_code_page, layer = _locate(path, layer)
    layer = _choose_layer(source, path, layer)
    info = pyogrio.read_info(source, layer=layer)
    options: dict[str, Any] = {}
    if within is not None and (crs or info["crs"]):
        own_crs = settled_crs(info["crs"], crs, info["total_bounds"], str(path))
        options["bbox"] = tuple(within.to_crs(own_crs).total_bounds)
    else:
        limits.refuse_above(
            limits.UNITS, info["features"], f"{path} has {{}} shapes", "Set a boundary."
        )
    guess = source.lower().endswith(".shp") and not has_code_page and encoding is None
    frame = pyogrio.read_dataframe(
        source,
        layer=layer,
        encoding="ISO-8859-1" if guess else encoding,
        fid_as_index=True,
        on_invalid="fix",
        **options,
    ).sort_index()
    # A GeoPackage's key column is not among its fields, but users see it and may use it as the id.
    key = info["fid_column"]
    if key and key != "fid" and key not in frame:
        frame.insert(0, key, frame.index.to_numpy())
    frame = with_whole_numbers(frame.reset_index(drop=True), info)
    if any(mark in str(info["geometry_type"]) for mark in (" Z", "3D", "Measured")):
        note(f"{path.name}: the Z or M values of {len(frame):,} shapes were left out.")
    return _decoded(frame, path) if guess else frame


def with_whole_numbers(frame: Any, info: dict[str, Any]) -> Any:
    """An integer column with gaps arrives as floats; it should leave as it came."""
    for name, kind in zip(info["fields"], info["dtypes"], strict=True):
        if str(kind).startswith("int") and pd.api.types.is_float_dtype(frame[name]):
            frame[name] = frame[name].astype("Int64")
    return frame


def _locate(path: Path, layer: str | None) -> tuple[str, bool, str | None]:
    """The name under which GDAL finds the data, whether it states its encoding, and the layer."""
    if path.suffix.lower() != ".zip":
        return str(path), any(path.with_suffix(end).exists() for end in (".cpg", ".CPG")), layer
    members = members_of(path)
    files = [name for name in members if name.lower().endswith(_ZIPPED)]
    named = [name for name in files if Path(name).stem == layer]
    if len(named or files) != 1:
        raise InputError(
            f"{path} holds {listed(files) or 'no map layer'}. Unpack it, or choose one with "
            "--layer or layer = … under [input]."
        )
    member = (named or files)[0]
    has_code_page = f"{member[:-4]}.cpg".lower() in map(str.lower, members)
    return f"/vsizip/{path.resolve().as_posix()}/{member}", has_code_page, None if named else layer


def _choose_layer(source: str, path: Path, layer: str | None) -> str:
    layers = {str(name): kind for name, kind in pyogrio.list_layers(source)}
    if layer is not None:
        if layer not in layers:
            raise InputError(f"{path} has no layer '{layer}'. {suggestion(layer, layers)}")
        return layer
    spatial = [name for name, kind in layers.items() if kind]
    areas = [name for name in spatial if not any(w in layers[name] for w in ("Point", "Line"))]
    known = [name for name in areas if name.lower() in _STAND_LAYERS]
    options = known or areas or spatial or list(layers)
    if len(options) != 1:
        raise InputError(
            f"{path} has the layers {listed(options)}. Choose one with --layer, or with "
            'layer = "…" beside the path in the plan file.'
        )
    if len(spatial) > 1:
        note(f"{path.name}: layer '{options[0]}' was read.")
    return options[0]


def _decoded(frame: Any, path: Path) -> Any:
    """Text read byte for byte, decoded as UTF-8 if all of it is valid UTF-8."""
    columns = [name for name in frame if pd.api.types.infer_dtype(frame[name]) == "string"]
    texts = np.concatenate([frame.columns, *(frame[name].dropna().unique() for name in columns)])
    foreign = [text for text in texts if not text.isascii()]
    if not foreign:
        return frame
    try:
        encoding, meant = "UTF-8", [text.encode("latin-1").decode() for text in foreign]
    except UnicodeDecodeError:
        encoding = "Windows-1252"
        meant = [text.encode("latin-1").decode("cp1252", "replace") for text in foreign]
    note(f"{path.name} has no .cpg file; its text was read as {encoding}.")
    decoding = dict(zip(foreign, meant, strict=True))
    frame[columns] = frame[columns].replace(decoding)
    return frame.rename(columns=decoding)
