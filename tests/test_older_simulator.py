"""stored_simulated/ holds a plan made before the simulator had a version. It is never rewritten."""

from dataclasses import replace
from pathlib import Path

import pytest

import forestgis as fg

STORED = Path(__file__).parent / "stored_simulated"
TREATMENTS = [f"treatment_{period}" for period in range(1, 11)]


@pytest.fixture(scope="module")
def plan():
    return fg.read_plan(STORED / "plan.gpkg")


def edited(plan, row, first):
    units = plan.units.copy()
    units.loc[row, [*TREATMENTS, "locked"]] = [first, *["none"] * 9, True]
    return replace(plan, units=units)


def test_it_passes_check_by_the_figures_that_it_was_made_with(plan, said):
    assert plan.run.get("simulator_version") is None
    for problem in (None, fg.read_problem(STORED / "plan.toml")):
        assert fg.check(plan, problem) == fg.Check([], pytest.approx(plan.utility))
    assert "judged by the figures that it was made with" in said.text


def test_an_edit_that_breaks_a_limit_is_caught(plan):
    first = (plan.units["harvest_1"] * plan.units["area_ha"]).idxmax()
    found = fg.check(edited(plan, first, "none"))
    assert "more than even flow allows" in found.breaches[0].message


def test_felling_a_young_stand_is_no_option(plan):
    youngest = plan.units["start_age"].idxmin()
    wrong = edited(plan, youngest, "final_felling")
    assert [breach.rule for breach in fg.check(wrong).breaches] == ["schedules"]
    problem = fg.read_problem(STORED / "plan.toml")
    with pytest.raises(fg.InputError, match="no schedule has the treatments"):
        fg.Problem(problem.forest, problem.schedules, warm_start=wrong)


@pytest.mark.parametrize("settings", [{}, {"early_thinning": 0.9}])
def test_its_locks_hold_through_two_replans_that_pass_check(plan, tmp_path, settings):
    today = fg.read_problem(STORED / "plan.toml")
    schedules = fg.simulate(today.forest, today.schedules.horizon, **settings)
    offered = schedules.to_frame().groupby(["unit_id", "schedule"])["treatment"].agg(tuple)
    wanted = plan.units.set_index("unit_id")[TREATMENTS].agg(tuple, axis=1)
    is_prescribed = [treatments not in set(offered[unit]) for unit, treatments in wanted.items()]
    # Earlier thinnings shift the later ones, so that some of the plan's are no longer offered.
    assert any(is_prescribed) or not settings
    earlier = replace(plan, units=plan.units.assign(locked=True))
    for name in ("first.gpkg", "second.gpkg"):
        problem = fg.Problem(today.forest, schedules, today.goals, warm_start=earlier)
        earlier = fg.read_plan(fg.solve(problem).to_geopackage(tmp_path / name))
        assert earlier.units[TREATMENTS].values.tolist() == plan.units[TREATMENTS].values.tolist()
        assert (earlier.units["schedule"] == -1).tolist() == is_prescribed
        assert fg.check(earlier).ok
