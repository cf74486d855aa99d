import numpy as np
import pytest
import rasterio
import shapely
from forests import X, Y, stands, write_raster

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
