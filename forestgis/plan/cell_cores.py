"""Core area on a lattice of cells: each neighbour shades the same part of every whole cell."""

from dataclasses import dataclass

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.units.whole_cells import WholeCells

# Two Fibonacci numbers, which spread a cell's points evenly and give each a row and a column.
_POINTS, _STRIDE = 377, 233
_OFF_PLACE = 0.01  # steps
_MOST_NEIGHBOURS = 2_500
_MOST_PLACES_A_UNIT = 30


@dataclass(frozen=True)
class CellCores:
    """Places are positions in a flat grid with a margin, so that an offset leads to a neighbour."""

    size: int
    place: Array  # by unit; of a cut cell, only to within a step
    offsets: Array
    shades: Array  # offset × word: a bit for each point within the edge width of that neighbour
    is_regular: Array  # the unit and all within its reach are whole cells
    near_irregular: Array

    @classmethod
    def of(cls, shapes: Array, sides: int, width: float) -> "CellCores | None":
        """None unless the whole cells lie on one lattice, and fill enough of it."""
        cells = WholeCells.among(shapes, sides)
        if cells is None or (2 * width / np.abs(cells.steps).min()) ** 2 > _MOST_NEIGHBOURS:
            return None
        centres, is_cut = np.empty(len(shapes), complex), np.ones(len(shapes), bool)
        centres[cells.units], is_cut[cells.units] = cells.corners.mean(axis=1), False
        inner = shapely.get_coordinates(shapely.point_on_surface(shapes[is_cut]))
        centres[is_cut] = inner.view(complex).ravel()
        steps = cells.in_steps(centres - centres[cells.units[0]])
        places = np.rint(steps).astype(np.int64)
        around, neighbours = cells.around(width)
        margin = around.max() + 1
        shape = np.ptp(places, axis=0) + 2 * margin + 1
        is_off = np.abs(steps - places)[cells.units].max() > _OFF_PLACE
        if is_off or shape.prod() > _MOST_PLACES_A_UNIT * len(shapes) + (4 * margin) ** 2:
            return None
        strides = np.array([shape[1], 1])
        place = (places - places.min(axis=0) + margin) @ strides

        def near(units: Array) -> Array:
            if not units.any():
                return units
            from scipy.ndimage import maximum_filter

            grid = np.zeros(shape, bool)
            grid.ravel()[place[units]] = True
            return np.asarray(maximum_filter(grid, 2 * margin + 1).ravel()[place])

        shaded = shapely.dwithin(neighbours[:, None], _points(cells), width)
        order = np.argsort(-shaded.sum(axis=1))[: shaded.any(axis=1).sum()]
        shades = np.packbits(np.pad(shaded[order], ((0, 0), (0, -_POINTS % 64))), axis=1)
        irregular = near(is_cut)
        offsets = around[order] @ strides
        return cls(
            shape.prod(), place, offsets, shades.view(np.uint64), ~irregular, near(irregular)
        )

    def shares(self, member: Array) -> Array:
        """The share of each regular member that is core; 0 for all other units."""
        outside = np.zeros(self.size, bool)
        outside[self.place[~member]] = True
        units = np.flatnonzero(member & self.is_regular)
        is_total = np.bitwise_count(self.shades).sum(axis=1) == _POINTS
        for offset in self.offsets[is_total]:
            units = units[~outside[self.place[units] + offset]]
        place, shaded = self.place[units], np.zeros((len(units), self.shades.shape[1]), np.uint64)
        for offset, shade in zip(self.offsets[~is_total], self.shades[~is_total], strict=True):
            shaded[np.flatnonzero(outside[place + offset])] |= shade
        shares = np.zeros(len(member))
        shares[units] = 1 - np.bitwise_count(shaded).sum(axis=1) / _POINTS
        return shares


def _points(cells: WholeCells) -> Array:
    """Spread over the parallelogram of two steps, and moved by whole steps into the model cell."""
    number = np.arange(_POINTS)
    steps = (np.column_stack([number, number * _STRIDE % _POINTS]) + 0.5) / _POINTS
    points = steps @ cells.steps[:2]
    places, shapes = cells.around(0)
    holder = shapely.distance(shapes[:, None], shapely.points(points.real, points.imag)).argmin(0)
    points -= places[holder] @ cells.steps[:2]
    return np.asarray(shapely.points(points.real, points.imag))
