import tomllib
from pathlib import Path

from fvs_files import polygons
from typer.testing import CliRunner

from forestgis.cli import app

MODEL = {
    "lan": "*THEME\nPine\nFir\n*THEME\n1\n2\n",
    "are": "*A pine 1 8 1\n*A fir 2 9 1\n",
    "yld": "*Y ? ?\ntotvol 1 10 50 100 150 200\n",
    "act": "*ACTION cut Y\n*OPERABLE cut\n? ? _AGE >= 5\n",
    "trn": "*CASE cut\n*SOURCE ? ?\n*TARGET ? ? 100\n",
}


def test_init_finds_the_polygons_and_themes_of_a_woodstock_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model").mkdir()
    for ending, text in MODEL.items():
        Path(f"model/forest.{ending}").write_text(text, "utf-8")
    polygons(grade=[1, 2], cover=["PINE", "Fir"], age=[80, 90]).to_file("model/blocks.gpkg")
    for command in ("init model", "plan plan.toml -o a.gpkg --no-maps"):
        result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
    written = tomllib.loads(Path("plan.toml").read_text("utf-8"))
    assert written["input"]["path"] == "model/blocks.gpkg"
    assert written["woodstock"]["themes"] == ["cover", "grade"]
