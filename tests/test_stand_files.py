import zipfile

import numpy as np
import pytest
import shapely
from forests import felling_table, mature, squares, stands

import forestgis as fg

TWO = squares(1, 2)


@pytest.mark.parametrize("name", ["s.shp", "s.gpkg", "s.geojson", "s.parquet", "s.zip"])
def test_every_format_gives_the_same_forest(tmp_path, name):
    frame, path = mature(TWO, id=["007", "7b"]), tmp_path / name
    if name == "s.parquet":
        frame.to_parquet(path)
    elif name == "s.zip":
        frame.to_file(tmp_path / "s.shp")
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"folder/{part.name}")
    else:
        frame.to_file(path)
    forest = fg.read_stands(path)
    assert forest.ids.tolist() == ["007", "7b"]
    assert forest.inventory["volume"].tolist() == [250, 250]
    assert forest.borders["length_m"].tolist() == [100]


@pytest.mark.parametrize("encoding", ["UTF-8", "CP1252"])
def test_a_shapefile_without_a_code_page(tmp_path, encoding):
    stands(TWO, puulaji=["mänty", "kuusi"]).to_file(tmp_path / "s.shp", encoding=encoding)
    (tmp_path / "s.cpg").unlink()
    forest = fg.read_stands(tmp_path / "s.shp")
    assert forest.units["puulaji"].tolist() == ["mänty", "kuusi"]
    assert forest.inventory["species"].tolist() == [1, 2]


def test_names_are_matched_and_the_matching_is_shown(said):
    columns = {"IKÄ": 60, "Tilavuus": "212,5", "meandiamet": 21, "KASVUPAIKK": ["MT", "kuivahko"]}
    inventory = fg.read_stands(stands(TWO, **columns)).inventory
    assert inventory[["age", "volume", "diameter", "site"]].iloc[1].tolist() == [60, 212.5, 21, 4]
    assert "age ← IKÄ" in said.text


def test_an_ambiguous_column_is_asked_for():
    frame = stands(TWO, age=[60, 61], ika=[70, 71])
    with pytest.raises(fg.InputError, match="age, ika could each be the age"):
        fg.read_stands(frame)
    assert fg.read_stands(frame, columns={"age": "ika"}).inventory["age"].tolist() == [70, 71]


def test_an_ambiguous_layer_is_asked_for(tmp_path):
    for layer, count in (("north", 2), ("south", 3)):
        mature(squares(1, count)).to_file(tmp_path / "s.gpkg", layer=layer)
    with pytest.raises(fg.InputError, match=r"north, south.*--layer"):
        fg.read_stands(tmp_path / "s.gpkg")
    assert len(fg.read_stands(tmp_path / "s.gpkg", layer="south")) == 3


def test_repeated_ids_are_named():
    with pytest.raises(fg.InputError, match="repeats 4"):
        fg.read_stands(stands(squares(1, 3), id=[4, 5, 4]))


def test_numbers_match_however_they_are_written():
    forest = fg.read_stands(stands(TWO, id=[11.0, 12.0]))
    table = fg.read_schedules(forest, felling_table(["12.0", "11"], volume=[120, 110])).to_frame()
    assert table.groupby("unit_id")["volume"].max().to_dict() == {11: 110, 12: 120}


def test_codes_for_missing_are_never_measurements(said):
    forest = fg.read_stands(mature(squares(1, 4), volume=[-1, -9999, None, 200]))
    assert np.isnan(forest.inventory["volume"][:3]).all()
    fg.simulate(forest)
    assert "read as missing (2 times)" in said.text
    assert "3 units (3 ha; ids 1, 2, 3) with no volume" in said.text


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"height": [215, 180]}, "decimetres"),
        ({"volume": [5200, 180]}, "totals = true"),
        ({"age": [1950, 1962]}, "year of establishment"),
        ({"age": ["old", "60"]}, r"holds 'old' \(ids 1\)"),
    ],
)
def test_implausible_values_are_questioned(columns, message):
    with pytest.raises(fg.InputError, match=message):
        fg.read_stands(mature(TWO, **columns))


def test_totals_that_could_pass_for_hectare_values_are_questioned(said):
    width = np.geomspace(20, 400, 20)
    frame = mature(shapely.box(0, np.arange(20) * 100, width, np.arange(1, 21) * 100))
    frame["volume"] = 2 * width
    fg.read_stands(frame)
    assert "rises in step with stand area" in said.text
    assert fg.read_stands(frame, totals=True).inventory["volume"].to_numpy() == pytest.approx(200)


@pytest.mark.parametrize(
    ("column", "values", "key"),
    [("cuttingrestriction", [0, 9], "cut_restricted"), ("maingroup", [1, 2], "cut_unproductive")],
)
def test_barred_land_stays_in_the_plan_uncut_unless_allowed(column, values, key):
    goals = [fg.Goal(variable="harvest", direction="max")]
    for allowed in (False, True):
        forest = fg.read_stands(mature(TWO, **{column: values}), **{key: allowed})
        units = fg.solve(fg.Problem(forest, fg.simulate(forest), goals)).units
        assert (units["schedule"] > 0).tolist() == [True, allowed]


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "zip", "xml", "parquet", "tif", "geojson"])
@pytest.mark.parametrize("content", [b"", b"<html>Not found"])
def test_a_damaged_file_is_named(cli, tmp_path, suffix, content):
    (tmp_path / f"bad.{suffix}").write_bytes(content)
    assert f"bad.{suffix}" in cli("plan", f"bad.{suffix}", "-o", "out.gpkg", status=2).err
    assert len(list(tmp_path.iterdir())) == 1
