"""Shapes mended into valid polygons."""

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, listed
from forestgis.notices import warn

_POLYGON = shapely.GeometryType.POLYGON
_AREAS = (_POLYGON, shapely.GeometryType.MULTIPOLYGON)


def polygons_of(shapes: Array) -> Array:
    """Only the areas of each shape: lines and points that an overlay left behind are dropped."""
    shapes = np.array(shapes, dtype=object)
    mixed = np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _AREAS))
    parts, owner = shapely.get_parts(shapes[mixed], return_index=True)
    parts, nested = shapely.get_parts(parts, return_index=True)
    is_area = (shapely.get_type_id(parts) == _POLYGON) & ~shapely.is_empty(parts)
    shapes[mixed] = shapely.Polygon()
    if is_area.any():
        shapely.multipolygons(parts[is_area], indices=mixed[owner[nested[is_area]]], out=shapes)
    return shapes


def valid_polygons(shapes: Array) -> Array:
    shapes = polygons_of(shapes)
    broken = ~shapely.is_valid(shapes)
    mended = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    shapes[broken] = polygons_of(mended)
    return shapes


def mended_stands(shapes: Array, ids: Array, origin: str) -> tuple[Array, Array]:
    """Valid flat polygons, and which of them have any area."""
    broken = ~shapely.is_valid(shapes)
    shapes = valid_polygons(shapely.force_2d(shapes))
    usable = shapely.area(shapes) > 0
    if not usable.any():
        raise InputError(f"{origin} has no polygons. Give stands as areas, not points or lines.")
    if (broken & usable).any():
        repaired = ids[broken & usable]
        warn(f"{origin}: {counted(len(repaired), 'invalid shape')} repaired: {listed(repaired)}.")
    if not usable.all():
        lost = ids[~usable]
        warn(f"{origin}: {counted(len(lost), 'stand')} with no area set aside: {listed(lost)}.")
    return shapes, usable
