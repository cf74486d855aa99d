"""Shapes as the well-known binary of multipolygons, in an Arrow column."""

import numpy as np
import pyarrow as pa
import shapely

from forestgis.arrays import Array

_BATCH = 2**16
_LITTLE_ENDIAN, _POLYGON, _MULTIPOLYGON = 1, 3, 6


def multipolygon_wkb(shapes: Array) -> pa.ChunkedArray:
    batches = [_batch(shapes[n : n + _BATCH]) for n in range(0, len(shapes), _BATCH)]
    return pa.chunked_array(batches, pa.binary())


def _batch(shapes: Array) -> pa.Array:
    """Whole cells are records of one size, which need no geometry to be made for each."""
    is_polygon = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    sizes = shapely.get_num_coordinates(shapes)
    usual = int(np.bincount(sizes).argmax())
    is_cell = is_polygon & (sizes == usual) & (sizes > 0) & ~shapely.has_z(shapes)
    is_cell &= shapely.get_num_interior_rings(shapes) == 0
    others, single = shapes[~is_cell], is_polygon[~is_cell]
    if single.any():
        others[single] = shapely.multipolygons(others[single][:, None])
    both = [_rings(shapes[is_cell], usual), pa.array(shapely.to_wkb(others), pa.binary())]
    places = np.where(is_cell, np.cumsum(is_cell), is_cell.sum() + np.cumsum(~is_cell)) - 1
    return pa.concat_arrays(both).take(places)


def _rings(polygons: Array, size: int) -> pa.Array:
    head = (_LITTLE_ENDIAN, _MULTIPOLYGON, 1, _LITTLE_ENDIAN, _POLYGON, 1, size)
    records = np.empty(
        len(polygons), [("head", "u1,<u4,<u4,u1,<u4,<u4,<u4"), ("xy", "<f8", (size, 2))]
    )
    records["head"] = head
    records["xy"] = shapely.get_coordinates(polygons).reshape(len(polygons), size, 2)
    starts = np.arange(len(records) + 1, dtype=np.int32) * records.itemsize
    buffers = [None, pa.py_buffer(starts), pa.py_buffer(records.view(np.uint8))]
    return pa.Array.from_buffers(pa.binary(), len(records), buffers)
