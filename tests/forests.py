"""Small synthetic forests for the tests."""

import sys
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
import tomli_w

import forestgis as fg

X, Y = 500_000, 6_950_000
A = shapely.box(0, 0, 100, 100)
FORESTGIS = [sys.executable, "-m", "forestgis"]


def placed(shapes):
    return shapely.transform(shapes, lambda xy: xy + np.array([X, Y]))


def stands(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(placed(np.array(shapes, object))), crs=3067)


def squares(rows, columns, side=100):
    row, column = np.divmod(np.arange(rows * columns), columns)
    return shapely.box(column * side, row * side, (column + 1) * side, (row + 1) * side)


def mature(shapes, **columns):
    return stands(
        shapes,
        **{"age": 90, "volume": 250.0, "site": 3, "species": 2}
        | {"id": np.arange(1, len(shapes) + 1)}
        | columns,
    )


def write_raster(path, values, cell=(16, 16), corner=(X, Y), crs=3067, nodata=None, names=None):
    bands = np.array(values, ndmin=3)
    transform = rasterio.Affine(cell[0], 0, corner[0], 0, -cell[1], corner[1])
    path.parent.mkdir(exist_ok=True)
    count, height, width = bands.shape
    place = {"crs": crs, "transform": transform, "dtype": bands.dtype, "nodata": nodata}
    with rasterio.open(path, "w", "GTiff", width, height, count, **place) as raster:
        raster.write(bands)
        raster.descriptions = names or [None] * count
    return path


def write_plan_file(path, **tables):
    path.write_text(tomli_w.dumps(tables), "utf-8")
    return path


def felling_table(ids, periods=2, volume=200.0, age=90):
    """Schedule p fells in period p, and schedule 0 never does. Nothing grows."""
    unit, schedule, period = np.indices((len(ids), periods + 1, periods)).reshape(3, -1)
    period, volume = period + 1, np.broadcast_to(volume, len(ids))[unit]
    standing = (schedule == 0) | (period < schedule)
    return pd.DataFrame(
        {
            "unit_id": np.asarray(ids)[unit],
            "schedule": schedule,
            "period": period,
            "treatment": np.where(period == schedule, "final_felling", "none"),
            "harvest": volume * (period == schedule),
            "net_income": 50 * volume * (period == schedule),
            "volume": volume * standing,
            "age": np.broadcast_to(age, len(ids))[unit] * standing,
        }
    )


@dataclass
class Case:
    """A forest and its schedules as plain frames, in periods of ten years."""

    frame: gpd.GeoDataFrame
    table: pd.DataFrame

    def problem(self, goals, **more):
        forest = fg.read_stands(self.frame)
        schedules = fg.read_schedules(forest, self.table, fg.Horizon(period_length=10))
        return fg.Problem(forest, schedules, goals, **more)

    def write(self, folder, **tables):
        self.frame.to_file(folder / "stands.gpkg")
        self.table.to_csv(folder / "schedules.csv", index=False)
        sources = {"input": {"path": "stands.gpkg"}, "schedules": {"path": "schedules.csv"}}
        return write_plan_file(folder / "plan.toml", **sources | tables)


def felling_case(rows, columns, periods=2, volume=200.0, **frame_columns):
    ids = np.arange(1, rows * columns + 1)
    frame = stands(squares(rows, columns), id=ids, **frame_columns)
    return Case(frame, felling_table(ids, periods, volume))


def random_case(seed, units=7, periods=2, most_schedules=3):
    """Unequal stands with an island, in shuffled order; some have a single schedule."""
    random = np.random.default_rng(seed)
    frame = shapely.box(0, 0, *[100 * (units - 1) ** 0.5] * 2)
    points = shapely.multipoints(random.uniform(0, frame.bounds[2], (units - 1, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(points, extend_to=frame))
    shapes = np.append(shapely.intersection(cells, frame), shapely.box(-300, 0, -200, 80))
    ids = random.permutation(units) + 1
    counts = np.minimum(random.integers(1, 2 * most_schedules, units), most_schedules)
    rows = [
        (i, s, p + 1) for i, n in zip(ids, counts, strict=True) for s, p in np.ndindex(n, periods)
    ]
    table = pd.DataFrame(rows, columns=["unit_id", "schedule", "period"])
    kinds = random.choice(["none", "thinning", "final_felling"], len(table))
    table["treatment"] = np.where(table["schedule"] == 0, "none", kinds)
    table["harvest"] = (table["treatment"] != "none") * random.uniform(20, 300, len(table)).round(1)
    table["net_income"] = 40 * table["harvest"]
    table["volume"] = random.uniform(0, 300, len(table)).round(1)
    table["age"] = random.integers(30, 130, len(table))
    age = random.choice([2, 60, 90], units, p=[0.2, 0.4, 0.4])
    return Case(stands(shapes, id=ids, age=age), table)


def random_goals(seed, case):
    """Curves of any shape, targets, and goals that gather or disperse."""
    random = np.random.default_rng([seed, 1])
    hectares = case.frame.area.sum() / 1e4

    def curve(most):
        return list(zip(np.sort(random.uniform(0, most, 4)), random.random(4), strict=True))

    options = [
        {"variable": "harvest", "period": "each", "utility": curve(150 * hectares)},
        {"variable": "harvest", "target": random.uniform(20, 150) * hectares},
        {"variable": "volume", "period": "last", "direction": "max"},
        {"variable": "net_income", "period": 1, "direction": "min"},
        {"variable": "old_area", "period": "last", "utility": curve(hectares)},
        {"variable": "cut_border", "utility": [(0, 0), (1, 1)]},
        {"variable": "final_felling_border", "period": "each", "utility": [(0, 1), (0.5, 0)]},
        {"variable": "cut_edge", "utility": curve(1)},
        {"variable": "old_border", "period": "last", "utility": curve(1)},
        {"variable": "old_edge", "period": 1, "utility": [(0, 1), (1, 0)]},
    ]
    chosen = random.choice(len(options), random.integers(2, 6), replace=False)
    return [fg.Goal(**options[n], weight=random.uniform(0.1, 1)) for n in chosen]
