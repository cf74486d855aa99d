"""The part of each patch that is farther than an edge width from every unit outside its class."""

from functools import cached_property

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.plan.chosen import group_sums
from forestgis.units.core_pieces import sample_points
from forestgis.units.coverage import dissolved
from forestgis.units.forest import Forest

EXACT_UP_TO_UNITS = 30_000
_STEPS_PER_WIDTH = 5


class CoreAreas:
    def __init__(self, forest: Forest, edge_width: float) -> None:
        self.forest, self.width = forest, edge_width

    def of(self, labels: Array, patches: Array) -> Array:
        """Hectares. Buffers are exact but slow on long outlines, so large forests are sampled."""
        if (labels >= 0).all() or (labels < 0).all():
            return group_sums(labels, self.forest.area_ha)
        if len(labels) > EXACT_UP_TO_UNITS:
            return self._sampled(labels, patches)
        others = shapely.get_parts(dissolved(self.forest.solid_shapes, np.where(labels < 0, 0, -1)))
        edge = shapely.union_all(shapely.buffer(others, self.width))
        return np.asarray(shapely.area(shapely.difference(patches, edge)) / 1e4)

    @cached_property
    def _points(self) -> tuple[Array, Array, Array]:
        return sample_points(self.forest.solid_shapes, self.forest.area_ha, self.width)

    def _sampled(self, labels: Array, patches: Array) -> Array:
        from scipy.spatial import KDTree

        # The nearest point of the other units is on one that borders a patch or the outside.
        forest, pairs = self.forest, self.forest.neighbours
        outside = (labels[pairs.a] < 0) & (labels[pairs.b] < 0)
        ends = np.append(pairs.a[outside], pairs.b[outside])
        enclosed = np.bincount(ends, np.tile(pairs.length[outside], 2), len(labels))
        rim = (labels < 0) & (shapely.length(forest.solid_shapes) - enclosed > 0.01)
        outlines = shapely.segmentize(forest.solid_shapes[rim], self.width / _STEPS_PER_WIDTH)
        tree = KDTree(shapely.get_coordinates(outlines), balanced_tree=False)
        xy, unit, share = self._points
        inside = labels[unit] >= 0
        distance, _ = tree.query(xy[inside], distance_upper_bound=self.width)
        return np.bincount(labels[unit[inside]], share[inside] * np.isinf(distance), len(patches))
