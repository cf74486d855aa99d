"""The rules' rows against the enumeration of every plan: never too tight, and exact when whole."""

import itertools

import numpy as np
import pytest
from forests import felling_table, random_case, squares, stands

import forestgis as fg
from forestgis.problem.recount import recount
from forestgis.settings.solver import Solver
from forestgis.solvers.bounds import relaxation
from forestgis.solvers.methods import solve_model

RULES = {
    "adjacency": {"no_adjacent_fellings": True, "green_up_years": 15},
    "opening": {"max_opening_ha": 2.2, "green_up_years": 15},
    "opening at a distance": {"max_opening_ha": 1.4, "opening_distance": 60, "oversize": "alone"},
    "smallest unit": {"min_treatment_unit_ha": 1.5},
    "entries": {"entry_cost": 4_000},
    "old patches": {"min_old_patch_ha": 2.5},
    "core area": {"edge_width": 30},
    "together": {
        "max_opening_ha": 3,
        "min_treatment_unit_ha": 0.9,
        "entry_cost": 2_000,
        "min_old_patch_ha": 2,
    },
}
HASTY = {"repeats": 1, "random_searches": 1}


def drawn_model(name, seed):
    """Goals pull either way, so that the rows are tested from both sides."""
    random = np.random.default_rng([seed, 2])
    old = ["old_core_area"] if name == "core area" else ["old_area", "old_border", "old_edge"]
    variables = ["net_income", "final_felling_area", *random.choice(old, 1 + seed % 2)]
    goals = [
        fg.Goal(
            variable=variable,
            direction="max" if seed % 3 == 0 else random.choice(["max", "min"]),
            weight=random.uniform(0.2, 1),
        )
        for variable in variables
    ]
    flow = [fg.Constraint(variable="harvest", even_flow=0.7)] * (seed % 4 == 1)
    rules = fg.Rules(**RULES[name])
    return random_case(seed + 300, units=6).problem(goals, rules=rules, constraints=flow).model


def optimum(model):
    plans = itertools.product(*map(range, model.starts[:-1], model.starts[1:]))
    counted = (recount(model, np.array(plan)) for plan in plans)
    return max(model.utility(amounts) for amounts in counted if model.shortfall(amounts) == 0)


def priced_bound(model):
    return solve_model(model, Solver(method="hero", bound=True, parameters=HASTY)).bound


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", RULES)
def test_no_bound_is_false_and_branching_finds_the_optimum(name, seed):
    model = drawn_model(name, seed)
    best = optimum(model)
    assert priced_bound(model) >= best - 1e-9
    for method in ["auto", "lp", "mip"] if seed == 1 else ["auto"]:
        found = solve_model(model, Solver(method=method, target_gap=0))
        assert found.bound >= best - 1e-7
        if method != "lp":
            assert (found.utility, found.bound) == pytest.approx((best, best), abs=1e-6)


@pytest.mark.parametrize("name", RULES)
def test_steps_that_pass_over_most_schedules_prove_nothing_false(name, monkeypatch):
    model = drawn_model(name, 0)
    thorough = priced_bound(model)
    monkeypatch.setattr(relaxation, "_ALWAYS_SURVEYED", 0)
    assert optimum(model) - 1e-9 <= priced_bound(model) <= thorough + 0.01


def test_the_least_width_is_bounded_and_kept():
    ids = np.arange(1, 10)
    table = felling_table(ids, periods=1, volume=np.array([9, 9, 1, 9, 1, 1, 1, 1, 30]) * 10.0)
    table["net_income"] -= 2_000 * (table["treatment"] != "none")
    forest = fg.read_stands(stands(squares(3, 3, side=20), id=ids)).to_squares(400)
    schedules = fg.read_schedules(forest, table, fg.Horizon(periods=1))
    goals = [fg.Goal(variable="net_income", direction="max")]
    model = fg.Problem(forest, schedules, goals, rules=fg.Rules(min_width=35)).model
    best = optimum(model)
    assert best < 0.9
    assert best - 1e-9 <= priced_bound(model) < 0.95
    assert solve_model(model, Solver(method="mip")).utility == pytest.approx(best)


@pytest.mark.parametrize(
    "rules",
    [
        {"no_adjacent_fellings": True},
        {"max_opening_ha": 8},
        {"min_treatment_unit_ha": 5},
        {"entry_cost": 3_000},
    ],
)
def test_the_prices_alone_prove_most_of_what_a_rule_costs(rules):
    forest = fg.synthetic_forest(150, "stands", 20_000, seed=4)
    goals = [fg.Goal(variable="npv", direction="max")]
    model = fg.Problem(forest, fg.simulate(forest), goals, rules=fg.Rules(**rules)).model
    free, found = 1.0, solve_model(model, Solver(target_gap=0.01))
    assert found.utility - 1e-9 <= priced_bound(model) < free - 0.7 * (free - found.utility)
    assert found.bounds_without[next(iter(rules))] == pytest.approx(free)
