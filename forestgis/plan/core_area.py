"""The part of each patch that is farther than an edge width from every unit outside its class."""

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.plan.cell_cores import CellCores
from forestgis.plan.chosen import group_sums
from forestgis.units.core_pieces import sample_points
from forestgis.units.coverage import dissolved
from forestgis.units.forest import Forest
from forestgis.units.whole_cells import sides_of

EXACT_UP_TO_UNITS = 30_000
_STEPS_PER_WIDTH = 5


class CoreAreas:
    """Buffers are exact but slow on long outlines, so large forests are sampled."""

    def __init__(self, forest: Forest, edge_width: float) -> None:
        self.forest, self.width = forest, edge_width
        self._is_exact = len(forest) <= EXACT_UP_TO_UNITS
        if self._is_exact:
            return
        shapes, self._cells = forest.solid_shapes, None
        if forest.is_cells:
            self._cells = CellCores.of(shapes, sides_of(forest.kind), edge_width)
        units = np.flatnonzero(~self._cells.is_regular) if self._cells else np.arange(len(forest))
        self._points = None
        if len(units):
            xy, unit, share = sample_points(shapes[units], forest.area_ha[units], edge_width)
            self._points = xy, units[unit], share

    def of(self, labels: Array, patches: Array) -> Array:
        """Hectares."""
        area = self.forest.area_ha
        if (labels >= 0).all() or (labels < 0).all():
            return group_sums(labels, area)
        if not self._is_exact:
            shares = self._cells.shares(labels >= 0) if self._cells else 0
            return group_sums(labels, shares * area + self._sampled(labels < 0))
        others = shapely.get_parts(dissolved(self.forest.solid_shapes, np.where(labels < 0, 0, -1)))
        edge = shapely.union_all(shapely.buffer(others, self.width))
        return np.asarray(shapely.area(shapely.difference(patches, edge)) / 1e4)

    def _sampled(self, is_other: Array) -> Array:
        """Hectares by unit, for those that the lattice does not serve."""
        if self._points is None:
            return np.zeros(len(is_other))
        from scipy.spatial import KDTree

        # The nearest point of the other units is on one that borders a patch or the outside.
        shapes, pairs = self.forest.solid_shapes, self.forest.neighbours
        outside = is_other[pairs.a] & is_other[pairs.b]
        ends = np.append(pairs.a[outside], pairs.b[outside])
        enclosed = np.bincount(ends, np.tile(pairs.length[outside], 2), len(shapes))
        near = np.flatnonzero(is_other & self._cells.near_irregular if self._cells else is_other)
        rim = near[shapely.length(shapes[near]) - enclosed[near] > 0.01]
        outlines = shapely.segmentize(shapes[rim], self.width / _STEPS_PER_WIDTH)
        tree = KDTree(shapely.get_coordinates(outlines), balanced_tree=False)
        xy, unit, share = self._points
        inside = ~is_other[unit]
        distance, _ = tree.query(xy[inside], distance_upper_bound=self.width)
        return np.bincount(unit[inside], share[inside] * np.isinf(distance), len(shapes))
