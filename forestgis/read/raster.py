"""Rasters read by window onto one grid."""

import math
from dataclasses import dataclass
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine

from forestgis import limits
from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.read.columns import CLASSES, measure_of
from forestgis.read.crs import reprojected, settled_crs
from forestgis.read.grid import Grid
from forestgis.read.raster_layers import EXTRA_CLASSES, Band, find_bands, opened
from forestgis.read.raster_values import PROTECTING, band_values
from forestgis.read.raster_warp import cell_area_ratio, warped, with_protection
from forestgis.settings.sources import Input

_SET_BOUNDARY = (
    'Cut out your estate with --boundary, or boundary = "estate.gpkg" under [input]. '
    + limits.SPLIT_IT
)


@dataclass(frozen=True)
class Cells:
    """The cells that have data, row by row."""

    grid: Grid
    row: Array
    column: Array
    values: pd.DataFrame
    ids: Array


class Rasters:
    """The layers of a source, and the grid that they are read onto, in whole or in part."""

    def __init__(self, source: Input, boundary: gpd.GeoSeries | None) -> None:
        self.source, self.bands = source, find_bands(source)
        bands = self.bands
        self._grids = {band: _grid_of(band, source) for found in bands.values() for band in found}
        for name, found in bands.items():
            _refuse_overlapping_sheets(name, found, self._grids)
        leading: list[str] = [name for name in ("volume", "age") if name in bands]
        # A mask has data only where it protects, and so cannot say where the forest is.
        masks = (*PROTECTING, "district")
        self._leading = leading or [name for name in bands if name not in masks] or [*bands]
        sheets = [self._grids[band] for band in bands[self._leading[0]]]
        self.grid = _window(sheets, boundary, source.name)
        self._estate = None if boundary is None else reprojected(boundary, self.grid.crs)

    def layer(self, name: str, grid: Grid) -> Array:
        totals = self.source.totals
        sheets = [_on_grid(band, self._grids[band], grid, totals) for band in self.bands[name]]
        return np.asarray((np.fmin if name == "may_cut" else np.fmax).reduce(sheets))

    def used(self, grid: Grid) -> Array:
        from rasterio.features import geometry_mask

        self._refuse_wide(grid)
        used = np.zeros(grid.shape, bool)
        for name in self._leading:
            used |= np.isfinite(self.layer(name, grid))
        if self._estate is not None:
            place = grid.shape, grid.transform
            used &= geometry_mask(self._estate, *place, all_touched=True, invert=True)
        return used

    def values(self, grid: Grid, row: Array, column: Array) -> pd.DataFrame:
        self._refuse_wide(grid)
        values = pd.DataFrame(
            {n: self.layer(n, grid)[row, column].astype(float).round(4) for n in self.bands}
        )
        for name in values.columns[values.isna().all()]:
            warn(
                f"{listed(band.path.name for band in self.bands[name])} has no data anywhere in "
                f"the forest, so it gives no {name}. Check its extent and its coordinate system."
            )
        return values

    def _refuse_wide(self, grid: Grid) -> None:
        what = f"{self.source.name} spans {{}} cells"
        limits.refuse_above(limits.WINDOW_CELLS, math.prod(grid.shape), what, _SET_BOUNDARY)


def read_cells(source: Input, boundary: gpd.GeoSeries | None) -> Cells:
    rasters = Rasters(source, boundary)
    grid, used = rasters.grid, rasters.used(rasters.grid)
    if not used.any():
        raise InputError(f"{source.name} has no cells with data here. Check the boundary and CRS.")
    limits.refuse_above(limits.UNITS, used.sum(), f"{source.name} has {{}} cells", _SET_BOUNDARY)
    row, column = np.nonzero(used)
    return Cells(grid, row, column, rasters.values(grid, row, column), np.arange(1, len(row) + 1))


def cells_of_layer(frame: gpd.GeoDataFrame, ids: Array) -> Cells | None:
    """A vector layer of equal squares on one grid, such as the Forest Centre's, as cells."""
    west, south, east, north = shapely.bounds(frame.geometry.array).T
    side = float(np.median(east - west))
    column, row = (west - west.min()) / side, (north.max() - north) / side
    if not (
        np.allclose([east - west, north - south], side, rtol=1e-6)
        and np.allclose(shapely.area(frame.geometry.array), side**2, rtol=1e-6)
        and np.allclose([column, row], np.round([column, row]), rtol=0, atol=1e-4)
    ):
        return None
    column, row = np.round([column, row]).astype(np.int64)
    if pd.MultiIndex.from_arrays([row, column]).has_duplicates:
        return None
    transform = Affine(side, 0, west.min(), 0, -side, north.max())
    grid = Grid(frame.crs, transform, (int(row.max()) + 1, int(column.max()) + 1))
    return Cells(grid, row, column, pd.DataFrame(frame.drop(columns=frame.geometry.name)), ids)


def _grid_of(band: Band, source: Input) -> Grid:
    with opened(band.path) as dataset:
        if dataset.transform.is_identity:
            raise InputError(f"{band.path} has no position on the map. Georeference it first.")
        if band.number > dataset.count:
            raise InputError(f"{band.path} has no band {band.number}. Correct [input.bands].")
        found = dataset.crs.to_wkt() if dataset.crs else None
        crs = settled_crs(found, source.crs, dataset.bounds, str(band.path))
        return Grid(crs, dataset.transform, dataset.shape)


def _refuse_overlapping_sheets(name: str, bands: list[Band], grids: dict[Band, Grid]) -> None:
    for one, other in combinations(bands, 2):
        a, b = (shapely.box(*grids[band].bounds_in(grids[one].crs)) for band in (one, other))
        if a.intersection(b).area > 0.1 * min(a.area, b.area):
            raise InputError(
                f"{one.path} and {other.path} could each be the {name}. Say which under "
                "[input.rasters] or [input.bands]."
            )


def _window(sheets: list[Grid], boundary: gpd.GeoSeries | None, origin: str) -> Grid:
    corners = np.array([sheet.bounds_in(sheets[0].crs) for sheet in sheets])
    whole = (*corners[:, :2].min(axis=0), *corners[:, 2:].max(axis=0))
    grid, _, _ = sheets[0].window_on(whole, clip=False)
    if boundary is not None:
        estate = reprojected(boundary, grid.crs)
        grid, _, _ = grid.window_on(estate.total_bounds)
        if 0 in grid.shape:
            raise InputError(f"The boundary lies outside {origin}. Check the CRS of both.")
        if not shapely.box(*whole).buffer(1e-9).covers(shapely.box(*estate.total_bounds)):
            warn(f"The boundary reaches beyond {origin}; only the part inside is planned.")
    return grid


def _on_grid(band: Band, own: Grid, grid: Grid, totals: bool) -> Array:
    """The band's values on `grid`, NaN where there is no data."""
    is_class = band.attribute in (*CLASSES, *EXTRA_CLASSES)
    dtype = np.float64 if is_class else np.float32
    aligned = own.window_on(grid.bounds, clip=False)[0] if own.crs == grid.crs else None
    same = aligned is not None and aligned.transform.almost_equals(
        grid.transform, 1e-4 * abs(grid.transform.a)
    )
    part, row, column = own.window_on(grid.bounds_in(own.crs), margin=0 if same else 1)
    if 0 in part.shape:
        return np.full(grid.shape, np.nan, dtype)
    limits.refuse_above(
        limits.WINDOW_CELLS, math.prod(part.shape), f"{band.path} spans {{}} cells", _SET_BOUNDARY
    )
    window = ((row, row + part.shape[0]), (column, column + part.shape[1]))
    values = band_values(band, window, dtype)
    if same:
        return values if part.shape == grid.shape else warped(values, part, grid, by_centre=True)
    how = "the class at each cell's centre" if is_class else "averaging"
    if band.attribute in (*PROTECTING, "may_cut"):
        how = "marking every cell that a marked one reaches into"
    note(f"{band.path.name} is on another grid, and was aligned by {how}.")
    result = warped(values, part, grid, by_centre=is_class)
    if totals and measure_of(band.attribute) == "volume":
        result *= cell_area_ratio(part, grid)
    return with_protection(result, band.attribute, values, part, grid)
