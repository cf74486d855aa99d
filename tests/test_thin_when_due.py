"""Due thinnings are made, their cost is told, and an old forest is not frozen in silence."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import forestgis as fg

NPV = [fg.Goal(variable="npv", direction="max")]
RULE = fg.Rules(thin_when_due=True)
AREAS = [1.0, 2.0, 0.2]


def by_hand(dropped=(), **more):
    """Each stand is worth 100 a hectare if it is left overcrowded, and 90 if it is thinned."""
    forest = fg.read_stands(pd.DataFrame({"id": [1, 2, 3], "area_ha": AREAS, "park": [0, 1, 0]}))
    options = [(0, "none", 0, 100, 1), (1, "thinning", 50, 90, 0)]
    rows = pd.DataFrame(
        [(unit, 1, *option) for unit in (1, 2, 3) for option in options],
        columns=["unit_id", "period", "schedule", "treatment", "harvest", "npv", "overcrowded"],
    )
    schedules = fg.read_schedules(forest, rows.drop(columns=list(dropped)), fg.Horizon(periods=1))
    return fg.Problem(forest, schedules, **more)


def thinned(problem):
    return (fg.solve(problem).units["treatment_1"] == "thinning").tolist()


def test_the_rule_is_on_in_the_default_plan_and_off_where_there_are_goals():
    assert by_hand().rules.thin_when_due
    assert thinned(by_hand(goals=NPV)) == [False] * 3
    assert thinned(by_hand(goals=NPV, rules=RULE)) == [True] * 3
    assert thinned(by_hand().with_aims(NPV)) == [True] * 3


def test_its_cost_is_that_of_a_hand_calculation():
    cost = fg.solve(by_hand(goals=NPV, rules=RULE)).rule_costs.iloc[0]
    assert (cost["rule"], cost["estimate"]) == ("thin_when_due", pytest.approx(10 * sum(AREAS)))
    assert "thinning 3.2 ha" in cost["meaning"]


def test_zones_and_locks_win_over_it_and_check_names_an_unlocked_edit():
    park = fg.Zone(name="park", column="park", allow=[])
    assert thinned(by_hand(goals=NPV, rules=RULE, zones=[park])) == [True, False, True]
    problem = by_hand(goals=NPV, rules=RULE)
    plan = fg.solve(problem)
    edited = replace(plan, units=plan.units.assign(treatment_1=["none", "thinning", "thinning"]))
    found = fg.check(edited, problem)
    assert [(b.rule, b.period, b.unit_ids) for b in found.breaches] == [("thin_when_due", 1, [1])]
    locked = replace(plan, units=edited.units.assign(locked=[True, False, False]))
    assert fg.check(locked, problem).ok
    assert thinned(by_hand(goals=NPV, rules=RULE, warm_start=locked)) == [False, True, True]
    assert fg.check(fg.solve(by_hand(goals=NPV)), problem).ok


def test_a_unit_too_small_to_cut_alone_is_not_bound(said):
    rules = fg.Rules(thin_when_due=True, min_treatment_unit_ha=0.5)
    assert thinned(by_hand(goals=NPV, rules=rules)) == [True, True, False]
    assert "does not bind 1 unit (0.2 ha)" in said.text
    assert 'variable = "overcrowded"' in said.text


def test_an_assumed_rule_gives_way_to_a_constraint_but_a_set_one_does_not(said):
    limit = [fg.Constraint(variable="harvest", max=115)]
    assert thinned(by_hand(constraints=limit)) == [False, True, True]
    assert "thin_when_due was not assumed" in said.text
    with pytest.raises(fg.InfeasibleError, match="thin_when_due = false"):
        fg.solve(by_hand(constraints=limit, rules=RULE))


def test_it_also_gives_way_when_only_the_search_finds_the_conflict(said):
    """The one schedule that is not overcrowded is a felling, and the stands are neighbours."""
    pair = pd.DataFrame({"unit_a": [1], "unit_b": [2]})
    forest = fg.read_stands(pd.DataFrame({"id": [1, 2], "area_ha": [1.0, 2.0]}), borders=pair)
    rows = pd.DataFrame(
        [(u, 1, *o) for u in (1, 2) for o in [(0, "none", 0, 1), (1, "final_felling", 50, 0)]],
        columns=["unit_id", "period", "schedule", "treatment", "npv", "overcrowded"],
    )
    schedules = fg.read_schedules(forest, rows, fg.Horizon(periods=1))
    plan = fg.solve(fg.Problem(forest, schedules, rules=fg.Rules(no_adjacent_fellings=True)))
    assert plan.units["treatment_1"].tolist() == ["none", "final_felling"]
    assert plan.settings["rules"]["thin_when_due"] is False


def test_schedules_without_the_column_refuse_only_a_rule_that_was_set(said):
    assert by_hand(["overcrowded"]).rules.thin_when_due is None
    assert "thin_when_due" not in said.text
    with pytest.raises(fg.InputError, match="needs a column 'overcrowded'"):
        by_hand(["overcrowded"], goals=NPV, rules=RULE)


def test_the_estimate_is_near_the_difference_of_two_solves():
    default = fg.read_problem(fg.sample_path("stands.gpkg"))
    limits = [fg.Constraint(variable="harvest", even_flow=0.1)]
    held, free = (
        fg.solve(fg.Problem(default.forest, default.schedules, NPV, constraints=limits, rules=r))
        for r in (RULE, None)
    )
    difference = free.summary["npv"].sum() - held.summary["npv"].sum()
    assert difference > 0
    assert held.rule_costs["estimate"].item() == pytest.approx(difference, rel=0.15)


def test_on_cells_a_goal_has_nearly_all_due_thinnings_made_and_init_keeps_it(cli, said):
    source = fg.sample_path("stands.gpkg")
    problem = fg.read_problem(source, units={"kind": "hex", "cell_area": 4000})
    assert "old forest that grows little" not in said.text
    due = problem.schedules.values["overcrowded"][problem.schedules.starts[:-1]].sum(axis=1)
    left = fg.solve(problem, target_gap=0.01).summary["overcrowded"].sum()
    assert left < 0.05 * (problem.forest.area_ha @ due)
    cli("init", source, "--units", "hex", "--cell-area", 4000)
    written = fg.read_problem("plan.toml")
    assert (written.goals, written.rules.thin_when_due) == (problem.goals, True)
    assert np.array_equal(written.rows, problem.rows)


def test_an_old_forest_in_the_north_is_told_how_to_cut_more(said):
    stands = pd.DataFrame({"id": range(1, 31), "area_ha": 2.0, "age": 170, "volume": 130})
    forest = fg.read_stands(stands.assign(species="pine", site=4), temperature_sum=750)
    problem = fg.Problem(forest, fg.simulate(forest))
    assert "60 ha with 7,800 m³ are mature" in said.text
    level = next(goal.target for goal in problem.goals if goal.variable == "harvest")
    assert float(said.text.split("target = ")[1].split(".")[0]) > 1.25 * level


@pytest.mark.parametrize(
    ("name", "is_old"), [("XML_MV_V5112F.xml", True), ("central_finland.xml", False)]
)
def test_only_the_old_real_forest_is_warned_of(shared, said, name, is_old):
    fg.read_problem(shared / "data" / "stands_fi" / name)
    assert ("old forest that grows little" in said.text) == is_old
