import signal
import subprocess
import sys

import matplotlib
import pyogrio
import pytest
from forests import FORESTGIS, felling_case, mature, squares, stands, write_plan_file

import forestgis as fg


@pytest.fixture
def source(cli):
    fg.synthetic_forest(30, "stands").units.to_file("stands.gpkg")
    return "stands.gpkg"


def test_data_alone_gets_a_default_plan_that_says_what_it_assumed(cli, source, tmp_path):
    run = cli("plan", source, "-o", "out/my plan.gpkg")
    assert "No goals were given, so these were assumed: high NPV, a steady harvest" in run.err
    assert "Harvest m³" in run.out
    assert "No plan can be worth more than" in run.out or "best possible" in run.out
    maps = {path.name for path in (tmp_path / "out" / "my plan_maps").iterdir()}
    stems = ["start", "old_forest", "treatments_1", "treatments_2", "treatments_3"]
    work = fg.read_plan(tmp_path / "out" / "my plan.gpkg").silviculture
    stems += [f"silviculture_{period}" for period in work["period"]]
    assert maps == {f"{stem}.{kind}" for stem in stems for kind in ("png", "pdf")}
    assert (tmp_path / "out" / "my plan.qgz").exists()


def test_maps_are_drawn_even_if_their_process_dies(cli, source, tmp_path, monkeypatch):
    matplotlib.get_backend()
    monkeypatch.setenv("MPLBACKEND", "no such backend")  # stops only a new import of matplotlib
    cli("plan", source, "-o", "p.gpkg", "--periods", 1, "--method", "hero")
    assert (tmp_path / "p_maps" / "treatments_1.png").exists()


def test_json_and_flags_over_the_plan_file(cli, source, tmp_path):
    tables = {"horizon": {"periods": 5}, "solver": {"method": "tabu", "seed": 3}}
    write_plan_file(tmp_path / "p.toml", input={"path": source}, **tables)
    flags = "--periods 2 --method hero --units hex --cell-area 5000 --json --no-maps".split()
    result = cli("plan", "p.toml", "-o", "out.gpkg", *flags).json
    plan = fg.read_plan("out.gpkg")
    expected = {"units": len(plan.units), "method": "hero", "seed": 3, "utility": plan.utility}
    assert result.items() >= (expected | {"bound": None, "gap": None, "feasible": True}).items()
    assert list(result["seconds"]) == ["read", "borders", "schedules", "solve", "write"]
    assert result["schedules"] > result["units"] > 30
    assert len(plan.periods) == 2


def test_init_writes_a_file_that_gives_the_same_plan(cli, source):
    cli("init", source, "-o", "settings/plan.toml")
    runs = [
        cli("plan", name, "-o", "out.gpkg", "--json", "--no-maps", "--overwrite").json["utility"]
        for name in (source, "settings/plan.toml")
    ]
    assert runs[0] == runs[1]
    assert "already exists" in cli("init", source, "-o", "settings/plan.toml", status=2).err


@pytest.mark.parametrize("name", ["s.csv", "s.xlsx", "s.parquet"])
def test_simulate_writes_a_table_that_plans_the_same(cli, source, name):
    cli("simulate", source, "-o", name)
    forest, goals = fg.read_stands(source), [fg.Goal(variable="npv", direction="max")]
    read, simulated = fg.read_schedules(forest, name), fg.simulate(forest)
    one, other = (fg.solve(fg.Problem(forest, table, goals)) for table in (read, simulated))
    assert one.units["schedule"].tolist() == other.units["schedule"].tolist()
    assert one.summary["npv"].sum() == pytest.approx(other.summary["npv"].sum())


def test_without_an_inventory_units_and_init_work_and_plan_says_why_not(cli):
    stands(squares(2, 2), site=[3] * 4).to_file("bare.shp")
    cli("units", "bare.shp", "-o", "units.gpkg")
    assert len(pyogrio.read_dataframe("units.gpkg", layer="borders")) == 4
    assert "cannot be planned yet" in cli("init", "bare.shp").err
    for name in ("bare.shp", "plan.toml"):
        assert "no age and no volume" in cli("plan", name, "-o", "p.gpkg", status=2).err


def test_a_forest_with_nothing_to_cut_is_planned(cli):
    mature(squares(1, 1), restriction=[9]).to_file("one.gpkg")
    assert "It cuts nothing" in cli("plan", "one.gpkg", "-o", "p.gpkg", "--shapefiles").out


def test_the_sample_is_copied_out_and_plans(cli):
    cli("sample", "try")
    cli("plan", "try/plan.toml", "-o", "p.gpkg", "--no-maps", "--target-gap", "0.05")
    cli("check", "p.gpkg")
    assert len(fg.read_stands("try/stands.shp")) == len(fg.read_plan("p.gpkg").units)


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *FORESTGIS[1:], "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "tradeoff" in run.stdout
    assert not any(name in run.stderr for name in ("numpy", "pandas", "pydantic"))


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_writes_the_best_plan_so_far(tmp_path):
    endless = {"method": "random-ascent", "parameters": {"repeats": 10**9}}
    source = felling_case(5, 5).write(tmp_path, solver=endless)
    command = [*FORESTGIS, "plan", source, "-o", tmp_path / "p.gpkg", "--no-maps"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8") as process:
        next(line for line in process.stderr if line.startswith("Optimising"))
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 130
    assert fg.read_plan(tmp_path / "p.gpkg").run["stopped"] == "interrupted"
