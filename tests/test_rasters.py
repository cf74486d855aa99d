import numpy as np
import pytest
import rasterio
import shapely
from forests import X, Y, mature, squares, stands, write_raster

import forestgis as fg

AGE = np.full((4, 4), 90, np.int16)


def test_every_kind_of_nodata_is_masked(tmp_path):
    lowest = np.finfo(np.float32).min
    volume = np.array([[200, np.nan, -9999, lowest, 32766, 32767, 0]], np.float32)
    forest = fg.read_rasters(write_raster(tmp_path / "volume.tif", volume, nodata=-9999))
    assert forest.inventory["volume"].tolist() == [200, 0]


def test_luke_themes_are_known_by_name_with_their_units(tmp_path, said):
    for theme, value in (("ika", 70), ("tilavuus", 180), ("keskipituus", 185), ("kuusi", 150)):
        write_raster(tmp_path / f"{theme}_vmi1x_1923.tif", np.full_like(AGE, value), nodata=32767)
    cell = fg.read_rasters(tmp_path).inventory.iloc[0]
    assert cell[["age", "volume", "height", "volume_spruce"]].tolist() == [70, 180, 18.5, 150]
    assert "decimetres" in said.text


def test_bands_by_name_or_by_number(tmp_path):
    named = write_raster(tmp_path / "a.tif", [2 * AGE, AGE], names=["volume", "age"])
    bare = write_raster(tmp_path / "b.tif", [2 * AGE, AGE])
    for forest in (fg.read_rasters(named), fg.read_rasters(bare, bands={"age": 2, "volume": 1})):
        assert forest.inventory[["age", "volume"]].iloc[0].tolist() == [90, 180]
    with pytest.raises(fg.InputError, match=r"\[input.bands\]"):
        fg.read_rasters(bare)


def test_oblong_cells(tmp_path):
    forest = fg.read_rasters(write_raster(tmp_path / "age.tif", AGE, cell=(16, 20)))
    assert forest.area_ha == pytest.approx(0.032)
    assert set(forest.borders["length_m"]) == {16, 20}


def test_other_grids_are_aligned_and_classes_never_averaged(tmp_path, said):
    fine = np.indices((8, 8)).sum(axis=0) % 2
    write_raster(tmp_path / "volume.tif", 2 * AGE)
    write_raster(tmp_path / "age.tif", 40.0 + 20 * fine, cell=(8, 8))
    write_raster(tmp_path / "site.tif", 2.0 + 2 * fine, cell=(8, 8))
    degrees = {"cell": (1, 1), "corner": (26, 63), "crs": 4326}
    write_raster(tmp_path / "species.tif", np.full((2, 2), 2.0), **degrees)
    inventory = fg.read_rasters(tmp_path).inventory
    assert set(inventory["age"]) == {50}
    assert set(inventory["site"]) <= {2, 4}
    assert set(inventory["species"]) == {2}
    assert "site.tif is on another grid" in said.text


def test_an_estate_is_cut_from_a_raster_too_large_to_read(tmp_path):
    transform = rasterio.Affine(16, 0, X - 160_000, 0, -16, Y + 160_000)
    layout = {"dtype": "int16", "tiled": True, "sparse_ok": True, "nodata": 32767}
    path = tmp_path / "age.tif"
    with rasterio.open(path, "w", "GTiff", 20_000, 20_000, 1, 3067, transform, **layout) as raster:
        raster.write(np.full((40, 40), 60, np.int16), 1, window=((9980, 10_020), (9980, 10_020)))
    estate = stands([shapely.Point(0, 0).buffer(200)])
    estate.to_crs(4326).to_file(tmp_path / "estate.gpkg")
    forest = fg.read_rasters(path, boundary=tmp_path / "estate.gpkg")
    assert forest.area_ha.sum() == pytest.approx(estate.area[0] / 1e4)
    with pytest.raises(fg.InputError, match=r"400,000,000 cells.*--boundary"):
        fg.read_rasters(path)


def test_age_and_volume_are_enough_and_give_a_geotiff_a_period(cli, tmp_path):
    ages = np.kron([[100, 10], [30, 95]], np.ones((8, 8)))
    write_raster(tmp_path / "in" / "age.tif", ages)
    write_raster(tmp_path / "in" / "volume.tif", 2 * ages)
    run = cli("plan", "in", "-o", "out.gpkg", "--no-maps")
    assert "default_species" in run.err
    assert "default_site" in run.err
    units = fg.read_plan("out.gpkg").units
    for period in (1, 2, 3):
        with rasterio.open(f"out_rasters/treatments_{period}.tif") as raster:
            codes = [code for (code,) in raster.sample(shapely.get_coordinates(units.centroid))]
        names = np.array(["none", "thinning", "final_felling"])[codes]
        assert names.tolist() == units[f"treatment_{period}"].tolist()
    assert (units["schedule"] > 0).any()


@pytest.mark.parametrize(
    ("dtype", "code"), [("uint8", 255), ("int8", 127), ("int32", 2**31 - 1), ("uint32", 2**32 - 1)]
)
def test_the_end_of_a_types_range_is_no_data_where_there_is_no_tag(tmp_path, said, dtype, code):
    forest = fg.read_rasters(write_raster(tmp_path / "age.tif", np.array([[90, code]], dtype)))
    assert forest.inventory["age"].tolist() == [90]
    assert f"no nodata tag, and {code} in 1 cell" in said.text


def test_255_is_a_value_where_the_tag_names_another(tmp_path):
    path = write_raster(tmp_path / "volume.tif", np.array([[0, 255]], np.uint8), nodata=0)
    assert fg.read_rasters(path).inventory["volume"].tolist() == [255]


@pytest.mark.parametrize(("name", "free"), [("restriction", 0), ("may_cut", 1)])
def test_255_in_a_mask_is_never_free_to_cut(tmp_path, name, free):
    write_raster(tmp_path / "age.tif", AGE[:1, :2])
    write_raster(tmp_path / f"{name}.tif", np.array([[free, 255]], np.uint8))
    assert fg.read_rasters(tmp_path).inventory["cuttable"].tolist() == [True, False]


@pytest.mark.parametrize("tag", [1, 0.1])
@pytest.mark.parametrize("scale", [{}, {"height": 0.1}])
def test_height_is_scaled_once(tmp_path, tag, scale):
    path = write_raster(tmp_path / "keskipituus_vmi1x_1923.tif", np.full_like(AGE, 185))
    with rasterio.open(path, "r+") as raster:
        raster.scales = [tag]
    assert set(fg.read_rasters(path, scale=scale).inventory["height"].round(3)) == {18.5}


def test_a_height_that_is_in_metres_already_is_left_so(tmp_path, said):
    path = write_raster(tmp_path / "keskipituus.tif", np.full((2, 2), 18.5))
    assert set(fg.read_rasters(path).inventory["height"]) == {18.5}
    assert "look like metres" in said.text


def test_hidden_files_are_skipped(tmp_path):
    write_raster(tmp_path / "age.tif", AGE)
    (tmp_path / "._age.tif").write_bytes(b"\0\5\26\7")
    assert len(fg.read_rasters(tmp_path)) == 16


@pytest.mark.filterwarnings("ignore:Field")
@pytest.mark.parametrize(("name", "driver"), [("a.gdb", "OpenFileGDB"), ("a", "ESRI Shapefile")])
def test_a_folder_of_map_layers_is_not_taken_for_rasters(cli, name, driver):
    mature(squares(1, 2), id=["a", "b"]).to_file(name, driver=driver)
    assert cli("units", name, "-o", "u.gpkg", "--json").json["area_ha"] == pytest.approx(2)


def test_totals_of_cells_that_are_clipped_or_on_another_grid(tmp_path):
    write_raster(tmp_path / "volume.tif", np.full((4, 4), 8.0), cell=(20, 20))
    write_raster(tmp_path / "volume_pine.tif", np.full((8, 8), 2.0), cell=(10, 10))
    stands([shapely.box(5, -70, 50, -10)]).to_file(tmp_path / "estate.gpkg")
    forest = fg.read_rasters(tmp_path, totals=True, boundary=tmp_path / "estate.gpkg")
    for units in (forest, forest.to_hexagons(100)):
        assert units.inventory[["volume", "volume_pine"]].to_numpy() == pytest.approx(200)


@pytest.mark.parametrize(("name", "mark"), [("restriction", 1), ("may_cut", 0)])
@pytest.mark.parametrize("crs", [3067, 2393, 3879])
def test_a_mask_on_another_grid_bars_every_cell_that_it_reaches(tmp_path, name, mark, crs):
    """The marked cell is 2 m wide, on the corner that four cells share."""
    x, y = stands([shapely.Point(32, -32)]).to_crs(crs).get_coordinates().iloc[0]
    mask = np.full((81, 81), 1 - mark, np.uint8)
    mask[40, 40] = mark
    write_raster(tmp_path / "age.tif", AGE)
    write_raster(tmp_path / f"{name}.tif", mask, (2, 2), (x - 81, y + 81), crs)
    cuttable = fg.read_rasters(tmp_path).inventory["cuttable"]
    assert np.flatnonzero(~cuttable).tolist() == [5, 6, 9, 10]


def test_a_mask_does_not_bar_the_cells_that_it_only_touches(tmp_path):
    write_raster(tmp_path / "age.tif", AGE)
    write_raster(tmp_path / "restriction.tif", [[1.0, 0], [0, 0]], cell=(32, 32))
    assert np.flatnonzero(~fg.read_rasters(tmp_path).inventory["cuttable"]).tolist() == [0, 1, 4, 5]


def test_a_mask_that_lies_elsewhere_or_is_not_used_gets_a_warning(tmp_path, said):
    write_raster(tmp_path / "age.tif", AGE)
    write_raster(tmp_path / "restriction.tif", [[1.0]], corner=(X + 5000, Y))
    write_raster(tmp_path / "old_reserve_areas.tif", [[1.0]])
    fg.read_rasters(tmp_path)
    assert "restriction.tif has no data anywhere in the forest" in said.text
    assert "old_reserve_areas.tif may mark protected land" in said.text
