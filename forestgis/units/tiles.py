"""Compact parts of a large forest, which the search can take one by one."""

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.units.forest import Forest

LEAST_TILED_UNITS, _TILE_UNITS = 4_000, 16_000
VAST_UNITS = 50_000  # from here, a search of the whole forest at once takes too long


def tiles_of(forest: Forest) -> Array:
    """Columns of equal numbers of units, each cut into tiles of equal numbers. All 0 if small."""
    if len(forest) < LEAST_TILED_UNITS or not forest.has_shapes:
        return np.zeros(len(forest), np.int32)
    x, y = shapely.bounds(forest.solid_shapes)[:, :2].round(2).T
    count = max(len(forest) / _TILE_UNITS, 2)
    columns = int(np.clip(np.sqrt(count * (x.std() + 1) / (y.std() + 1)).round(), 1, count))
    rows, tiles = max(round(count / columns), 1), _parts(x, columns)
    for column in np.unique(tiles)[::-1]:
        inside = tiles == column
        tiles[inside] = column * rows + _parts(y[inside], rows)
    return (np.cumsum(np.bincount(tiles) > 0) - 1)[tiles].astype(np.int32)


def _parts(places: Array, count: int) -> Array:
    """Equal places stay together, so that a grid is cut along straight lines."""
    return np.searchsorted(np.quantile(places, np.arange(1, count) / count), places, "right")
