"""A layer's rows, with the types and the letters that its columns have in the file."""

import codecs
import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from forestgis.errors import InputError
from forestgis.notices import note, warn
from forestgis.read.crs_names import known_system
from forestgis.read.layers import Layer

DATE = pd.ArrowDtype(pa.date32())
_GAPPY = {"bool": "boolean", "int16": "Int16", "int32": "Int32", "int64": "Int64"}
_EXACT_IN_A_FLOAT = 2**53
_PART = ("bbox", "skip_features", "max_features")
_BYTE_FOR_BYTE = "ISO-8859-1"
_ALWAYS_UNICODE = ("GPKG", "SQLite", "OpenFileGDB", "FlatGeobuf", "GML", "KML", "LIBKML", "GeoJSON")
# What GDAL gives every KML layer, and the value that says that it is not set.
_KML_FIELDS = {"tessellate": -1, "extrude": 0, "visibility": -1} | dict.fromkeys(
    "id Name description Description timestamp begin end altitudeMode drawOrder icon".split()
)


def layer_info(layer: Layer, measured: bool = False) -> dict[str, Any]:
    """`measured` finds the extent also where the format does not store it."""
    return dict(
        pyogrio.read_info(
            layer.source, layer.name, force_feature_count=True, force_total_bounds=measured
        )
    )


def read_rows(layer: Layer, info: dict[str, Any], encoding: str | None = None, **part: Any) -> Any:
    """Indexed and ordered by feature id. `part` has pyogrio's options, such as `bbox`."""
    is_dbase = info["driver"] == "ESRI Shapefile"
    if is_dbase and layer.file.suffix.lower() == ".shp" and ".dbf" not in layer.endings:
        warn(f"{layer.file.name} has no columns, since its .dbf file is not beside it.")
    if info["driver"] in _ALWAYS_UNICODE:
        encoding = None
    elif encoding is not None:
        _require_known(encoding)
    # GDAL reports UTF-8 where it knows the code page, and recodes from it.
    understood = ".cpg" in layer.endings and info["encoding"] == "UTF-8"
    if is_dbase and not understood:
        encoding = encoding or _numbered_code_page(layer)
    if unstated := is_dbase and not understood and encoding is None:
        encoding = _BYTE_FOR_BYTE
    rows = _read(layer, encoding=encoding, **part)
    for name, kind in zip(rows.columns, info["dtypes"], strict=False):
        rows[name] = _as_stored(rows[name], str(kind), layer, is_dbase, encoding)
    if "KML" in info["driver"]:
        rows = _without_kml_defaults(rows)
    return _decoded(rows, layer) if unstated else rows


def _read(layer: Layer, **options: Any) -> Any:
    options |= {"layer": layer.name, "fid_as_index": True}
    try:
        return pyogrio.read_dataframe(layer.source, on_invalid="fix", **options).sort_index()
    except pyproj.exceptions.CRSError:  # a code that GDAL's database has, and pyproj's lacks
        part = {key: options.pop(key) for key in _PART if key in options}
    meta, fids, shapes, _ = pyogrio.raw.read(
        layer.source, layer.name, columns=[], return_fids=True, **part
    )
    rows = pyogrio.read_dataframe(layer.source, read_geometry=False, **options).loc[fids]
    shapes = shapely.from_wkb(shapes, on_invalid="fix")
    return gpd.GeoDataFrame(rows, geometry=shapes, crs=known_system(meta["crs"])).sort_index()


def _without_kml_defaults(rows: Any) -> Any:
    """A placemark's own id is no stand number, and pushes the user's `id` aside to `id2`."""
    unset = [
        name
        for name, default in _KML_FIELDS.items()
        if name in rows and rows[name].dropna().isin([default, ""]).all()
    ]
    names = {name: name[:2] for name in rows.columns if name.lower() == "id2"}
    if rows.columns[0] != "id":  # only newer versions of GDAL give it
        return rows.drop(columns=unset)
    return rows.drop(columns=unset).rename(columns=names | {"id": "placemark"})


def _require_known(encoding: str) -> None:
    try:
        codecs.lookup(encoding)
    except LookupError:
        raise InputError(
            f'\'{encoding}\' is not a known encoding. Give one such as "UTF-8" or "cp1252".'
        ) from None


def _numbered_code_page(layer: Layer) -> str | None:
    """Some programs write "ANSI 1250" or "OEM 850" in the .cpg file, which GDAL passes over."""
    files = [Path(layer.source).with_suffix(ending) for ending in (".cpg", ".CPG")]
    text = next((file.read_bytes() for file in files if file.is_file()), b"")
    number = re.fullmatch(rb"\s*(?:ANSI|OEM)\s*(\d+)\s*", text)
    return f"CP{int(number[1])}" if number else None


def _as_stored(
    column: pd.Series, kind: str, layer: Layer, is_dbase: bool, encoding: str | None
) -> pd.Series:
    """pyogrio gives a date as a time, and whole numbers or booleans with gaps as floats."""
    if kind == "datetime64[D]" and column.dtype.kind == "M":
        return column.astype(DATE)
    if column.dtype.kind != "f":
        return column
    if (kind == "int64" or is_dbase) and (column.abs() >= _EXACT_IN_A_FLOAT).any():
        # A .dbf column of 19 digits or more counts as decimals, unless GDAL looks at its values.
        exact = _read(
            layer,
            encoding=encoding,
            columns=[column.name],
            read_geometry=False,
            use_arrow=True,
            arrow_to_pandas_kwargs={"types_mapper": {pa.int64(): pd.Int64Dtype()}.get},
            **({"ADJUST_TYPE": "YES"} if is_dbase else {}),
        )
        return exact[column.name].reindex(column.index)
    return column.astype(_GAPPY.get(kind, column.dtype))


def _decoded(rows: Any, layer: Layer) -> Any:
    """Text that was read byte for byte. Headers often keep a default, so valid UTF-8 goes first."""
    columns = [name for name in rows if pd.api.types.infer_dtype(rows[name]) == "string"]
    texts = np.concatenate([rows.columns, *(rows[name].dropna().unique() for name in columns)])
    foreign = [text for text in texts if not text.isascii()]
    if not foreign:
        return rows
    try:
        encoding, meant = "as UTF-8", [text.encode("latin-1").decode() for text in foreign]
    except UnicodeDecodeError:
        if (stated := _by_header(rows, columns, layer)) is not None:
            note(f"{layer.file.name}: its text was read in the code page that its header names.")
            return stated
        encoding = 'as Windows-1252. If letters are wrong, set encoding = "…" under [input]'
        meant = [text.encode("latin-1").decode("cp1252", "replace") for text in foreign]
    note(
        f"{layer.file.name} has no .cpg file that names its encoding; its text was read {encoding}."
    )
    decoding = dict(zip(foreign, meant, strict=True))
    rows[columns] = rows[columns].replace(decoding)
    return rows.rename(columns=decoding)


def _by_header(rows: Any, columns: list[str], layer: Layer) -> Any:
    """As GDAL decodes the text, or None if the header names no code page but the default one."""
    if ".cpg" in layer.endings:  # GDAL then does not look at the header
        return None
    stated = _read(layer, read_geometry=False, fids=rows.index.to_numpy())
    names = dict(zip(rows.columns, stated.columns, strict=False))
    texts = stated[[names[name] for name in columns]].set_axis(columns, axis=1)
    if all(old == new for old, new in names.items()) and texts.equals(pd.DataFrame(rows[columns])):
        return None
    rows[columns] = texts
    return rows.rename(columns=names)
