"""The cells of one district, read by window and numbered as in the whole raster."""

from collections.abc import Iterator
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from forestgis import limits
from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import quietly
from forestgis.read.districts import Divider, names_in, require_units
from forestgis.read.grid import Grid
from forestgis.read.raster import Cells, Rasters
from forestgis.settings.sources import Input

STRIP_CELLS = 2_000_000


class Strip(NamedTuple):
    """Whole rows of the raster, and the cells with data there, by their places in the whole."""

    grid: Grid
    top: int
    row: Array
    column: Array


def strips_of(rasters: Rasters, top: int = 0, bottom: int | None = None) -> Iterator[Strip]:
    height, width = rasters.grid.shape
    bottom, step = height if bottom is None else bottom, max(STRIP_CELLS // width, 1)
    for first in range(top, bottom, step):
        grid = rasters.grid.part(first, 0, (min(step, bottom - first), width))
        with quietly():
            row, column = np.nonzero(rasters.used(grid))
        yield Strip(grid, first, row + first, column)


def values_in(strip: Strip, rasters: Rasters, name: str) -> Array:
    found = next((band for band in rasters.bands if band == name.lower()), None)
    if found is None:
        raise InputError(
            f"{rasters.source.name} has no raster '{name}' (it has {listed(rasters.bands, 20)}). "
            'Name a raster of district numbers as district = "…" under [input.rasters], or give '
            "--districts a layer of polygons, or use --district-size."
        )
    with quietly():
        return np.asarray(rasters.layer(found, strip.grid)[strip.row - strip.top, strip.column])


def centres_in(strip: Strip, rasters: Rasters) -> Array:
    return np.column_stack(rasters.grid.xy(strip.column + 0.5, strip.row + 0.5))


def districts_of_cells(strip: Strip, rasters: Rasters, divider: Divider) -> pd.Categorical:
    if divider.column:
        return names_in(values_in(strip, rasters, divider.column).astype(float).round(4))
    return divider.by_place(centres_in(strip, rasters), rasters.grid.crs)


def read_district_cells(source: Input, boundary: gpd.GeoSeries | None) -> Cells:
    rasters, divider = Rasters(source, boundary), Divider(source)
    way, whole = divider.way, rasters.grid
    window, top, left = whole.window_on(way.bounds or whole.bounds)
    start, before = (0, 0) if way.cells_above is None else (top, way.cells_above)
    found = [np.zeros((3, 0), np.int64)]
    for strip in strips_of(rasters, start, top + window.shape[0]):
        near = np.flatnonzero(
            (strip.row >= top) & (strip.column >= left) & (strip.column < left + window.shape[1])
        )
        part = strip._replace(row=strip.row[near], column=strip.column[near])
        ours = districts_of_cells(part, rasters, divider) == way.name
        found.append(np.stack([part.row, part.column, before + 1 + near])[:, ours])
        before += len(strip.row)
        limits.refuse_large_district(way.name, sum(cells.shape[1] for cells in found))
    row, column, ids = np.concatenate(found, axis=1)
    require_units(len(ids), source)
    top, left = int(row.min()), int(column.min())
    row, column = row - top, column - left
    grid = whole.part(top, left, (int(row.max()) + 1, int(column.max()) + 1))
    return Cells(grid, row, column, rasters.values(grid, row, column), ids)
