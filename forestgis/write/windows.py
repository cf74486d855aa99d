"""The parts of the world that a map shows: one window, or several for a scattered estate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from forestgis.arrays import Array

_MOST_WINDOWS = 11
_WORTHWHILE_ZOOM = 2.0
_SPARSE = 0.02  # of the map's area, covered by forest
_MARGIN = 0.07


@dataclass(frozen=True)
class Windows:
    """Bounds in metres. Several windows are drawn in a grid, after an overview of the whole."""

    whole: Array
    parts: list[Array]

    @property
    def grid(self) -> tuple[int, int]:
        columns = math.ceil(math.sqrt(len(self.parts) + 1))
        return math.ceil((len(self.parts) + 1) / columns), columns


def padded(bounds: Array, least_size: float = 0) -> Array:
    """Also made less slender, so that there is room for the scale bar."""
    centre, size = (bounds[:2] + bounds[2:]) / 2, bounds[2:] - bounds[:2]
    size = np.maximum(np.maximum(size, 0.5 * size.max()) + 2 * _MARGIN * size.max(), least_size)
    return np.concatenate([centre - size / 2, centre + size / 2])


def windows_on(outline: shapely.Geometry, subject: Array | None = None) -> Windows:
    """With the shapes of a `subject`, only the pieces of the forest that hold it are enlarged."""
    whole, pieces = np.array(outline.bounds), shapely.get_parts(outline)
    span = np.max(whole[2:] - whole[:2])
    if len(pieces) == 1 or len(pieces) > 5_000 or outline.area > _SPARSE * span**2:
        return Windows(padded(whole), [])
    if subject is not None:
        pieces = pieces[np.unique(shapely.STRtree(subject).query(pieces, "intersects")[0])]
    boxes = shapely.bounds(pieces)
    best, best_zoom = np.empty((0, 4)), _WORTHWHILE_ZOOM
    for labels in _groupings(boxes):
        groups = [boxes[labels == label] for label in np.unique(labels)]
        parts = np.array(
            [[*group[:, :2].min(axis=0), *group[:, 2:].max(axis=0)] for group in groups]
        )
        zoom = span / np.max(parts[:, 2:] - parts[:, :2]) / math.ceil(math.sqrt(len(parts) + 1))
        if zoom > 1.1 * best_zoom:
            best, best_zoom = parts, zoom
    size = (1 + 4 * _MARGIN) * np.max(best[:, 2:] - best[:, :2], initial=0)
    return Windows(padded(whole), [padded(part, size) for part in best[np.argsort(-best[:, 3])]])


def _groupings(boxes: Array) -> Iterator[Array]:
    """Each box's group, for ever more groups."""
    if len(boxes):
        yield np.ones(len(boxes))
    if len(boxes) > 1:
        from scipy.cluster.hierarchy import fcluster, linkage

        tree = linkage((boxes[:, :2] + boxes[:, 2:]) / 2, "complete", "chebyshev")
        for count in range(2, min(len(boxes), _MOST_WINDOWS) + 1):
            yield fcluster(tree, count, "maxclust")
