import json

import pytest
import shapely
from forests import mature, squares

import forestgis as fg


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
