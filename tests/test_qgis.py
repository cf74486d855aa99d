"""The result in real QGIS."""

import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from forests import mature, squares, stands, write_plan_file
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from qgis_relay import Relay
from worked import worked_plan

import forestgis as fg
from forestgis.cli import main

_REAL = re.compile(r"/(done|cancelled)\.gpkg")  # these runs are made by the real program


@pytest.fixture(scope="module")
def qgis(program):
    def has_qgis(python):
        question = "from importlib.util import find_spec; assert find_spec('qgis')"
        return subprocess.run([python, "-c", question]).returncode == 0

    python = program(os.environ.get("QGIS_PYTHON", "/usr/bin/python3"), has_qgis)

    def ask(*arguments):
        command = [python, Path(__file__).with_name("inside_qgis.py"), *arguments]
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        run = relay.run(command, env=environment)
        assert run.returncode == 0, run.stderr
        assert "Warning 1" not in run.stderr and "ERROR" not in run.stderr, run.stderr
        return json.loads(run.stdout)

    with Relay(is_real=lambda arguments: _REAL.search(" ".join(arguments))) as relay:
        yield ask


def test_every_layer_loads_with_its_crs_and_style(qgis, sample_plan, written_sample):
    layers = qgis("layers", written_sample)
    assert all(layer["valid"] for layer in layers.values())
    for name in ("units", "treatment_units", "old_forest_patches", "forest", "silviculture"):
        assert layers[name]["crs"] == "EPSG:3067"
        assert layers[name]["features"] == len(getattr(sample_plan, name))
        assert layers[name]["aliases"]["area_ha"] == "Area (ha)"
    assert "Period 2: Final felling" in layers["treatment_units"]["legend"]
    assert layers["treatment_units"]["labelled"]
    assert layers["units"]["editors"]["treatment_1"] == "ValueMap"
    assert layers["summary"]["features"] == 3


def test_the_project_opens_and_renders_after_its_folder_is_moved(qgis, sample_plan, tmp_path):
    sample_plan.write(tmp_path / "first" / "metsä & co.gpkg", maps=False)
    moved = shutil.move(tmp_path / "first", tmp_path / "second")
    hatches = "Kind of cutting"  # hidden, as they would cover some of the pixels that are counted
    project = qgis("project", Path(moved) / "metsä & co.qgz", tmp_path / "map.png", hatches)
    assert all(layer["valid"] for layer in project["layers"].values())
    assert project["crs"] == "EPSG:3067"
    assert len(project["groups"]) == 4
    assert project["labels"] > 3
    view, forest = shapely.box(*project["extent"]), shapely.box(*sample_plan.forest.total_bounds)
    assert view.contains(forest)
    assert view.area < 1.3 * forest.area

    legend, pixels = (
        project["layers"]["forestgis_treatment_units_1"]["legend"],
        imread(tmp_path / "map.png"),
    )
    drawn = [
        (np.abs(pixels[..., :3] - to_rgb(legend[label])).max(axis=2) < 0.01).sum()
        for label in ("Thinning", "Final felling")
    ]
    first = sample_plan.summary.iloc[0]
    assert drawn[0] / drawn[1] == pytest.approx(
        first["thinning_ha"] / first["final_felling_ha"], 0.1
    )


def test_the_project_shows_kinds_work_and_calendar_years(qgis, tmp_path):
    worked_plan(inventory_year=2025).write(tmp_path / "p.gpkg", maps=False)
    project = qgis("project", tmp_path / "p.qgz", tmp_path / "map.png")
    layers = project["layers"]
    assert project["groups"] == ["Period 1 (2025–2034)", "Period 2 (2035–2044)"]
    assert "First thinning" in layers["forestgis_cutting_1"]["legend"]
    assert "Selection cutting" in layers["forestgis_treatment_units_1"]["legend"]
    assert "Planting" in layers["forestgis_silviculture_1"]["legend"]
    assert layers["forestgis_silviculture_1"]["features"] == 2
    assert layers["forestgis_summary_0"]["aliases"]["planting"] == "Planting (ha)"


def test_the_processing_script_runs_cancels_and_reports_errors(qgis, cli, tmp_path):
    cli("qgis-script", "scripts")
    fg.synthetic_forest(30, "stands").units.to_file("stands.gpkg", VERSION="1.2")
    write_plan_file(tmp_path / "quick.toml", output={"maps": False}, solver={"target_gap": 0.05})
    runs = qgis("script", "scripts/forestgis_plan.py", tmp_path / "stands.gpkg", tmp_path)
    assert runs["done"]["ok"], runs["done"]["log"]
    assert len(set(runs["done"]["progress"])) > 4
    assert [bool(layer["valid"] and layer["legend"]) for layer in runs["done"]["layers"]] == [
        True
    ] * 5
    assert len(fg.read_plan("done.gpkg").periods) == 2
    assert not runs["cancelled"]["layers"]
    assert not (tmp_path / "cancelled.gpkg").exists()
    assert not runs["failed"]["ok"]
    assert "no age and no volume" in runs["failed"]["log"]


def write_forest_centre(path):
    """Stand 1 is plain, 2 restricted, 3 a valuable habitat, and 4 plain again."""
    ids = [1, 2, 3, 4]
    layer = stands(squares(1, 4), standid=ids, fertilityclass=3, datasource=[1, 1, 31, 1])
    layer.to_file(path, layer="stand", VERSION="1.2")
    trees = {"treespecies": 2, "age": 90, "basalarea": 25, "meandiameter": 26, "meanheight": 22}
    for name, rows in {
        "treestand": {"treestandid": ids, "standid": ids, "type": 2, "date": "2026-01-01"},
        "treestratum": {"treestandid": ids, "volume": [210, 220, 230, 240]} | trees,
        "restriction": {"standid": [2], "restrictiontype": 1, "restrictioncode": 9},
    }.items():
        pyogrio.write_dataframe(pd.DataFrame(rows), path, layer=name)
    with closing(sqlite3.connect(path)) as database:  # real files have such keys
        database.executescript(
            "CREATE TABLE operation (standid REFERENCES stand); INSERT INTO operation VALUES (1)"
        )


@pytest.fixture(scope="module")
def views(qgis, tmp_path_factory):
    """One start of QGIS plans them all; inside_qgis.py says how each layer is set up."""
    home = tmp_path_factory.mktemp("views")
    frame = mature(squares(1, 6))
    frame.to_file(home / "stands.gpkg", VERSION="1.2")
    frame.assign(restriction=[0, 0, 1, 0, 0, 0]).to_file(home / "restricted.gpkg", VERSION="1.2")
    register = pd.DataFrame({"id": [1, 2, 4], "restriction": [0, 1, 0], "use": ["", "", "park"]})
    pyogrio.write_dataframe(register, home / "register.gpkg", VERSION="1.2")
    frame.assign(owner="Ąžuolas").to_file(home / "baltic.shp", encoding="cp1257")
    for ending in (".cpg", ".prj"):
        (home / f"baltic{ending}").unlink()
    write_forest_centre(home / "MV.gpkg")
    shutil.copy(home / "stands.gpkg", home / "edited.gpkg")
    shutil.copy(home / "MV.gpkg", home / "edited_MV.gpkg")
    shutil.make_archive(home / "MV", "zip", home, "MV.gpkg")
    write_plan_file(home / "quick.toml", output={"maps": False})
    park = {"name": "park", "column": "r_use", "values": ["park"], "allow": []}
    write_plan_file(home / "prefixed.toml", output={"maps": False}, zone=[park])
    (home / "estate.qgz").write_bytes(b"the user's own project")
    with pytest.raises(SystemExit):
        main(["qgis-script", str(home)])
    folder = home.rename(home.with_name("!Forest's views"))
    # QGIS itself writes to a file whose layer is opened for editing.
    before = {file: file.read_bytes() for file in folder.iterdir() if "edited" not in file.name}
    runs = qgis("views", folder / "forestgis_plan.py", folder)

    def units(name):
        assert runs[name]["ok"], runs[name]["log"]
        return fg.read_plan(folder / f"{name}.gpkg").units.set_index("unit_id")

    def refusal(name):
        assert not runs[name]["ok"]
        assert not (folder / f"{name}.gpkg").exists()
        return runs[name]["log"]

    return SimpleNamespace(units=units, refusal=refusal, before=before, runs=runs)


def test_a_restriction_from_a_join_bars_in_spite_of_its_prefix(views):
    units = views.units("joined")
    assert list(units.index[~units["cuttable"]]) == [2]
    assert units.loc[2, "treatment_1"] == "none"
    assert "register 2026_restriction as restriction" in views.runs["joined"]["log"]


def test_filters_virtual_fields_and_unsaved_edits_are_planned(views):
    units = views.units("joined")
    assert units["tenfold"].to_dict() == {1: 10, 2: 20, 3: 30, 4: 40, 7: 70}
    assert list(units["volume"]) == [250, 250, 123, 250, 77]


def test_a_selection_keeps_its_join_and_a_plan_file_may_use_the_prefix(views):
    units = views.units("selected")
    assert units["cuttable"].to_dict() == {1: True, 2: False, 4: True}
    assert list(units["zone_park"]) == [False, False, True]


def test_an_empty_selection_does_not_plan_the_whole_layer(views):
    assert "Check its selection" in views.refusal("none selected")


def test_a_joined_restriction_beside_the_layers_own_is_not_passed_over(views):
    units = views.units("twice")
    assert list(units.index[~units["cuttable"]]) == [2, 3]


def test_the_crs_and_encoding_set_on_the_layer_are_used(views):
    units = views.units("baltic")
    assert (set(units["owner"]), units.crs.to_epsg()) == ({"Ąžuolas"}, 3067)


def test_a_memory_layer_with_repeated_fids_and_a_bow_tie_is_planned_whole(views):
    assert list(views.units("memory")["area_ha"]) == pytest.approx([0.5, 1, 1, 1, 1, 1])


@pytest.mark.parametrize("name", ["centre", "zipped centre"])
def test_some_forest_centre_stands_keep_their_trees_restrictions_and_habitats(views, name):
    units = views.units(name)
    assert units["volume"].to_dict() == {2: 220, 3: 230, 4: 240}
    assert list(units["cuttable"]) == [False, False, True]


def test_unsaved_edits_of_a_forest_centre_table_are_not_passed_over(views):
    assert "limits has unsaved edits" in views.refusal("edited table")


def test_the_script_never_replaces_the_users_own_files(views):
    assert "estate.qgz" in views.refusal("estate")
    assert "never overwritten" in views.refusal("onto the join")
    assert len(views.units("new!stands")) == 6
    changed = [file.name for file, was in views.before.items() if file.read_bytes() != was]
    assert changed == []


def write_stand_in_wheel(path):
    """It needs no libraries, passes for forestgis, and prints the names of its variables."""
    about = "forestgis-0.dist-info"
    with zipfile.ZipFile(path, "w") as wheel:
        program = "import json, os; print('--edit'); print(json.dumps(list(os.environ)))"
        wheel.writestr("forestgis/__main__.py", program)
        wheel.writestr(f"{about}/METADATA", "Metadata-Version: 2.1\nName: forestgis\nVersion: 0\n")
        wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{about}/RECORD", "")


def test_the_provider_plans_checks_replans_trades_off_and_makes_units(qgis, cli, tmp_path):
    """Three stands in a row, of which no neighbours may be felled: the two ends, or the middle."""
    cli("qgis-plugin", "plugin.zip")
    shutil.unpack_archive("plugin.zip")
    mature(squares(1, 3)).to_file("stands.gpkg", VERSION="1.2")
    Path("rules.toml").write_text(
        "horizon.periods = 1\nrules.no_adjacent_fellings = true\noutput.maps = false\n"
        '[[goal]]\nvariable = "final_felling_area"\ndirection = "max"\n'
    )
    write_stand_in_wheel("forestgis-0-py3-none-any.whl")
    runs = qgis("provider", tmp_path, sys.executable)
    for name in ("units", "tradeoff", "plan", "check", "replan"):
        assert runs[name]["ok"], runs[name]["log"]

    assert len(pyogrio.read_dataframe("cells.gpkg", "units")) == 3 * 4
    assert runs["units"]["layers"] == ["Planning units"]
    curve = pd.read_csv(runs["tradeoff"]["CURVE"])
    assert len(curve) == 2 and curve["volume"].is_monotonic_increasing
    assert "Treatments" in runs["plan"]["layers"]
    assert "Save the edits" in runs["unsaved"]["log"]
    assert "not a layer of a plan" in runs["no plan"]["log"]
    assert not runs["check"]["OK"]
    assert runs["check"]["EXPRESSION"] == "\"unit_id\" IN ('1', '2', '3')"
    is_felled = fg.read_plan("second.gpkg").units["treatment_1"] == "final_felling"
    assert list(is_felled) == [False, True, False]
    changed = pyogrio.read_dataframe(runs["replan"]["DIFFERENCE"], "changed_units")
    assert {1, 3} <= set(changed["unit_id"])
    assert "Changed units" in runs["replan"]["layers"]

    assert runs["made"] == 0
    assert "is not a wheel" in runs["bare name"]
    assert "FORESTGIS_PROGRESS" in runs["variables"]
    leaked = {"PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA"}
    assert not leaked & set(runs["variables"])
    assert runs["unloaded"]
