"""The plugin's panel, in one session of the real QGIS with windows. inside_panel.py drives it."""

import json
import os
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from forests import write_raster
from qgis_relay import Relay

from forestgis.cli.setting_up import qgis_plugin

SAMPLE = Path(__file__).parents[1] / "sample_data"
UNSHOWN = """
# Prices from the buyer's offer: päätehakkuu
[simulator]
interest    = 0.025      # agreed with the owner
sawlog_price = { pine = 70, spruce = 75.50, birch = 55 }

[solver]
seed = 7
# time_limit = 60
"""
COMMENTED = ((SAMPLE / "plan.toml").read_text("utf-8") + UNSHOWN).replace("\n", "\r\n").encode()
TREATMENTS = ["treatment_1", "treatment_2", "treatment_3"]


@pytest.fixture(scope="module")
def folder(program, tmp_path_factory):
    command = [program("xvfb-run"), "-a", "-s", "-screen 0 1400x900x24", program("qgis")]
    folder, home = tmp_path_factory.mktemp("estate"), tmp_path_factory.mktemp("qgis")
    shutil.copytree(SAMPLE, folder / "sample_data")
    (folder / "sample_data/commented.toml").write_bytes(COMMENTED)
    (folder / "rasters.toml").write_text(
        '[input]\npath = "sample_data/stands.gpkg"\nlayer = "stands"\ncrs = "EPSG:3067"\n'
    )
    for name in ("age", "volume"):
        write_raster(folder / f"cells/{name}.tif", np.full((2, 3), 80.0))
    command += ["--nologo", "--noversioncheck", "--profiles-path", home]
    command += ["--code", Path(__file__).with_name("inside_panel.py")]
    settings = home / "profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text("[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n")  # stay offline
    # QGIS would take a virtual environment's Python for its own. The zip knows where forestgis is.
    environment = os.environ | {"PATH": os.defpath, "QT_QPA_PLATFORM": "xcb", "LANG": "C.UTF-8"}
    # The real program makes the run that is cancelled, and the first plan.
    with Relay(is_real=lambda arguments: f"--output={folder}/estate_1.gpkg" in arguments) as relay:
        qgis_plugin(folder / "forestgis.zip")
        run = relay.run(["timeout", "600", *command], cwd=folder, env=environment)
    assert (folder / "seen.json").exists(), run.stderr
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    found = json.loads((folder / "seen.json").read_text())
    assert "error" not in found, found["error"]
    return found


@pytest.fixture(scope="module")
def plans(folder, seen):
    paths = (folder / f"estate_{number}.gpkg" for number in (1, 2))
    return [pyogrio.read_dataframe(path, layer="units").set_index("unit_id") for path in paths]


def test_the_zip_installs_and_the_panel_shows_the_columns_and_the_result(seen):
    assert seen["plugin"] == "forestgis"
    assert all(name in seen["columns"][name] for name in ("age", "volume", "species", "site"))
    assert "plan" in seen["gap"] and seen["report"]
    assert "under a cutting restriction" in seen["messages"]
    assert seen["markup"] == []


def test_untouched_sliders_write_no_goals_and_a_moved_one_scales_the_default(folder, seen):
    assert "goal" not in tomllib.loads(seen["untouched sliders"])
    written = tomllib.loads((folder / "estate.toml").read_text("utf-8"))
    weights = {goal["variable"]: goal["weight"] for goal in written["goal"]}
    assert (weights["npv"], weights["old_area"]) == (0.2, 4 * 0.03)
    assert written["rules"] == {"max_opening_ha": 5, "thin_when_due": True}


def test_both_plans_keep_the_opening_limit_and_the_zone(plans):
    lake = pyogrio.read_dataframe(SAMPLE / "landscape.gpkg", layer="lake").union_all()
    for units in plans:
        for period in TREATMENTS:
            felled = units[units[period] == "final_felling"].union_all()
            assert 0 < shapely.area(shapely.get_parts(felled)).max() <= 50_001
        shore = units[units.distance(lake) < 19]
        assert len(shore) and (shore[TREATMENTS] == "none").all(axis=None)


def test_the_lock_holds_in_the_new_plan_and_the_earlier_plan_is_kept(seen, plans):
    unit, (first, second) = seen["lock"]["unit"], plans
    assert not first["locked"].any() and first.loc[unit, "treatment_1"] == "final_felling"
    assert list(second.index[second["locked"]]) == [unit]
    assert list(second.loc[unit, ["cutting_1", "cutting_2"]]) == ["none", "clear_felling"]


def test_the_difference_is_a_styled_layer_with_the_totals_side_by_side(seen, plans):
    cuttings = [units.filter(regex=r"^(treatment|cutting)_\d") for units in plans]
    differing = set(plans[0].index[(cuttings[0] != cuttings[1]).any(axis=1)])
    assert seen["lock"]["unit"] in differing and differing <= set(seen["changed"])
    harvests = [units.filter(regex=r"^harvest_\d") for units in plans]
    other_amounts = set(plans[0].index[(harvests[0] != harvests[1]).any(axis=1)])
    assert set(seen["changed"]) <= differing | other_amounts and len(seen["legend"]) > 1
    totals = [h.sum(axis=1) @ plans[0]["area_ha"] for h in harvests]
    shown = [float(text.replace(",", "")) for text in seen["totals"]["Harvest, m³"]]
    assert shown == pytest.approx(totals, abs=1)


def test_a_cancel_leaves_no_process_and_no_file(seen):
    assert seen["cancel"]["running"]
    assert seen["cancel"]["left"] == seen["cancel"]["new"] == []


def test_a_plan_file_comes_back_with_only_the_limit_changed(folder, seen):
    expected = COMMENTED.replace(b"max_opening_ha = 5 ", b"max_opening_ha = 4 ")
    assert (folder / "sample_data/commented.toml").read_bytes() == expected != COMMENTED
    for words in ("interest", "seed", "temperature_sum", "a limit on volume"):
        assert words in seen["kept"]


def test_save_as_makes_a_copy_with_the_unsaved_change_and_paths_that_still_lead_to_the_data(
    folder, seen
):
    expected = (folder / "sample_data/commented.toml").read_bytes()
    expected = expected.replace(b'path = "', b'path = "sample_data/')
    assert (folder / "metsä 2.toml").read_bytes() == expected.replace(b"fer = 20", b"fer = 30")


def test_a_refusal_names_the_panels_fields(seen):
    assert seen["refusal"].startswith("commented.toml: “Smallest cutting” is above “Largest open")


def test_a_folder_of_rasters_takes_the_place_of_the_files_own_data(folder, seen):
    assert "cells has 6 units" in seen["rasters"]
    assert tomllib.loads((folder / "rasters.toml").read_text()) == {"input": {"path": "cells"}}
