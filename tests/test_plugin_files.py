"""forestgis qgis-plugin: where the plugin goes, what it carries, and what it leaves alone."""

import configparser
import io
import json
import zipfile
from pathlib import Path

import pytest
from forests import mature, squares, stands

import forestgis as fg
from forestgis.qgis.plugin.panel.wording import in_panel_words


def test_the_zip_is_one_plugin_folder_that_carries_forestgis_as_a_wheel(cli):
    cli("qgis-plugin", "--zip", "a.zip")
    with zipfile.ZipFile("a.zip") as archive:
        assert {name.partition("/")[0] for name in archive.namelist()} == {"forestgis_qgis"}
        about = configparser.ConfigParser()
        about.read_string(archive.read("forestgis_qgis/metadata.txt").decode())
        source = json.loads(archive.read("forestgis_qgis/installed.json"))["source"]
        wheel = zipfile.ZipFile(io.BytesIO(archive.read(f"forestgis_qgis/{source}")))
    assert about["general"]["version"] == fg.__version__
    assert {"forestgis/__main__.py", "forestgis/sample_data/plan.toml"} <= set(wheel.namelist())
    assert "--overwrite" in cli("qgis-plugin", "a.zip", status=2).err
    cli("qgis-plugin", "a.zip", "--overwrite", "--source", "git+https://example.org/f.git")
    assert not any(name.endswith(".whl") for name in zipfile.ZipFile("a.zip").namelist())
    zipfile.ZipFile("mine.zip", "w").close()
    assert "never replaced" in cli("qgis-plugin", "mine.zip", "--overwrite", status=2).err


def test_the_plugin_goes_in_the_default_profile_and_replaces_only_its_own(cli, monkeypatch):
    monkeypatch.setenv("APPDATA", str(Path.cwd()))
    monkeypatch.delenv("QGIS_CUSTOM_CONFIG_PATH", raising=False)
    profiles = Path("QGIS/QGIS3/profiles")
    (profiles / "work").mkdir(parents=True)
    (profiles / "profiles.ini").write_text("[core]\ndefaultProfile=work\n")
    cli("qgis-plugin")
    home = profiles / "work/python/plugins/forestgis_qgis"
    (home / "notes.txt").write_text("mine")
    assert list(home.glob("*.whl"))
    cli("qgis-plugin", "--overwrite", "--source", "git+https://example.org/f.git")
    assert (home / "notes.txt").read_text() == "mine"
    assert not list(home.glob("*.whl"))
    (home / "main.py").write_text("# mine")
    assert "main.py" in cli("qgis-plugin", "--overwrite", status=2).err
    assert (home / "main.py").read_text() == "# mine"


@pytest.mark.parametrize(
    ("columns", "flags", "words"),
    [
        ({}, [], "Name the right ones on the Forest tab, or give schedules"),
        ({"ika": 50, "age": 60, "volume": 90}, [], "Say which on the Forest tab."),
        ({"age": 50, "volume": 90}, ["--crs=EPSG:4326"], "with “Coordinate system” on the Forest"),
    ],
)
def test_the_panel_rewords_the_programs_own_remedies(cli, columns, flags, words):
    stands(squares(1, 2), id=[1, 2], **columns).to_file("stands.gpkg")
    said = in_panel_words(cli("plan", "stands.gpkg", "-o", "p.gpkg", *flags, status=2).err)
    assert words in said and "[input.columns]" not in said and "--crs" not in said


def test_the_panel_leaves_users_names_that_look_like_keys():
    said = "min_width.gpkg has no column 'min_width' in data/even_flow."
    assert in_panel_words(said) == said


def test_another_layer_is_inspected_without_the_plan_files_layer_and_system(cli):
    mature(squares(1, 2)).to_file("new.gpkg")
    Path("old.toml").write_text('input = {path = "old.gpkg", layer = "old", crs = "EPSG:4326"}')
    found = cli("inspect", "new.gpkg", "--settings=old.toml").json
    assert (found["units"], found["id"], found["warnings"]) == (2, ["id"], [])
