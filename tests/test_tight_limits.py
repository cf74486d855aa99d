"""The most money under even flow and an ending volume, against HiGHS."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import forestgis as fg
from forestgis.problem.mixes import Floors, best_mix, settled_plan
from forestgis.problem.model import Piecewise
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import solve_model

NPV = fg.Goal(variable="npv", direction="max")


def flow_problem(stands, periods, band, seed=0, goals=(NPV,)):
    forest = fg.synthetic_forest(stands, "stands", 20_000, seed)
    schedules = fg.simulate(forest, fg.Horizon(periods=periods, period_length=5))
    today = float(forest.area_ha @ schedules.today["volume"])
    limits = [
        fg.Constraint(variable="harvest", even_flow=band),
        fg.Constraint(variable="volume", period="last", min=0.9 * today),
    ]
    return fg.Problem(forest, schedules, goals, constraints=limits)


@pytest.mark.parametrize("units", [5, 100, 1_500])
def test_mixing_groups_solves_the_whole_linear_programme(units):
    random = np.random.default_rng(units)
    starts, values = np.arange(units + 1) * 4, random.normal(size=(4 * units, 6))
    gains, levels = random.normal(size=4 * units), np.full(6, 0.1 * units)
    floors = Floors(np.eye(6), levels, np.full(6, 3.0))
    one_each = sparse.csr_array((np.ones(len(gains)), np.arange(len(gains)), starts))
    whole = linprog(
        np.append(-gains, floors.costs),
        -np.hstack([values.T, np.eye(6)]),
        -levels,
        sparse.hstack([one_each, np.zeros((units, 6))]),
        np.ones(units),
    )
    mix = best_mix(gains, values, starts, floors)
    assert mix.bound == pytest.approx(-whole.fun, rel=1e-6)
    assert mix.prices == pytest.approx(-whole.ineqlin.marginals, abs=1e-3)
    assert (whole.x[settled_plan(gains, values, starts, floors, mix)] < 0.999).sum() <= 8


def test_prices_converge_under_flow_with_borders_too():
    goals = [NPV, fg.Goal(variable="cut_edge", direction="min", weight=0.2)]
    problem = flow_problem(60, 6, 0.05, goals=goals)
    optimum, priced = fg.solve(problem, "lp").bound, fg.solve(problem, "hero", bound=True).bound
    assert optimum - 1e-7 <= priced <= optimum * 1.0005


@pytest.mark.parametrize("seed", range(2))
def test_a_lumpy_estate_gets_the_optimum_of_highs(seed):
    problem = flow_problem(20, 4, 0.05, seed)
    exact, auto = fg.solve(problem, "mip"), fg.solve(problem)
    assert auto.goals["reached"][0] >= 0.999 * exact.goals["reached"][0]
    assert auto.bound >= exact.utility - 1e-7
    assert fg.check(auto, problem).ok


def test_a_chain_of_limits_is_proven_on_a_large_forest_on_any_number_of_threads():
    problem = flow_problem(1_500, 8, 0.05)
    one, other = (fg.solve(problem, threads=n) for n in (1, 2))
    assert one.units["schedule"].equals(other.units["schedule"])
    assert one.gap_share < 0.0005
    assert fg.check(one, problem).ok


def test_a_time_limit_is_used_while_the_gap_is_above_the_target():
    problem = flow_problem(40, 8, 0.02)
    assert fg.solve(problem, time_limit=1.5, target_gap=0).run["stopped"] == "time limit"
    assert fg.solve(problem, time_limit=600, target_gap=0.5).run["stopped"] == "target gap reached"


def test_with_nothing_to_gain_the_first_plan_that_meets_the_limits_is_enough():
    problem = flow_problem(200, 4, 0.05)
    least = fg.Constraint(variable="harvest", period="each", min=3_000)
    model = problem.with_aims([NPV], [*problem.constraints, least]).model
    flat = (Piecewise(np.zeros(1), np.zeros(1)),) * len(model.utilities)
    found = solve_model(replace(model, utilities=flat), Solver(time_limit=60))
    assert (found.shortfall, found.reason) == (0, "target gap reached")
