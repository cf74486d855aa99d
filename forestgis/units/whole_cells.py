"""The cells that are copies of one another, so that one cell's geometry can serve them all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array

_ALIKE = 0.005  # of a cell's radius; H3 cells and reprojected rasters change slowly over a forest


@dataclass(frozen=True)
class WholeCells:
    """Corners run anticlockwise from the same one in every cell, as complex numbers x + iy.

    Side k runs from corner k to the next.
    """

    units: Array
    corners: Array  # cell × corner
    model: Array  # the corners of a typical cell, about its centre

    @classmethod
    def among(cls, shapes: Array, sides: int) -> "WholeCells | None":
        units = np.flatnonzero(shapely.get_num_coordinates(shapes) == sides + 1)
        if len(units) == 0:
            return None
        corners = shapely.get_coordinates(shapes[units]).view(complex).reshape(len(units), -1)
        corners = corners[:, :-1]
        spokes = corners - corners.mean(axis=1, keepdims=True)
        area = (spokes.conj() * np.roll(spokes, -1, axis=1)).imag.sum(axis=1)
        large = np.flatnonzero(np.abs(area) >= 0.95 * np.abs(area).max())
        typical = large[np.argsort(np.abs(area[large]))[len(large) // 2]]
        model = spokes[typical, :: 1 if area[typical] > 0 else -1]
        room = _ALIKE * np.abs(model).max()
        if area[typical] == 0 or np.abs(model + np.roll(model, sides // 2)).max() > room:
            return None  # even the largest are clipped
        if np.abs(spokes.view(float) - model.copy().view(float)).max() <= room / 2:
            return cls(units, corners, model)  # as in a raster with no cut cells
        first = np.abs(spokes - model[0]).argmin(axis=1)
        order = (first[:, None] + np.where(area > 0, 1, -1)[:, None] * np.arange(sides)) % sides
        alike = np.abs(np.take_along_axis(spokes, order, 1) - model).max(axis=1) <= room
        return cls(units[alike], np.take_along_axis(corners, order, 1)[alike], model)

    @property
    def steps(self) -> Array:
        """From a cell's centre to that of its neighbour across each side."""
        return np.asarray(self.model + np.roll(self.model, -1))

    def in_steps(self, offsets: Array) -> Array:
        """Offset × 2: how many steps across side 0 and across side 1 make up each offset."""
        basis = self.steps[:2].copy().view(float).reshape(2, 2)
        return np.asarray(np.column_stack([offsets.real, offsets.imag]) @ np.linalg.inv(basis))

    def around(self, distance: float) -> tuple[Array, Array]:
        """The places (in steps) and shapes of all cells this near a model cell at 0, and more."""
        reach = distance + 2 * np.abs(self.model).max()
        most = np.ceil(np.hypot(*self.in_steps(reach * np.array([1, 1j])))).astype(int)
        places = np.indices(2 * most + 1).reshape(2, -1).T - most
        corners = (places @ self.steps[:2])[:, None] + self.model
        return places, shapely.polygons(np.dstack([corners.real, corners.imag]))

    def across(self) -> Array:
        """Side × cell: the cell that shares that whole side, or -1. A last column holds -1."""
        count, sides = self.corners.shape
        vertex, points = pd.factorize(self.corners.ravel())
        vertex = vertex.reshape(count, sides)
        found = np.full((sides, count + 1), -1, np.int32)
        for side in range(sides // 2):
            facing = side + sides // 2
            owner = np.full(len(points), -1, np.int32)
            owner[vertex[:, facing]] = np.arange(count)
            other = owner[vertex[:, side + 1]]
            shared = (other >= 0) & (vertex[other, (facing + 1) % sides] == vertex[:, side])
            one = np.flatnonzero(shared)
            found[side, one], found[facing, other[one]] = other[one], one
        return found


def sides_of(kind: str) -> int:
    return 4 if kind == "square" else 6
