"""The cells of a raster: where they lie, and windows on them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
from affine import Affine

from forestgis.arrays import Array
from forestgis.read.crs import reprojected_bounds


@dataclass(frozen=True)
class Grid:
    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        height, width = self.shape
        x, y = self.xy(np.array([0, 0, width, width]), np.array([0, height, 0, height]))
        return x.min(), y.min(), x.max(), y.max()

    def bounds_in(self, crs: pyproj.CRS) -> Any:
        return reprojected_bounds(self.bounds, self.crs, crs)

    def xy(self, column: Array, row: Array) -> tuple[Array, Array]:
        return _applied(self.transform, column, row)

    def window_on(self, bounds: Any, margin: int = 0, clip: bool = True) -> tuple["Grid", int, int]:
        """The cells that cover `bounds`, with their first row and column."""
        west, south, east, north = bounds
        corners = np.array([west, west, east, east]), np.array([south, north, south, north])
        spans = []
        for values, size in zip(_applied(~self.transform, *corners)[::-1], self.shape, strict=True):
            low = math.floor(values.min() + 1e-6) - margin
            high = math.ceil(values.max() - 1e-6) + margin
            low, high = (max(low, 0), min(high, size)) if clip else (low, high)
            spans.append((low, max(high - low, 0)))
        (row, height), (column, width) = spans
        return self.part(row, column, (height, width)), row, column

    def part(self, row: int, column: int, shape: tuple[int, int]) -> "Grid":
        x, y = self.xy(np.array(column), np.array(row))
        t = self.transform
        return Grid(self.crs, Affine(t.a, t.b, x, t.d, t.e, y), shape)


def _applied(t: Affine, x: Array, y: Array) -> tuple[Array, Array]:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f
