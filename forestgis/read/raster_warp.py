"""A layer brought from its own grid to the forest's."""

import geopandas as gpd
import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.read.crs import reprojected, warp_options
from forestgis.read.grid import Grid
from forestgis.read.raster_values import protects

_TOUCH = 1e-3  # of a cell's side: a narrower overlap is only a shared edge


def warped(values: Array, own: Grid, grid: Grid, by_centre: bool) -> Array:
    from rasterio.warp import Resampling, reproject

    result = np.full(grid.shape, np.nan, values.dtype)
    reproject(
        values,
        result,
        src_transform=own.transform,
        dst_transform=grid.transform,
        src_nodata=np.nan,
        dst_nodata=np.nan,
        resampling=Resampling.nearest if by_centre else Resampling.average,
        **warp_options(own.crs, grid.crs, own.bounds),
    )
    return result


def with_protection(result: Array, attribute: str, values: Array, own: Grid, grid: Grid) -> Array:
    """`result`, but a cell that overlaps any protecting cell of `values` takes that value."""
    from rasterio.features import rasterize, shapes

    protecting = protects(attribute, values)
    if not protecting.any():
        return result
    codes, classes = np.unique(np.where(protecting, values, -1), return_inverse=True)
    classes = classes.reshape(values.shape).astype(np.int32)
    outlines, numbers = zip(*shapes(classes, protecting, transform=own.transform), strict=True)
    side = abs(own.transform.determinant) ** 0.5
    patches = gpd.GeoSeries(map(shapely.geometry.shape, outlines), crs=own.crs)
    patches = reprojected(patches.segmentize(10 * side), grid.crs).to_numpy()
    patches = shapely.buffer(patches, -_TOUCH * abs(grid.transform.determinant) ** 0.5)
    burnt = rasterize(
        [(p, n) for p, n in zip(patches, numbers, strict=True) if not p.is_empty],
        grid.shape,
        fill=-1,
        transform=grid.transform,
        all_touched=True,
        dtype="int32",
    )
    return np.where((burnt >= 0) & ~protects(attribute, result), codes[burnt], result)


def cell_area_ratio(own: Grid, grid: Grid) -> float:
    """How many cells of `own` make one of `grid`."""
    height, width = own.shape
    corners = own.xy(np.array([0, width, width, 0]), np.array([0, 0, height, height]))
    outline = shapely.Polygon(np.column_stack(corners))
    area = shapely.area(reprojected(gpd.GeoSeries([outline], crs=own.crs), grid.crs).iloc[0])
    return float(abs(grid.transform.determinant) * height * width / area)
