"""The stands of one district, each whole."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis import limits
from forestgis.arrays import Array
from forestgis.notices import quietly
from forestgis.read.columns import find_column
from forestgis.read.crs import reprojected
from forestgis.read.districts import Divider, require_units
from forestgis.read.geometry import polygons_of, valid_polygons
from forestgis.read.join import joined
from forestgis.read.pieces import ROW, pieces_of
from forestgis.settings.sources import Input


def read_district(source: Input, boundary: gpd.GeoSeries | None) -> gpd.GeoDataFrame:
    """In the order of the whole, with the column `ROW`."""
    divider, parts = Divider(source), []
    for piece in pieces_of(source, boundary):
        shapes = None if divider.column else planned_shapes(piece, boundary)
        parts.append(piece[districts_of_stands(piece, shapes, divider) == divider.way.name])
        limits.refuse_large_district(divider.way.name, sum(map(len, parts)))
    require_units(sum(map(len, parts)), source)
    return pd.concat([part for part in parts if len(part)]).sort_values(ROW)


def planned_shapes(stands: gpd.GeoDataFrame, boundary: gpd.GeoSeries | None) -> Array:
    """Valid, and cut to the boundary."""
    shapes = valid_polygons(shapely.force_2d(stands.geometry.to_numpy()))
    if boundary is not None:
        outline = reprojected(boundary, stands.crs).union_all()
        shapely.prepare(outline)
        reached = shapely.intersects(outline, shapes)
        cut = reached & ~shapely.covers(outline, shapes)
        shapes[cut] = polygons_of(shapely.intersection(shapes[cut], outline))
        shapes[~reached] = shapely.Polygon()
    return shapes


def districts_of_stands(stands: gpd.GeoDataFrame, shapes: Array | None, divider: Divider) -> Array:
    """By the column, or else by a point in the middle of each of `shapes`."""
    source = divider.source
    if divider.column:
        if source.join and not find_column(divider.column, map(str, stands), source.name):
            with quietly():
                stands = joined(stands, source)
        return np.asarray(divider.by_column(stands), dtype=object)
    assert shapes is not None
    solid, names = shapely.area(shapes) > 0, np.full(len(stands), "", object)
    xy = shapely.get_coordinates(shapely.point_on_surface(shapes[solid]))
    names[solid] = divider.by_place(xy, stands.crs)
    return names
