"""One source split into districts: together they are the whole, and nothing else."""

import json
import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from forestgis import limits
from forestgis.errors import InputError
from forestgis.pipeline import Stopwatch, forest_of
from forestgis.read import district_cells, pieces
from forestgis.region.splitting import districts_of, file_names
from forestgis.settings.plan_file import PlanFile, from_stored, relative_to
from forestgis.units.zones import members_of

X, Y = 400_000, 6_900_000


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_ROWS", 13)
    monkeypatch.setattr(district_cells, "STRIP_CELLS", 100)


def stands(**columns):
    """Six by six hectares; the west three columns are estate A."""
    row, column = np.divmod(np.arange(36), 6)
    west, south = X + 100 * column, Y + 100 * row
    values = {"volume": 150.0 + np.arange(36), "age": 90, "site": 3, "species": "pine"}
    values |= {"estate": np.where(column < 3, "A", "B")} | columns
    shapes = shapely.box(west, south, west + 100, south + 100)
    return gpd.GeoDataFrame(values, geometry=shapes, crs=3067)


def saved(frame, path):
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path)
    return path


def rasters(folder):
    """20 rows of 30 cells of 16 m, with holes."""
    random = np.random.default_rng(1)
    volume = np.where(random.random((20, 30)) < 0.2, np.nan, random.uniform(50, 250, (20, 30)))
    layers = {"volume": volume, "age": volume / 2, "district": np.indices((20, 30))[1] // 12 + 1}
    folder.mkdir()
    place = {"crs": "EPSG:3067", "transform": rasterio.Affine(16, 0, X, 0, -16, Y + 320)}
    for name, values in layers.items():
        with rasterio.open(
            folder / f"{name}.tif", "w", "GTiff", 30, 20, 1, dtype="float32", **place
        ) as file:
            file.write(values.astype("float32"), 1)
    return folder


def district_map(path, *spans, crs=3067, **columns):
    shapes = [shapely.box(X + west, Y - 50, X + east, Y + 700) for west, east in spans]
    return saved(gpd.GeoDataFrame(columns, geometry=shapes, crs=3067).to_crs(crs), path)


def settings_of(path, **tables):
    return PlanFile.model_validate(tables | {"input": tables.get("input", {}) | {"path": path}})


def forests(districts):
    return {name: forest_of(settings, Stopwatch()) for name, settings in districts.items()}


def by_id(*parts):
    tables = [
        part.inventory.assign(
            ha=part.area_ha, at=shapely.to_wkt(shapely.normalize(part.shapes), 3)
        ).set_axis(part.ids)
        for part in parts
    ]
    return pd.concat(tables).sort_index()


def assert_same_as_whole(settings, districts):
    parts = forests(districts)
    pd.testing.assert_frame_equal(by_id(*parts.values()), by_id(forest_of(settings, Stopwatch())))
    return parts


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "parquet", "fgb"])
@pytest.mark.parametrize("way", ["column", "map", "size"])
def test_districts_of_stands_are_the_whole_with_its_row_numbers(tmp_path, suffix, way):
    settings = settings_of(saved(stands(), tmp_path / f"stands.{suffix}"))
    polygons = district_map(tmp_path / "map.gpkg", (-9, 240), (240, 700), crs=4326)
    keys = {"column": {"by": "ESTATE"}, "map": {"by": polygons}, "size": {"size": 9}}[way]
    parts = assert_same_as_whole(settings, districts_of(settings, **keys))
    counts = {"column": [18, 18], "map": [12, 24], "size": [9] * 4}[way]
    assert [len(part) for part in parts.values()] == counts


@pytest.mark.parametrize("way", ["column", "map", "size"])
@pytest.mark.parametrize("has_boundary", [False, True])
def test_districts_of_rasters_are_the_whole_with_its_cell_numbers(tmp_path, way, has_boundary):
    boundary = (
        {"boundary": district_map(tmp_path / "estate.gpkg", (37, 421))} if has_boundary else {}
    )
    settings = settings_of(rasters(tmp_path / "cells"), input=boundary)
    polygons = district_map(tmp_path / "map.gpkg", (-9, 168), (168, 700))  # through cell centres
    keys = {"column": {"by": "district"}, "map": {"by": polygons}, "size": {"size": 120}}[way]
    assert len(assert_same_as_whole(settings, districts_of(settings, **keys))) > 1


def test_stands_cut_by_a_boundary_and_joined_to_a_register_are_as_in_the_whole(tmp_path):
    frame = stands(standid=np.arange(36) + 100)
    frame.drop(columns="geometry").to_csv(tmp_path / "register.csv", index=False)
    keys = {"boundary": district_map(tmp_path / "estate.gpkg", (130, 520))}
    keys["join"] = tmp_path / "register.csv"
    settings = settings_of(saved(frame[["standid", "geometry"]], tmp_path / "s.gpkg"), input=keys)
    assert list(assert_same_as_whole(settings, districts_of(settings, "estate"))) == ["A", "B"]


def test_a_table_is_split_with_its_neighbours(tmp_path):
    table = stands(stand_id=np.arange(36) + 1, area_ha=2.5).drop(columns="geometry")
    table.to_csv(tmp_path / "units.csv", index=False)
    (tmp_path / "pairs.csv").write_text("unit_a,unit_b\n1,2\n3,4\n4,5\n5,6\n")
    settings = settings_of(tmp_path / "units.csv", input={"borders": tmp_path / "pairs.csv"})
    parts = assert_same_as_whole(settings, districts_of(settings, "estate"))
    assert [len(part.borders) for part in parts.values()] == [1, 2]
    with pytest.raises(InputError, match="only a column can split it"):
        districts_of(settings, size=10)


def test_stand_numbers_that_repeat_between_districts_are_no_ids(tmp_path):
    frame = stands()
    frame["kuvio"] = frame.groupby("estate").cumcount() + 1
    settings = settings_of(saved(frame, tmp_path / "stands.gpkg"))
    assert_same_as_whole(settings, districts_of(settings, "estate"))


@pytest.mark.parametrize("kind", ["hex", "square"])
def test_new_cells_lie_on_the_lattice_of_the_whole(tmp_path, kind):
    settings = settings_of(
        saved(stands(), tmp_path / "s.gpkg"), units={"kind": kind, "cell_area": 700}
    )
    whole, parts = forest_of(settings, Stopwatch()), forests(districts_of(settings, size=130))
    cells = by_id(*parts.values())

    def uncut(table):
        shapes = shapely.from_wkt(table["at"][np.isclose(table["ha"], 0.07)])
        return set(map(tuple, shapely.get_coordinates(shapely.centroid(shapes)).round().tolist()))

    assert len(parts) == 4 and cells.index.is_unique
    assert cells["ha"].sum() == pytest.approx(36)
    assert len(uncut(cells)) > 350
    gaps = np.abs(np.array(list(uncut(cells)))[:, None] - np.array(list(uncut(by_id(whole)))))
    assert gaps.max(axis=2).min(axis=1).max() <= 1


def test_every_district_has_the_year_and_the_climate_of_the_whole(tmp_path):
    from forestgis.schedules.finnish.sites import _temperature_sums

    frame = stands(inventory_year=np.where(np.arange(36) % 6 < 2, 2015, 2021))
    frame.loc[frame["estate"] == "A", "geometry"] = frame.translate(0, 25_000)
    settings = settings_of(saved(frame, tmp_path / "stands.gpkg"))
    whole, parts = forest_of(settings, Stopwatch()), forests(districts_of(settings, "estate"))
    assert {part.inventory_year for part in parts.values()} == {2021}
    assert {_temperature_sums(part)[0] for part in parts.values()} == {*_temperature_sums(whole)}


def test_gaps_overlaps_and_empty_districts_are_said(tmp_path, said):
    settings = settings_of(saved(stands(), tmp_path / "stands.gpkg"))
    spans = (0, 300), (200, 500), (5000, 6000)
    polygons = district_map(tmp_path / "map.gpkg", *spans, name=["West", "East", "Far"])
    parts = forests(districts_of(settings, polygons))
    assert {name: len(part) for name, part in parts.items()} == {"East": 12, "West": 18}
    assert "6 stands (6 ha) in no district" in said.text
    assert "6 stands to 'West', not 'East'" in said.text
    assert "hold no stand, and get no plan: Far" in said.text


def test_a_zone_may_miss_a_district_but_not_all(tmp_path):
    path = saved(stands(), tmp_path / "stands.gpkg")
    zone = {"name": "park", "column": "estate", "allow": []}
    settings = settings_of(path, zone=[zone | {"values": ["A"]}])
    parts = forests(districts_of(settings, "estate")).values()
    assert [members_of(part, settings.zones)["park"].sum() for part in parts] == [18, 0]
    with pytest.raises(InputError, match="has none of the values of zone 'park'"):
        districts_of(settings_of(path, zone=[zone | {"values": ["C"]}]), "estate")


@pytest.mark.parametrize("is_raster", [False, True])
def test_a_source_above_the_limit_is_refused_whole_but_splits(tmp_path, monkeypatch, is_raster):
    path = rasters(tmp_path / "cells") if is_raster else saved(stands(), tmp_path / "stands.gpkg")
    settings = settings_of(path)
    units = len(forest_of(settings, Stopwatch()))
    monkeypatch.setattr(limits, "UNITS", units * 2 // 3)
    monkeypatch.setattr(limits, "WINDOW_CELLS", 400)
    with pytest.raises(InputError, match="--districts"):
        forest_of(settings, Stopwatch())
    assert sum(map(len, forests(districts_of(settings, size=units // 4)).values())) == units


def test_a_districts_settings_can_be_sent_and_stored(tmp_path):
    settings = settings_of(rasters(tmp_path / "cells"))
    polygons = district_map(tmp_path / "map.gpkg", (-9, 168), (168, 700))
    district = districts_of(settings, polygons)["2"]
    stored = json.loads(json.dumps(relative_to(tmp_path, district.given())))
    assert from_stored(stored, tmp_path) == pickle.loads(pickle.dumps(district)) == district


def test_names_suit_windows_and_stay_apart():
    names = ["North/East", "north:east", "CON", "region", "..", "Ähtäri 2.", "x" * 300]
    files = ["North_East", "north_east-2", "district_CON", "district_region", "district"]
    assert list(file_names(names)) == [*files, "Ähtäri 2", "x" * 60]
