"""The least groups of cells that hold a circle of a given width."""

from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.units.forest import Forest


@dataclass(frozen=True)
class Footprints:
    """Footprint f is the units `units[starts[f]:starts[f + 1]]`.

    A unit is wide enough when all of one of its footprints is treated like it. A unit that is in
    no footprint is always wide enough.
    """

    starts: Array
    units: Array


NO_FOOTPRINTS = Footprints(np.zeros(1, np.int64), np.empty(0, np.int32))


def footprints(forest: Forest, width: float) -> Footprints:
    """From a fine grid of circles."""
    import shapely

    from forestgis.arrays import starts_of

    shapes, step = forest.solid_shapes, np.sqrt(np.median(forest.area_ha) * 1e4)
    corners = np.unique(shapely.get_coordinates(shapes).round(2), axis=0)
    inner = shapely.buffer(forest.outline, -width / 2)
    shapely.prepare(inner)
    xy = corners[shapely.contains_xy(inner, *corners.T)]
    point, unit = shapely.STRtree(shapes).query(shapely.points(xy), "dwithin", distance=width / 2)
    return Footprints(starts_of(np.bincount(point)), unit.astype(np.int32))
