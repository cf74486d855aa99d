"""A working copy of the units in which neighbours meet exactly."""

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import warn
from forestgis.read.geometry import polygons_of, valid_polygons
from forestgis.units.edges import is_exact_coverage

_DUPLICATE_SHARE = 0.5
CELL_SNAP = 0.001  # metres
_TILE_CELLS = 24


def clean_stands(shapes: Array, ids: Array, tolerance: float, origin: str) -> tuple[Array, Array]:
    """The clean coverage, and each stand's square metres with no real overlap counted twice."""
    area = shapely.area(shapes)
    if is_exact_coverage(shapes, tolerance):
        return shapes, area
    overlapping = _overlapping_stands(shapes, area, ids, tolerance, origin)
    clean = shapely.coverage_clean(shapes, gap_width=tolerance, snapping_distance=tolerance / 2)
    clean = valid_polygons(clean)
    shrunk = overlapping & ~shapely.is_empty(clean)
    return clean, np.where(shrunk, np.minimum(area, shapely.area(clean)), area)


def _overlapping_stands(
    shapes: Array, area: Array, ids: Array, tolerance: float, origin: str
) -> Array:
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    one, other = one[one < other], other[one < other]
    common = polygons_of(shapely.intersection(shapes[one], shapes[other]))
    wide = shapely.area(shapely.buffer(common, -max(tolerance, CELL_SNAP) / 2, quad_segs=1)) > 0
    one, other, overlap = one[wide], other[wide], shapely.area(common[wide])
    pairs = np.array([f"{a} and {b}" for a, b in zip(ids[one], ids[other], strict=True)])
    doubled = overlap > _DUPLICATE_SHARE * np.minimum(area[one], area[other])
    if doubled.any():
        raise InputError(
            f"{origin}: these stands lie mostly on top of each other: {listed(pairs[doubled])}. "
            "Delete the duplicate, or cut one out of the other, so that no hectare counts twice."
        )
    if len(pairs):
        warn(
            f"{origin}: {counted(len(pairs), 'overlap')} wider than {figure(tolerance)} m, "
            f"{figure(overlap.sum() / 1e4)} ha in all, counted for one stand only: "
            f"{listed(pairs[np.argsort(-overlap)], 4)}."
        )
    return np.isin(np.arange(len(shapes)), [one, other])


def clip_cells(cells: Array, outline: shapely.Geometry) -> tuple[Array, Array]:
    """The cells cut to the outline (empty if outside), and which of them were cut."""
    shapely.prepare(outline)
    clipped = cells.copy()
    cut = ~shapely.covers(outline, cells)
    outside = np.zeros(len(cells), bool)
    outside[cut] = ~shapely.intersects(outline, cells[cut])
    clipped[outside] = shapely.Polygon()
    edge = np.flatnonzero(cut & ~outside)
    if len(edge) == 0:
        return clipped, cut
    # An overlay costs as much as the outline is long, so each tile gets its own piece of it.
    bounds = shapely.bounds(cells[edge])
    size = float(np.max(bounds[:, 2:] - bounds[:, :2]))
    tiles, tile = np.unique(bounds[:, :2] // (_TILE_CELLS * size), axis=0, return_inverse=True)
    corner = tiles * _TILE_CELLS * size
    frames = shapely.box(*(corner - size).T, *(corner + (_TILE_CELLS + 2) * size).T)
    local = polygons_of(shapely.intersection(outline, frames))
    clipped[edge] = polygons_of(shapely.intersection(cells[edge], local[tile.ravel()]))
    return clipped, cut


def snapped(shapes: Array) -> Array:
    """Cells whose shared corners differed by rounding error now share them exactly."""
    return valid_polygons(shapely.coverage_clean(shapes, snapping_distance=CELL_SNAP))


def dissolved(shapes: Array, labels: Array, keep_corners: bool = False) -> Array:
    """One valid shape for each label from 0 up; units labelled -1 are left out.

    With `keep_corners`, the result is again a coverage whose neighbours share every corner.
    """
    members = np.flatnonzero(labels >= 0)
    members = members[np.argsort(labels[members], kind="stable")]
    if len(members) == 0:
        return np.empty(0, object)
    groups = shapely.geometrycollections(shapes[members], indices=labels[members])
    try:
        merged = shapely.coverage_union_all(groups[:, None], axis=1)
        failed = ~shapely.is_valid(merged)
    except shapely.errors.GEOSException:
        merged, failed = groups.copy(), np.ones(len(groups), bool)
    merged[failed] = shapely.union_all(groups[failed][:, None], axis=1)
    if not keep_corners:
        merged = shapely.simplify(merged, 0, preserve_topology=False)
    return valid_polygons(merged)
