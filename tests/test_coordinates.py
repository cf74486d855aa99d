import json
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from forests import X, Y, mature, squares, stands, write_raster

import forestgis as fg
from forestgis.read.crs import reprojected
from forestgis.units.zones import zone_members


@pytest.mark.parametrize("crs", [4326, 3857, "+proj=tmerc +lon_0=27 +units=us-ft +datum=WGS84"])
def test_true_hectares_and_metres_in_any_system(crs):
    frame = mature(squares(1, 2)).to_crs(crs)
    forest = fg.read_stands(frame)
    assert forest.area_ha == pytest.approx([1, 1], abs=0.002)
    assert forest.borders["length_m"].tolist() == pytest.approx([100], abs=0.1)

    cells = forest.to_hexagons(1000)
    most = [fg.Goal(variable="final_felling_area", period=1, direction="max")]
    cuts = fg.solve(fg.Problem(cells, fg.simulate(cells), most)).treatment_units.query(
        "period == 1"
    )
    assert cuts.crs == frame.crs
    assert cuts["perimeter_m"].tolist() == pytest.approx([600], abs=0.5)
    assert shapely.area(cuts.geometry.iloc[0]) == pytest.approx(frame.union_all().area, rel=1e-3)


def test_a_national_grid_is_measured_on_its_own_plane():
    assert fg.read_stands(mature(squares(1, 1))).area_ha.tolist() == [1]


@pytest.mark.parametrize("name", ["stands.shp", "stands.json"])
def test_a_missing_system_is_asked_for(cli, tmp_path, name):
    frame = mature(squares(1, 2))
    if name.endswith("shp"):
        frame.to_file(name)
        (tmp_path / "stands.prj").unlink()
    else:
        (tmp_path / name).write_text(json.dumps(frame.to_geo_dict()))
    assert "--crs" in cli("units", name, "-o", "u.gpkg", status=2).err
    assert cli("units", name, "-o", "u.gpkg", "--crs", "EPSG:3067", "--json").json["area_ha"] == 2


def test_degrees_that_claim_to_be_metres_are_questioned():
    frame = mature(squares(1, 2)).to_crs(4326).set_crs(3067, allow_override=True)
    with pytest.raises(fg.InputError, match="look like degrees"):
        fg.read_stands(frame)


BARE_UTM = "+proj=utm +zone=35 +ellps=GRS80 +units=m"
NO_DATUM = "+proj=tmerc +lon_0=26 +x_0=400000 +ellps=bessel +units=m"


def zone_cells(folder, zone):
    zone.to_file(folder / "zone.gpkg")
    forest = fg.read_rasters(write_raster(folder / "age.tif", np.full((40, 40), 90, np.int16)))
    return np.flatnonzero(zone_members(forest, fg.Zone(name="z", path=folder / "zone.gpkg")))


def test_a_zone_in_kkj_holds_the_same_cells_of_a_geotiff(tmp_path, said):
    zone = stands([shapely.box(200, -296, 296, -200)])
    expected = zone_cells(tmp_path, zone)
    assert len(expected) == 49
    assert zone_cells(tmp_path, zone.to_crs(2393)).tolist() == expected.tolist()
    assert "ballpark" not in said.text


def test_a_ballpark_transformation_of_shapes_gets_a_warning(tmp_path, said):
    zone_cells(tmp_path, stands([shapely.box(200, -296, 296, -200)]).to_crs(NO_DATUM))
    assert "ballpark" in said.text


@pytest.mark.parametrize("crs", [2393, 3879, 4326, NO_DATUM])
def test_a_warped_raster_lands_where_shapes_do(tmp_path, said, crs):
    """The age raster is old in one cell of its own, 4 m wide, amid cell (5, 5) of the volume."""
    x, y = stands([shapely.Point(88, -88)]).to_crs(crs).get_coordinates().iloc[0]
    cell = (8e-5, 4e-5) if crs == 4326 else (4, 4)
    age = np.full((201, 201), 50.0)
    age[100, 100] = 210
    write_raster(tmp_path / "age.tif", age, cell, (x - 100.5 * cell[0], y + 100.5 * cell[1]), crs)
    write_raster(tmp_path / "volume.tif", np.full((10, 10), 200.0))
    assert fg.read_rasters(tmp_path).inventory["age"].argmax() == 55
    assert ("ballpark" in said.text) == (crs == NO_DATUM)


def test_a_system_with_heights_is_read_by_its_map_part(cli):
    mature(squares(1, 2)).set_crs("EPSG:3067+3900", allow_override=True).to_file("stands.shp")
    assert cli("units", "stands.shp", "-o", "u.gpkg", "--json").json["area_ha"] == 2
    assert pyogrio.read_info("u.gpkg", layer="units")["crs"] == "EPSG:3067"


@pytest.mark.parametrize("name", ["age.tif", "stands.shp"])
@pytest.mark.parametrize(
    ("east", "north", "code"), [(X, Y, 25835), (200_000, Y, 3067), (X, 1_000_000, None)]
)
def test_bare_utm_is_never_given_another_countrys_name(cli, tmp_path, name, east, north, code):
    write_raster(tmp_path / "age.tif", [[90.0]], corner=(east, north), crs=BARE_UTM)
    frame = mature(squares(1, 1))
    frame.set_geometry(frame.translate(east - X, north - Y)).to_file("stands.shp")
    (tmp_path / "stands.prj").write_text(pyproj.CRS(BARE_UTM).to_wkt("WKT1_ESRI"))
    cli("units", name, "-o", "u.gpkg")
    assert pyogrio.read_dataframe("u.gpkg", layer="units").crs.to_epsg() == code


def test_a_stale_code_does_not_overrule_the_definition():
    shifted = pyproj.CRS(3067).to_wkt("WKT1_GDAL").replace("500000", "400000")
    point = gpd.GeoSeries([shapely.Point(400_000, Y)], crs=shifted)
    assert reprojected(point, 3067).x[0] == pytest.approx(500_000)


def test_no_module_changes_a_system_by_itself():
    """`plane.to_crs` only undoes `plane.to_metres`."""
    around = re.compile(r"(?<!plane)\.to_crs\(|Transformer\b|WarpedVRT|\.to_epsg\(|rasterio\.warp")
    package = Path(fg.__file__).parent
    found = {p.name for p in package.rglob("*.py") if around.search(p.read_text("utf-8"))}
    assert found == {"crs.py", "crs_names.py", "raster_warp.py"}
