"""How far each unit is from the nearest road or landing."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import warn
from forestgis.read.crs import ASK, reprojected
from forestgis.read.layers import CHOOSE_LAYER
from forestgis.read.vector import read_layer
from forestgis.units.forest import Forest

_SURROUNDINGS = 20_000  # m; of a large road layer, only so much around the forest is read
_REMEDIES = {
    CHOOSE_LAYER: 'Choose one with roads_layer = "…" under [simulator].',
    ASK: 'Give the system of the roads with roads_crs = "EPSG:…" under [simulator].',
    "Give a layer of polygons.": "Give a layer of roads or landings.",
}


def road_distances(forest: Forest, path: Path, layer: str | None, crs: str | None) -> Array:
    """Metres in a straight line from a point inside each unit."""
    forest.require_shapes("The distance to a road", "Remove roads under [simulator].")
    try:
        roads = _roads(forest, path, layer, crs)
    except InputError as error:
        message = str(error)
        for theirs, ours in _REMEDIES.items():
            message = message.replace(theirs, ours)
        raise InputError(message) from None
    while (shapely.get_type_id(roads) >= shapely.GeometryType.MULTIPOINT).any():
        roads = shapely.get_parts(roads)
    roads = roads[~shapely.is_empty(roads)]
    points = shapely.point_on_surface(forest.solid_shapes)
    (found, _), metres = shapely.STRtree(_pieces(roads), node_capacity=4).query_nearest(
        points, return_distance=True, all_matches=False
    )
    distances = np.zeros(len(forest))
    distances[found] = metres
    if len(areas := roads[shapely.get_dimensions(roads) == 2]):
        distances[shapely.STRtree(points).query(areas, "contains")[1]] = 0
    return distances


def _roads(forest: Forest, path: Path, layer: str | None, crs: str | None) -> Array:
    """In metres."""
    margin = np.array([-1, -1, 1, 1]) * _SURROUNDINGS
    near = forest.plane.to_crs(shapely.box(*shapely.total_bounds(forest.shapes) + margin))
    within, fallback = gpd.GeoSeries([near], crs=forest.plane.crs), forest.source.crs
    try:
        rows = read_layer(path, layer, crs, within=within, fallback_crs=fallback)
    except InputError:  # perhaps only because nothing is near
        rows = read_layer(path, layer, crs, fallback_crs=fallback)
    blank = shapely.get_num_coordinates(rows.geometry.to_numpy()) == 0
    if blank.any():
        warn(f"{path}: rows {listed(rows.index[blank] + 1)} have no shape, and count as no road.")
    shapes = reprojected(rows.geometry[~blank].force_2d(), forest.plane.crs)
    return np.asarray(forest.plane.to_metres(shapes.to_numpy()))


def _pieces(roads: Array) -> Array:
    """Landings and single straight stretches, as a spatial index is no help with long lines."""
    dimensions = shapely.get_dimensions(roads)
    lines = np.concatenate([roads[dimensions == 1], shapely.get_rings(roads[dimensions == 2])])
    xy, line = shapely.get_coordinates(lines, return_index=True)
    stretches = np.stack([xy[:-1], xy[1:]], axis=1)[line[:-1] == line[1:]]
    return np.concatenate([roads[dimensions == 0], shapely.linestrings(stretches)])
