"""The quick ways for large forests give what the general ones give."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from forests import X, Y
from rasterio import Affine

import forestgis as fg
from forestgis.groups import joined_groups
from forestgis.plan import core_area
from forestgis.plan.cell_cores import CellCores
from forestgis.plan.tables import STORED
from forestgis.units import mesh
from forestgis.units.coverage import dissolved
from forestgis.write.tables import geopackage, layer_writer
from forestgis.write.tables.spreadsheet import write_excel
from forestgis.write.tables.wkb import multipolygon_wkb

SIDE = 26
GRIDS = {
    "square": (Affine(16, 0, X, 0, -16, Y), 3067),
    "oblong": (Affine(16, 0, X, 0, -25, Y), 3067),
    "south up": (Affine(16, 0, X, 0, 16, Y), 3067),
    "rotated": (Affine(12.8, 12, X, 9.6, -16, Y), 3067),
    "feet": (Affine(50, 0, 7_600_000, 0, -50, 700_000), 2913),
    "degrees": (Affine(0.0004, 0, 26, 0, -0.0002, 62), 4326),
}
KINDS = [*GRIDS, "cut", "hex", "h3", "stands"]


@pytest.fixture(scope="module")
def forest_of(tmp_path_factory):
    @cache
    def made(kind):
        if kind == "stands":
            return fg.synthetic_forest(300, "stands", 900)
        if kind in ("hex", "h3"):
            whole = fg.synthetic_forest(16, "stands", 20_000)
            return whole.to_hexagons(300) if kind == "hex" else whole.to_h3(12)
        folder = tmp_path_factory.mktemp("grid")
        transform, crs = GRIDS.get(kind, GRIDS["square"])
        age = np.where(np.random.default_rng(1).random((SIDE, SIDE)) < 0.12, np.nan, 80)
        path = folder / "age.tif"
        with rasterio.open(path, "w", "GTiff", SIDE, SIDE, 1, crs, transform, "float64") as raster:
            raster.write(age, 1)
        if kind != "cut":
            return fg.read_rasters(path)
        estate = shapely.Point(X + 200, Y - 200).buffer(195)
        estate -= shapely.Point(X + 104, Y - 104).buffer(3)  # a hole within one cell
        estate -= shapely.box(X + 309, Y - 400, X + 312, Y)  # and cells in two parts
        gpd.GeoSeries([estate], crs=crs).to_file(folder / "estate.gpkg")
        return fg.read_rasters(path, boundary=folder / "estate.gpkg")

    return made


def patches_of(forest, share, seed):
    member = np.random.default_rng(seed).random(len(forest)) < share
    return joined_groups(member, forest.neighbours.a, forest.neighbours.b)[0]


def assert_same_shapes(found, wanted):
    assert len(found) == len(wanted)
    assert shapely.is_valid(found).all()
    assert shapely.area(shapely.symmetric_difference(found, wanted)).max() < 1e-4
    assert shapely.length(found) == pytest.approx(shapely.length(wanted))
    assert (shapely.get_num_geometries(found) == shapely.get_num_geometries(wanted)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_chained_sides_give_the_union(forest_of, kind, monkeypatch):
    forest = forest_of(kind)
    if kind in GRIDS:
        monkeypatch.delattr(mesh, "dissolved")  # whole cells never need the general way
    sides = mesh.Mesh.of(forest.solid_shapes)
    scattered = np.random.default_rng(0).integers(-1, 2, len(forest))
    whole = np.zeros(len(forest), int)
    for labels in (scattered, whole, *(patches_of(forest, n / 10, n) for n in (3, 6, 7, 9))):
        assert_same_shapes(sides.dissolved(labels), dissolved(forest.solid_shapes, labels))


def test_units_that_overlap_or_share_no_corners_are_still_dissolved():
    boxes = [(0, 0, 2, 1), (0, 1, 1, 2), (5, 0, 7, 2), (6, 1, 8, 3), (9, 0, 10, 1), (9, 0, 10, 1)]
    sides = mesh.Mesh.of(shapely.box(*np.transpose(boxes)))
    merged = sides.dissolved(np.repeat([0, 1, 2], 2))
    assert shapely.area(merged).tolist() == [3, 7, 1]
    assert shapely.length(merged).tolist() == [8, 12, 4]
    assert len(sides.dissolved(np.full(6, -1))) == 0


@pytest.mark.parametrize("width", [6, 25])
@pytest.mark.parametrize("kind", KINDS)
def test_core_areas_of_large_forests_agree_with_buffers(forest_of, kind, width, monkeypatch):
    forest = forest_of(kind)
    labels = patches_of(forest, 0.92, 0)
    patches = dissolved(forest.solid_shapes, labels)
    exact = core_area.CoreAreas(forest, width).of(labels, patches)
    monkeypatch.setattr(core_area, "EXACT_UP_TO_UNITS", 0)
    found = core_area.CoreAreas(forest, width).of(labels, patches)
    assert 0 < exact.sum() < 0.9 * forest.area_ha.sum()
    assert found == pytest.approx(exact, rel=0.005 if kind in GRIDS else 0.02, abs=0.003)
    if kind in (*GRIDS, "cut", "hex"):
        assert CellCores.of(forest.solid_shapes, 6 if kind == "hex" else 4, width).is_regular.any()


def test_cells_off_one_lattice_are_not_counted_as_on_it():
    west = np.array([0, 16, 40])
    assert CellCores.of(shapely.box(west, 0, west + 16, 16), 4, 25) is None


def test_binary_shapes_are_those_of_geos():
    cell, holed = shapely.box(0, 0, 1, 1), shapely.box(0, 0, 9, 9) - shapely.box(1, 1, 2, 2)
    two = shapely.MultiPolygon([cell, shapely.box(3, 3, 4, 4)])
    for shapes in ([holed, cell, None, two, cell, shapely.force_3d(cell)], [None], [holed], []):
        multi = [s if s is None or s is two else shapely.MultiPolygon([s]) for s in shapes]
        wanted = [s and s.wkb for s in multi]
        assert multipolygon_wkb(np.array(shapes, object)).to_pylist() == wanted


@pytest.mark.parametrize("process_works", [True, False])
def test_a_large_plan_is_written_as_a_small_one(sample_plan, tmp_path, monkeypatch, process_works):
    wanted = fg.read_plan(sample_plan.to_geopackage(tmp_path / "small.gpkg"))
    monkeypatch.setattr(geopackage, "ASIDE_FROM_UNITS", 0)
    monkeypatch.setattr(geopackage, "core_count", lambda: 2)
    if process_works:
        monkeypatch.delattr(layer_writer, "write_here")
    else:
        monkeypatch.setattr(layer_writer, "__file__", str(tmp_path / "missing.py"))
    found = fg.read_plan(sample_plan.write(tmp_path / "large.gpkg", maps=False)[0])
    for name in STORED:
        if getattr(wanted, name) is not None:
            pd.testing.assert_frame_equal(getattr(found, name), getattr(wanted, name))


def test_a_workbook_keeps_every_kind_of_value(tmp_path):
    rows = pd.DataFrame(
        {
            "count": pd.array([1, None], "Int64"),
            "text": pd.array([None, "=1+1"], "string"),
            "day": pd.to_datetime(["2020-01-02", "2021-03-04"]),
            "yes": [True, False],
        }
    )
    write_excel({"rows": rows}, tmp_path / "rows.xlsx")
    found = pd.read_excel(tmp_path / "rows.xlsx", engine="calamine").astype(rows.dtypes)
    pd.testing.assert_frame_equal(found, rows)
