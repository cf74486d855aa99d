"""forestgis qgis-plugin: where the plugin goes, what it carries, and what it leaves alone."""

import configparser
import io
import json
import zipfile
from pathlib import Path

import forestgis as fg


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
