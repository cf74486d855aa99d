"""Core area without geometry: pieces of forest, each with the units within an edge width of it."""

from dataclasses import dataclass

import numpy as np
import shapely

from forestgis import limits
from forestgis.arrays import Array, items_of, owners_of, starts_of

_POINTS_PER_WIDTH = 5
_USUAL_POINTS = 100_000
_MOST_LINKS = 200_000_000
# Steps of the plastic-number sequence, which spreads points evenly and never lines up with a grid.
_STEPS = np.array([0.7548776662466927, 0.5698402909980532])


@dataclass(frozen=True)
class CorePieces:
    """A piece is core when all its units, `units[starts[p]:starts[p + 1]]`, are in the class."""

    area_ha: Array
    starts: Array
    units: Array


NO_PIECES = CorePieces(np.empty(0), np.zeros(1, np.int64), np.empty(0, np.int32))


def sample_points(shapes: Array, area_ha: Array, width: float) -> tuple[Array, Array, Array]:
    """Evenly spread points with their unit and their share of its hectares; every unit has some."""
    spacing = max(width / _POINTS_PER_WIDTH, np.sqrt(area_ha.sum() * 1e4 / _USUAL_POINTS))
    bounds = shapely.bounds(shapes)
    size = bounds[:, 2:] - bounds[:, :2]
    boxes = np.minimum(size.prod(axis=1), 50e4 * area_ha)  # scattered parts make a huge box
    unit = owners_of(starts_of(np.maximum(np.ceil(boxes / spacing**2), 2).astype(np.int64)))
    xy = bounds[unit, :2] + size[unit] * (np.arange(1, len(unit) + 1)[:, None] * _STEPS % 1)
    inside = shapely.contains_xy(shapes[unit], *xy.T)
    missed = np.setdiff1d(np.arange(len(shapes)), unit[inside])
    unit = np.concatenate([unit[inside], missed])
    xy = np.vstack([xy[inside], shapely.get_coordinates(shapely.point_on_surface(shapes[missed]))])
    return xy, unit, (area_ha / np.bincount(unit))[unit]


def core_pieces(shapes: Array, area_ha: Array, width: float) -> CorePieces:
    xy, _, share = sample_points(shapes, area_ha, width)
    limits.refuse_above(
        _MOST_LINKS,
        len(xy) * np.pi * width**2 / (area_ha.mean() * 1e4),
        f"Core area with an edge of {width:g} m needs {{}} links between units",
        "Use larger units or a narrower edge_width.",
    )
    point, unit = shapely.STRtree(shapes).query(shapely.points(xy), "dwithin", distance=width)
    starts = starts_of(np.bincount(point, minlength=len(xy)))
    # Points with the same units make one piece. A sum of random words tells sets apart.
    words = np.random.default_rng(0).integers(0, 2**64, len(shapes), np.uint64)
    keys = np.add.reduceat(words[unit], starts[:-1])
    _, first, piece = np.unique(keys, return_index=True, return_inverse=True)
    links, piece_starts = items_of(starts, first)
    return CorePieces(np.bincount(piece, share), piece_starts, unit[links].astype(np.int32))
