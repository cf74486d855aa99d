"""Makes the SYNTHETIC sample forest in this folder: python make_sample.py

Its stands, lake, road and trees are invented, and its place on the map is arbitrary.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.features import rasterize

from forestgis.arrays import Array
from forestgis.synthetic import ORIGIN, invented_inventory, wavy_field

FOLDER = Path(__file__).parent
CRS, CELL = 3067, 16


def bent(shapes: Array, seed: int) -> Array:
    """Every point moves by a smooth field, so shared borders stay shared."""

    def moved(xy: Array) -> Array:
        random = np.random.default_rng(seed)
        shifts = [sum(size * wavy_field(xy, 5.5 * size, random) for size in (22, 6)) for _ in "xy"]
        return np.asarray(xy + np.column_stack(shifts) + ORIGIN)

    return np.asarray(shapely.transform(shapely.segmentize(shapes, 14), moved))


def landscape(random: np.random.Generator) -> tuple[Array, shapely.Geometry, shapely.Geometry]:
    corners = [(0, 250), (700, 0), (1500, 120), (2150, 0), (2300, 900), (1800, 1500), (300, 1400)]
    estate = shapely.transform(shapely.Polygon(corners), lambda xy: xy + ORIGIN)
    seeds = np.mgrid[-300:2700:135, -300:1900:135].reshape(2, -1).T.astype(float)
    seeds = (seeds + random.normal(0, 40, seeds.shape))[random.random(len(seeds)) < 0.85]
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds)))
    cells = shapely.intersection(cells, shapely.box(-250, -250, 2600, 1800))
    cells = shapely.make_valid(bent(cells[shapely.area(cells) > 0], 1), method="structure")
    lake = bent(shapely.buffer(shapely.LineString([(1330, 960), (1680, 800)]), 150), 2).item()
    road = shapely.LineString(
        ORIGIN
        + np.column_stack([x := np.arange(-50, 2400, 25), 520 - x / 12 + 110 * np.sin(x / 330)])
    )
    land = estate.difference(lake).difference(road.buffer(4))
    stands = shapely.get_parts(
        shapely.intersection(shapely.coverage_clean(cells, snapping_distance=0.01), land)
    )
    return with_slivers_merged(stands[shapely.area(stands) > 0]), lake, road


def with_slivers_merged(stands: Array) -> Array:
    while shapely.area(stands).min() < 3500:
        smallest = shapely.area(stands).argmin()
        sliver, stands = stands[smallest], np.delete(stands, smallest)
        shared = shapely.area(shapely.intersection(stands, sliver.buffer(0.1)))
        if shared.max() > 0:
            stands[shared.argmax()] = shapely.union(stands[shared.argmax()], sliver, grid_size=0.01)
    return stands[np.lexsort(shapely.get_coordinates(shapely.centroid(stands)).T // 150)]


def write_rasters(stands: gpd.GeoDataFrame, random: np.random.Generator) -> None:
    """The same forest on 16 m cells, with variation inside the stands."""
    west, south, east, north = np.round(stands.total_bounds / CELL) * CELL
    shape = int((north - south) / CELL), int((east - west) / CELL)
    transform = rasterio.Affine(CELL, 0, west, 0, -CELL, north)
    index = rasterize(
        zip(stands.geometry, stands.index, strict=True),
        shape,
        -1,
        transform=transform,
        dtype="int32",
    )
    xy = CELL * np.indices(shape).reshape(2, -1).T
    variation = (wavy_field(xy, 45, random) + 0.5 * random.normal(size=len(xy))).reshape(shape)
    species = stands["species"].map({"pine": 1, "spruce": 2, "birch": 3})
    (FOLDER / "rasters").mkdir(exist_ok=True)
    layers = {
        "age": (stands["age"], 0.08),
        "volume": (stands["volume"], 0.12),
        "site": (stands["site"], 0),
        "species": (species, 0),
    }
    for name, (column, spread) in layers.items():
        values = np.where(
            index < 0, 32767, np.round(column.to_numpy()[index] * (1 + spread * variation))
        )
        profile = {
            "crs": CRS,
            "transform": transform,
            "nodata": 32767,
            "dtype": "int16",
            "compress": "deflate",
        }
        with rasterio.open(
            FOLDER / "rasters" / f"{name}.tif", "w", "GTiff", *shape[::-1], 1, **profile
        ) as raster:
            raster.write(values.astype("int16"), 1)
            raster.update_tags(source="synthetic")


def main() -> None:
    random = np.random.default_rng(5)
    shapes, lake, road = landscape(random)
    trees = invented_inventory(shapely.get_coordinates(shapely.centroid(shapes)), 190, random)
    stands = gpd.GeoDataFrame(
        trees.rename(columns={"unit_id": "stand_id"}), geometry=shapes, crs=CRS
    )
    stands["restriction"] = stands.index.isin(stands["age"].nlargest(3).index).astype(int)
    stands["source"] = "synthetic"
    options = {"dataset_options": {"VERSION": "1.2"}}
    for name in ("stands.gpkg", "landscape.gpkg"):
        (FOLDER / name).unlink(missing_ok=True)
    stands.to_file(FOLDER / "stands.gpkg", layer="stands", **options)
    stands.rename(columns={"restriction": "restrictio"}).to_file(FOLDER / "stands.shp")
    for name, shape in {"lake": lake, "road": road}.items():
        layer = gpd.GeoDataFrame({"source": ["synthetic"]}, geometry=[shape], crs=CRS)
        layer.to_file(FOLDER / "landscape.gpkg", layer=name, **options)
    write_rasters(stands, random)


if __name__ == "__main__":
    main()
