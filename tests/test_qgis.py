"""The result in real QGIS."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import forestgis as fg


@pytest.fixture(scope="module")
def qgis(program):
    def has_qgis(python):
        return subprocess.run([python, "-c", "import qgis.core"]).returncode == 0

    python = program(os.environ.get("QGIS_PYTHON", "/usr/bin/python3"), has_qgis)

    def ask(*arguments):
        command = [python, Path(__file__).with_name("inside_qgis.py"), *arguments]
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        run = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
        assert "Warning 1" not in run.stderr and "ERROR" not in run.stderr, run.stderr
        return json.loads(run.stdout)

    return ask


def test_every_layer_loads_with_its_crs_and_style(qgis, sample_plan, written_sample):
    layers = qgis("layers", written_sample)
    assert all(layer["valid"] for layer in layers.values())
    for name in ("units", "treatment_units", "old_forest_patches", "forest"):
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
    project = qgis("project", Path(moved) / "metsä & co.qgz", tmp_path / "map.png")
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


def test_the_processing_script_runs_cancels_and_reports_errors(qgis, cli, tmp_path):
    cli("qgis-script", "scripts")
    fg.synthetic_forest(30, "stands").units.to_file("stands.gpkg", VERSION="1.2")
    runs = qgis("script", "scripts/forestgis_plan.py", tmp_path / "stands.gpkg", tmp_path)
    assert runs["done"]["ok"], runs["done"]["log"]
    assert len(set(runs["done"]["progress"])) > 4
    assert [bool(layer["valid"] and layer["legend"]) for layer in runs["done"]["layers"]] == [
        True
    ] * 4
    assert len(fg.read_plan("done.gpkg").periods) == 2
    assert not runs["cancelled"]["layers"]
    assert not (tmp_path / "cancelled.gpkg").exists()
    assert not runs["failed"]["ok"]
    assert "no age and no volume" in runs["failed"]["log"]
