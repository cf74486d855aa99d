"""Where the centre of a circle can lie inside a set of cells."""

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.units.coverage import dissolved

_TILE_CELLS = 12


def eroded_around(tree: shapely.STRtree, cells: Array, radius: float, reach: float) -> Array:
    """For each of `cells`, the tree's shapes dissolved and buffered inward by `radius`.

    It is complete only within `reach` of that cell: a buffer costs more than its length, so each
    tile of cells gets a piece of its own.
    """
    shapes, margin = tree.geometries, 1.05 * (radius + reach)
    bounds = shapely.bounds(shapes[cells])
    size = max(_TILE_CELLS * float(np.max(bounds[:, 2:] - bounds[:, :2])), 4 * margin)
    tiles, tile = np.unique(bounds[:, :2] // size, axis=0, return_inverse=True)
    low, high = np.full(tiles.shape, np.inf), np.full(tiles.shape, -np.inf)
    np.minimum.at(low, tile, bounds[:, :2])
    np.maximum.at(high, tile, bounds[:, 2:])
    frame, near = tree.query(shapely.box(*(low - margin).T, *(high + margin).T))
    eroded = shapely.buffer(dissolved(shapes[near], frame), -radius)
    shapely.prepare(eroded)
    return np.asarray(eroded[tile])
