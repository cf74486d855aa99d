"""Plans and bounds against the enumeration of every plan."""

from functools import partial

import numpy as np
import pytest
from forests import felling_case, random_case, random_goals
from oracle import Enumeration, keeps_rules

import forestgis as fg
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import solve_model

METHODS = "auto random-ascent hero annealing threshold tabu automaton reduced-cost lp mip".split()


def tiny(seed, **sizes):
    case = random_case(seed, **sizes)
    goals, every = random_goals(seed, case), Enumeration(case)
    return case, goals, every, every.utilities(goals)


def bound_alone(problem):
    """The relaxation's bound, which `auto` would replace by an exact one on so small a forest."""
    hasty = {"repeats": 1, "random_searches": 1}
    return solve_model(problem.model, Solver(method="hero", bound=True, parameters=hasty)).bound


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(1, 3))
def test_every_method_reports_the_utility_of_its_plan(method, seed):
    case, goals, every, utilities = tiny(seed)
    plan = fg.solve(case.problem(goals), method)
    assert plan.utility == pytest.approx(utilities[every.row_of(plan)], abs=1e-9)
    assert plan.trace["utility"].iloc[-1] == pytest.approx(plan.utility)


@pytest.mark.parametrize("method", ["auto", "mip", "annealing"])
@pytest.mark.parametrize("seed", range(10, 18))
def test_tiny_forests_reach_the_optimum(method, seed):
    case, goals, _, utilities = tiny(seed)
    plan = fg.solve(case.problem(goals), method, target_gap=0, moves=1 + (method == "annealing"))
    assert plan.utility == pytest.approx(utilities.max(), abs=1e-7)


@pytest.mark.parametrize("seed", range(100, 140))
def test_the_bound_is_never_below_the_optimum(seed):
    case, goals, _, utilities = tiny(seed, periods=2 + seed % 2)
    assert bound_alone(case.problem(goals)) >= utilities.max() - 1e-10


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_never_below_the_optimum_of_highs(seed):
    case = random_case(seed, units=45)
    problem = case.problem(random_goals(seed + 20, case))
    exact = fg.solve(problem, "mip", target_gap=1e-4)
    assert bound_alone(problem) >= exact.utility - 1e-10
    assert fg.solve(problem).utility <= exact.bound + 1e-7


@pytest.mark.parametrize("seed", range(200, 212))
def test_constraints_are_met_or_rightly_proven_impossible(seed):
    case, goals, every, utilities = tiny(seed)
    random = np.random.default_rng(seed)
    ending, old = every.series("volume")[:, -1], every.series("old_area")[:, 0]
    constraints = [
        fg.Constraint(variable="harvest", even_flow=random.uniform(0.05, 0.6)),
        fg.Constraint(variable="volume", period="last", min=np.quantile(ending, 0.7) - 0.01),
        fg.Constraint(variable="old_area", period=1, max=np.quantile(old, 0.5) + 1e-3),
    ]
    problem, feasible = case.problem(goals, constraints=constraints), every.feasible(constraints)
    if not feasible.any():
        with pytest.raises(fg.InfeasibleError) as failure:
            fg.solve(problem)
        assert failure.value.proven
        return
    plan = fg.solve(problem, target_gap=0)
    assert feasible[every.row_of(plan)]
    assert plan.utility == pytest.approx(utilities[feasible].max(), abs=1e-7)
    assert bound_alone(problem) >= utilities[feasible].max() - 1e-10


@pytest.mark.parametrize(
    ("rules", "methods"),
    [
        (fg.Rules(max_opening_ha=2, green_up_years=15), ["auto", "mip"]),
        (fg.Rules(no_adjacent_fellings=True, green_up_years=10), ["auto", "mip"]),
        (fg.Rules(min_treatment_unit_ha=1.2), ["auto"]),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_under_rules(seed, rules, methods):
    case = random_case(seed + 30, units=6)
    goals = [
        fg.Goal(variable="final_felling_area", utility=[(0, 0), (12, 1)]),
        fg.Goal(variable="harvest", utility=[(0, 0), (4000, 1)]),
    ]
    every, shapes, ages = Enumeration(case), case.frame.geometry.to_numpy(), case.frame["age"]
    utilities, treatments = every.utilities(goals), every.column("treatment")
    ranked = np.argsort(-utilities)
    best = next(n for n in ranked if keeps_rules(shapes, treatments[n], ages.to_numpy(), rules))
    for method in methods:
        plan = fg.solve(case.problem(goals, rules=rules), method, target_gap=0)
        assert plan.utility == pytest.approx(utilities[best], abs=1e-7)
        assert plan.bound >= utilities[best] - 1e-9


@pytest.mark.parametrize("seed", range(2))
def test_the_bound_under_opening_rules_holds_after_a_good_start(seed):
    forest = fg.synthetic_forest(60, "stands", 20_000, seed)
    posed = partial(
        fg.Problem,
        forest,
        fg.simulate(forest),
        [fg.Goal(variable="npv", direction="max")],
        constraints=[fg.Constraint(variable="harvest", even_flow=0.2)],
        rules=fg.Rules(no_adjacent_fellings=True, green_up_years=15),
    )
    exact, auto = fg.solve(posed(), "mip"), fg.solve(posed())
    assert auto.bound >= exact.utility - 1e-9
    assert auto.gap < 0.01
    rough = fg.solve(posed(), "hero")
    assert rough.utility < exact.utility - 1e-4
    assert fg.solve(posed(warm_start=rough), "mip").bound >= exact.utility - 1e-9


@pytest.mark.parametrize("method", ["lp", "auto"])
def test_shadow_price_by_hand(method):
    """Each m³ that must be left standing is one m³, or 50 in income, that is not harvested."""
    problem = felling_case(10, 10, periods=1, volume=np.linspace(100, 200, 100)).problem(
        [fg.Goal(variable="net_income", utility=[(0, 0), (1e6, 1)])],
        constraints=[fg.Constraint(variable="volume", min=6000)],
    )
    plan = fg.solve(problem, method)
    assert plan.bound == pytest.approx(50 * (15_000 - 6_000) / 1e6, rel=1e-3)
    assert plan.goals["shadow_price"].tolist() == pytest.approx([1e-6, 50e-6], rel=0.02)
    assert "Easing the limit by 1 m³ would gain about 50" in plan.goals["meaning"][1]
