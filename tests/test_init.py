import tomllib

import pytest
from forests import mature, squares, stands

import forestgis as fg
from forestgis.settings.simulator import Simulator

THREE = squares(1, 3)


def comments(path):
    return " ".join(word for word in path.read_text("utf-8").split() if word != "#")


@pytest.mark.parametrize(
    ("columns", "question"),
    [
        ({"standid": [4, 5, 4]}, "repeats 4"),
        ({"ika": 50}, "could each be the age"),
        ({"site": [14, 17, 17]}, "[input.values.site]"),
        ({"restriction": ["a\nb = 1\x07", "no", "no"]}, "must say yes or no"),
        ({"height": 215}, "decimetres"),
    ],
)
def test_init_writes_what_is_wrong_with_the_values_as_a_comment(cli, tmp_path, columns, question):
    mature(THREE, **columns).to_file("s.gpkg")
    assert "cannot be planned yet" in cli("init", "s.gpkg").err
    assert question in comments(tmp_path / "plan.toml")
    assert tomllib.loads((tmp_path / "plan.toml").read_text("utf-8"))["input"]["path"] == "s.gpkg"


def test_init_runs_with_several_layers_and_with_a_damaged_file(cli, tmp_path):
    for layer in ("north", "south"):
        mature(THREE).to_file("s.gpkg", layer=layer)
    (tmp_path / "bad.shp").write_text("<html>")
    for name, question in (("s.gpkg", "north, south"), ("bad.shp", "cannot be read")):
        cli("init", name, "-o", f"{name}.toml")
        assert question in comments(tmp_path / f"{name}.toml")


def test_init_asks_everything_at_once_and_the_answers_give_a_plan(cli, tmp_path):
    mature(THREE, standid=[4, 5, 4], site=14, species="PL").to_file("s.shp")
    (tmp_path / "s.prj").unlink()
    cli("init", "s.shp")
    path = tmp_path / "plan.toml"
    assert all(part in comments(path) for part in ("--crs", "repeats 4", "'14'", "'PL'"))
    text = path.read_text("utf-8").replace("\n# crs =", "\ncrs =")
    text = text.replace('\n# id = "standid"', '\nid = "fid"')
    answers = '[input.values]\nsite = { 14 = 3 }\nspecies = { PL = "pine" }\n'
    path.write_text(f"{text}\n{answers}", "utf-8")
    cli("init", "plan.toml", "-o", "again.toml")
    assert fg.read_problem("again.toml").forest.inventory["site"].tolist() == [3, 3, 3]


def test_init_writes_down_its_guesses(cli, tmp_path):
    shares = {"pine": [70, 0, 50], "spruce": [30, 100, 50]}
    stands(THREE, kuvio=[7, 8, 9], plant_year=1950, vol_ha=200, site=3, **shares).to_file("s.gpkg")
    cli("init", "s.gpkg")
    given = tomllib.loads((tmp_path / "plan.toml").read_text("utf-8"))["input"]
    assert (given["id"], given["columns"]["share_pine"]) == ("kuvio", "pine")
    inventory = fg.read_problem("plan.toml").forest.inventory
    assert inventory["volume_pine"].tolist() == [140, 0, 100]
    assert inventory["age"][0] == given["inventory_year"] - 1950


def test_switching_on_the_prices_that_init_shows_changes_nothing(cli, tmp_path):
    mature(squares(1, 2)).to_file(tmp_path / "stands.gpkg")
    cli("init", tmp_path / "stands.gpkg", "-o", tmp_path / "plan.toml")
    lines = (tmp_path / "plan.toml").read_text("utf-8").split("[simulator]")[1].splitlines()[1:4]
    shown = tomllib.loads("\n".join(line.removeprefix("# ") for line in lines))
    assert len(shown) == 3 and Simulator(**shown).model_dump() == Simulator().model_dump()
