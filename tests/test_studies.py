"""compare, tune, tradeoff and batch."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from forests import felling_case, mature, squares

import forestgis as fg
from forestgis.study.hooke_jeeves import hooke_jeeves

ALONE = ["--workers", "1"]


@pytest.fixture
def source(cli):
    fg.synthetic_forest(60, "stands").units.to_file("stands.gpkg")
    return "stands.gpkg"


def test_compare_equals_single_runs_and_resumes(cli, source):
    command = ["compare", source, "-o", "out", "--methods", "hero,annealing", "--json", *ALONE]
    runs = pd.DataFrame(cli(*command, "--seeds", 2).json["runs"])
    problem = fg.read_problem(source)
    single = [fg.solve(problem, run.method, seed=run.seed).utility for run in runs.itertuples()]
    assert runs["utility"].tolist() == pytest.approx(single)
    assert (runs["gap"] > 0).all()
    assert Path("out/utility_against_time.png").exists()

    more = cli(*command, "--seeds", 3)
    assert "5 finished runs taken" in more.err
    assert len(pd.read_csv("out/runs.csv")) == 6
    assert "--overwrite" in cli(*command, "--periods", 2, status=2).err


def test_hooke_and_jeeves_follow_a_slanting_ridge():
    def ridge(point):
        return -((point[0] - 3) ** 2) - 10 * (point[1] - point[0] + 5) ** 2

    box = np.full(2, -6.0), np.full(2, 6.0)
    assert hooke_jeeves(ridge, np.full(2, 0.3), box, 2, 1e-3, 500)[0] == pytest.approx(
        [3, -2], 0.01
    )


def test_tuned_parameters_paste_into_a_plan_file(cli, source):
    brief = ["--time-limit", 0.01, "--repeats", 2, "--evaluations", 5]
    run = cli("tune", source, "-o", "out", *brief, *ALONE)
    assert tomllib.loads(run.out[run.out.index("# The best") :])["solver"]["parameters"]
    assert len(pd.read_csv("out/repeats.csv")) == 6
    assert "exit_tenure" in set(pd.read_csv("out/sensitivity.csv")["parameter"])
    for method in ("annealing", "threshold", "tabu"):
        pasted = Path(f"out/{method}.toml").read_text()
        Path("p.toml").write_text(f'[input]\npath = "{source}"\n{pasted}')
        cli("plan", "p.toml", "-o", f"{method}.gpkg", "--no-maps")
        used = fg.read_plan(f"{method}.gpkg").settings["solver"]["parameters"]
        assert used == tomllib.loads(pasted)["solver"]["parameters"]


def test_a_tradeoff_by_hand(cli, tmp_path):
    """The hectares are kept old in the order of their volume: 100, 200, 300 and 400 m³."""
    source = felling_case(2, 2, periods=1, volume=[300, 100, 400, 200]).write(tmp_path)
    command = ["tradeoff", source, "-o", "out", "--goal", "harvest", "--alone", "--json", *ALONE]
    curve = pd.DataFrame(cli(*command).json["curve"])
    assert curve["old_area"].tolist() == [0, 1, 2, 3, 4]
    assert curve["harvest"].tolist() == [1000, 900, 700, 400, 0]
    assert fg.read_plan("out/plan_3.gpkg").summary["harvest"].tolist() == [700]
    assert Path("out/curve.png").exists()


def test_one_bad_estate_does_not_stop_a_batch_and_the_batch_resumes(cli):
    mature(squares(1, 2)).to_file("good.gpkg")
    Path("bad.gpkg").write_text("not yet delivered")
    command = ["batch", "bad.gpkg", "good.gpkg", "-o", "out", "--no-maps", "--json"]
    first = cli(*command, "--workers", 2, status=2).json["estates"]
    assert [estate["status"] for estate in first] == ["failed", "planned"]
    assert "bad.gpkg" in first[0]["error"]

    shutil.copy("good.gpkg", "bad.gpkg")
    second = cli(*command, *ALONE).json["estates"]
    assert [estate["status"] for estate in second] == ["planned", "kept"]
    assert second[0]["utility"] == first[1]["utility"]
