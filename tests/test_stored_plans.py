"""Written plans reopen whole. The files in stored/ are of format 1, and are never rewritten."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
import shapely

import forestgis as fg

STORED = Path(__file__).parent / "stored"
LAYERS = ("units", "treatment_units", "old_forest_patches", "forest")
TABLES = ("borders", "goals", "summary", "notices", "trace")


def test_a_written_plan_reopens_whole(sample_plan, written_sample):
    plan = fg.read_plan(written_sample)
    for name in (*LAYERS, *TABLES):
        read, made = getattr(plan, name), getattr(sample_plan, name)
        if name in LAYERS:
            assert read.crs == made.crs
            assert shapely.equals(read.geometry.array, made.geometry.array).all()
        read, made = (
            pd.DataFrame(t).drop(columns="geometry", errors="ignore") for t in (read, made)
        )
        pd.testing.assert_frame_equal(read, made, check_dtype=False)
    assert (plan.utility, plan.bound, plan.seed) == (sample_plan.utility, sample_plan.bound, 1)
    assert plan.settings["simulator"]["interest"] == 0.03
    assert plan.run["checksums"]["stands.gpkg"].startswith("sha256:")
    assert plan.run["versions"]["shapely"] == shapely.__version__


def test_a_plan_of_format_1_opens_checks_and_is_written_again(tmp_path):
    plan = fg.read_plan(STORED / "plan.gpkg")
    assert plan.run["format_version"] == 1
    assert plan.units["unit_id"].tolist() == ["01", "02", "03", "04", "05", "06"]
    assert fg.check(plan) == fg.Check([], pytest.approx(plan.utility))
    plan.write(tmp_path / "again.gpkg")
    assert fg.check(tmp_path / "again.gpkg").ok


def test_its_plan_file_and_schedule_table_still_give_that_plan():
    stored = fg.read_plan(STORED / "plan.gpkg")
    problem = fg.read_problem(STORED / "plan.toml", solver={"warm_start": STORED / "plan.gpkg"})
    assert fg.solve(problem).utility == pytest.approx(stored.utility)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE run SET format_version = 2", "format 2.*Upgrade"),
        ("UPDATE run SET settings = '{'", "'run' table was changed"),
        ("DELETE FROM run", "not a plan"),
    ],
)
def test_a_newer_or_damaged_plan_is_refused(tmp_path, change, message):
    path = shutil.copy(STORED / "plan.gpkg", tmp_path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(change)
    with pytest.raises(fg.InputError, match=message):
        fg.read_plan(path)


def test_the_public_names_of_the_first_release_remain():
    released = """Breach Check Constraint Forest ForestGISError Goal Horizon InfeasibleError
        InputError Plan Problem Rules Schedules Tuning Zone check compare read_plan read_problem
        read_rasters read_schedules read_stands read_yield_curves sample_path simulate solve
        synthetic_forest tradeoff tune"""
    assert all(callable(getattr(fg, name)) for name in {*released.split(), *fg.__all__})
