"""H3 cells over a forest."""

import math

import numpy as np
import pyproj
import shapely

from forestgis.arrays import Array, owners_of, starts_of
from forestgis.read.crs import Plane, question_shift
from forestgis.settings.sources import Units
from forestgis.units.coverage import clip_cells, snapped

_DEFAULT_RESOLUTION = 11


def resolution_for(layout: Units) -> tuple[int, float]:
    """The resolution that was asked for or is nearest the cell area, and its nominal m²."""
    import h3

    areas = [h3.average_hexagon_area(resolution, "m^2") for resolution in range(16)]
    resolution = layout.h3_resolution
    if resolution is None and layout.cell_area:
        resolution = int(np.argmin(np.abs(np.log(areas) - math.log(layout.cell_area))))
    resolution = _DEFAULT_RESOLUTION if resolution is None else resolution
    return resolution, areas[resolution]


def h3_cells(
    outline: shapely.Geometry, plane: Plane, resolution: int
) -> tuple[Array, Array, Array]:
    """The H3 indexes, the cells cut to the outline, and the whole cells, in metres."""
    import h3

    question_shift(plane.crs, pyproj.CRS(4326))
    # H3 lists cells by their centres, so the outline is widened by more than a cell's radius.
    edge = h3.average_hexagon_edge_length(resolution, "m")
    reach = shapely.buffer(shapely.simplify(outline, edge / 4), 2 * edge, quad_segs=3)
    ids = np.array(sorted(h3.geo_to_cells(shapely.transform(reach, plane.lon_lat), resolution)))
    rings = list(map(h3.cell_to_boundary, ids.tolist()))
    corners = plane.from_lon_lat(np.concatenate(rings)[:, ::-1])
    owner = owners_of(starts_of(np.fromiter(map(len, rings), np.int64)))
    cells = shapely.polygons(shapely.linearrings(corners, indices=owner))
    shapes, _ = clip_cells(cells, outline)
    inside = np.flatnonzero(~shapely.is_empty(shapes))
    shapes = snapped(shapes[inside])
    solid = shapely.area(shapes) > 0
    return ids[inside[solid]].astype(object), shapes[solid], cells[inside[solid]]
