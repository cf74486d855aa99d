"""The straight edges of polygons, matched by their end points. Fast on large exact coverages."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array


@dataclass(frozen=True)
class Edges:
    """Each edge runs with its polygon on the left."""

    unit: Array
    other: Array  # the unit that has the same edge the other way round, or -1
    length: Array

    @classmethod
    def of(cls, shapes: Array) -> "Edges":
        parts, owner = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        vertex, _ = pd.factorize(xy.view(np.complex128).ravel())
        first = np.flatnonzero((ring[:-1] == ring[1:]) & (vertex[:-1] != vertex[1:]))
        start, end = vertex[first].astype(np.int64), vertex[first + 1].astype(np.int64)
        unit = owner[part[ring[first]]]
        pair, _ = pd.factorize(np.minimum(start, end) << 32 | np.maximum(start, end))
        twins = (np.bincount(pair) == 2) & (np.bincount(pair, start < end) == 1)
        other = np.where(twins[pair], np.bincount(pair, unit).astype(np.int64)[pair] - unit, -1)
        return cls(unit, other, np.hypot(*(xy[first + 1] - xy[first]).T))


def is_exact_coverage(shapes: Array, gap_width: float) -> bool:
    """True if nothing overlaps and no gap is this narrow.

    A fault must run along an unmatched edge, so only the units at those need GEOS's test.
    """
    edges = Edges.of(shapes)
    rim = np.unique(edges.unit[edges.other < 0])
    near = np.unique(shapely.STRtree(shapes).query(shapes[rim], "dwithin", distance=gap_width)[1])
    return bool(shapely.coverage_is_valid(shapes[near], gap_width=gap_width))
