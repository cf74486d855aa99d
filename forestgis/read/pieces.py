"""A layer of stands piece by piece, so that the whole of it is never in memory."""

import io
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pyogrio
import shapely

from forestgis.notices import quietly
from forestgis.read.crs import reprojected, settled_crs
from forestgis.read.fields import layer_info, read_rows
from forestgis.read.forest_centre_files import read_forest_centre
from forestgis.read.layers import PARQUET, Layer, opened_layer
from forestgis.read.stand_ids import FID, uses_fid
from forestgis.read.vector import parquet_rows, with_key
from forestgis.settings.sources import Input

ROW = " row"  # a column: the stand's place in the whole, from 1
PIECE_ROWS = 100_000


def pieces_of(source: Input, boundary: gpd.GeoSeries | None) -> Iterator[gpd.GeoDataFrame]:
    """At least the stands within the district's `bounds`. A Forest Centre file is one piece."""
    path, bounds = source.path, source.district and source.district.bounds
    assert path is not None
    frame = read_forest_centre(path, source.layer, source.crs, boundary, uses_fid(source))
    if frame is not None:
        yield frame.assign(**{ROW: np.arange(1, len(frame) + 1)})
        return
    with opened_layer(path, source.layer) as layer:
        is_parquet = layer.file.suffix.lower() in PARQUET
        crs = None
        for piece in (
            _of_parquet(layer) if is_parquet else _of_gdal(layer, source, boundary, bounds)
        ):
            if uses_fid(source) and FID not in (str(name).lower() for name in piece.columns):
                piece.insert(0, FID, piece.index.to_numpy())
            if shapely.get_num_coordinates(piece.geometry.to_numpy()).any():
                extent = (source.district and source.district.extent) or piece.total_bounds
                crs = crs or settled_crs(piece.crs, source.crs, extent, str(path))
                yield piece.reset_index(drop=True).set_crs(crs, allow_override=True)


def _of_gdal(
    layer: Layer, source: Input, boundary: gpd.GeoSeries | None, bounds: Any
) -> Iterator[gpd.GeoDataFrame]:
    info, estate = layer_info(layer, measured=boundary is not None), None
    if boundary is not None and info["total_bounds"] is not None:
        with quietly():
            crs = settled_crs(info["crs"], source.crs, info["total_bounds"], source.name)
        estate = tuple(reprojected(boundary, crs).total_bounds)
    every = np.sort(_feature_ids(layer, estate))
    for first in count(0, PIECE_ROWS):
        part = {"bbox": bounds or estate, "skip_features": first, "max_features": PIECE_ROWS}
        if first >= len(every) and part["bbox"] == estate:
            return
        rows = with_key(read_rows(layer, info, source.encoding, **part), info)
        rows[ROW] = np.searchsorted(every, rows.index) + 1
        yield rows[np.isin(rows.index, every)]
        if len(rows) < PIECE_ROWS:
            return


def _feature_ids(layer: Layer, bbox: Any) -> Any:
    if bbox is not None:
        return pyogrio.read_bounds(layer.source, layer.name, bbox=bbox)[0]
    options = {"columns": [], "read_geometry": False, "return_fids": True}
    return pyogrio.raw.read(layer.source, layer.name, **options)[1]


def _of_parquet(layer: Layer) -> Iterator[gpd.GeoDataFrame]:
    first = 0
    with Path(layer.source).open("rb") as file:
        table = pyarrow.parquet.ParquetFile(file)
        for batch in table.iter_batches(PIECE_ROWS):
            piece = io.BytesIO()  # a file of its own, to be read as the whole would be
            rows = pa.Table.from_batches([batch], table.schema_arrow)
            pyarrow.parquet.write_table(rows, piece, compression="none")
            place = np.arange(first, first := first + len(batch))
            yield parquet_rows(piece, spatial=True).set_axis(place).assign(**{ROW: place + 1})
