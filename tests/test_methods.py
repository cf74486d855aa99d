"""What every method promises: seeds, limits, interrupts, and a good plan."""

import signal

import pytest
from test_optimality import METHODS

import forestgis as fg
from forestgis import progress
from forestgis.settings.solver import LOCAL_SEARCHES, Solver
from forestgis.solvers.methods import solve_model
from forestgis.solvers.search.blocks import LEAST_UNITS


def default_problem(units):
    forest = fg.synthetic_forest(units, "square", seed=3)
    return fg.Problem(forest, fg.simulate(forest), rules=fg.Rules(min_treatment_unit_ha=0))


@pytest.fixture(scope="module")
def problem():
    return default_problem(144)


@pytest.fixture(scope="module")
def best(problem):
    return fg.solve(problem)


def solved(problem, **settings):
    return solve_model(problem.model, Solver(**settings))


@pytest.mark.parametrize("method", METHODS[:-1])
def test_a_seed_repeats_a_good_plan_on_any_number_of_threads(problem, best, method):
    one, other = (solved(problem, method=method, seed=5, threads=n) for n in (1, 3))
    assert (one.choice == other.choice).all()
    assert 0.93 * best.bound < one.utility <= best.bound


@pytest.mark.parametrize("method", LOCAL_SEARCHES)
def test_another_seed_or_move_gives_another_plan(problem, method):
    runs = [solved(problem, method=method, seed=s, moves=m) for s, m in ((1, 1), (2, 1), (1, 2))]
    assert len({run.choice.tobytes() for run in runs}) == 3


@pytest.mark.parametrize(
    "settings",
    [
        {"target_gap": 0.003},
        {
            "method": "automaton",
            "parameters": {"update": "parallel", "iterations": 10, "global_iterations": 10},
        },
    ],
)
def test_threads_do_not_change_the_plan_of_a_large_forest(settings):
    large = default_problem(16_000)
    assert len(large.model.movable) >= LEAST_UNITS
    one, other = (solved(large, threads=n, **settings) for n in (1, 4))
    assert (one.choice == other.choice).all()
    assert one.bound == other.bound


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_plan_when_its_time_is_up(problem, method):
    plan = fg.solve(problem, method, time_limit=1e-4)
    assert plan.run["stopped"] == "time limit"
    assert fg.check(plan, problem).utility == pytest.approx(plan.utility)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_reports_progress_and_survives_ctrl_c(problem, method):
    pressed = []

    def press(stage, _share):
        if stage == "Optimising" and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    with progress.reporting_to(press):
        plan = fg.solve(problem, method)
    assert plan.run["stopped"] == "interrupted"
    assert fg.check(plan, problem).utility == pytest.approx(plan.utility)


def test_a_wide_target_gap_ends_the_search_early(problem, best):
    rough = fg.solve(problem, target_gap=0.05)
    assert rough.run["stopped"] == "target gap reached"
    assert best.gap < rough.gap <= 0.05
    assert best.gap < 0.005


def test_other_methods_prove_a_gap_on_request(problem, best):
    assert fg.solve(problem, "hero").bound is None
    assert fg.solve(problem, "hero", bound=True).bound == pytest.approx(best.bound, rel=1e-3)


def test_the_priced_bound_is_near_the_linear_programme(problem, best):
    optimum = fg.solve(problem, "lp").bound
    assert optimum - 1e-7 <= best.bound <= optimum * 1.001


def test_a_warm_start_is_never_lost(problem, best):
    warm = fg.Problem(problem.forest, problem.schedules, rules=problem.rules, warm_start=best)
    for method in ("auto", "annealing", "reduced-cost"):
        assert fg.solve(warm, method, seed=9).utility >= best.utility - 1e-12


def test_parameters_are_used_recorded_and_checked(problem):
    brief = fg.solve(problem, "annealing", parameters={"iterations": 1})
    assert brief.utility < fg.solve(problem, "annealing").utility - 0.01
    assert brief.settings["solver"]["parameters"]["start_temperature"] > 0
    with pytest.raises(fg.InputError, match="Did you mean 'exit_tenure'"):
        fg.solve(problem, "tabu", parameters={"exit_tenur": 3})


def test_spatial_goals_gather_cuttings_and_old_forest():
    spatial = default_problem(400)
    goals = [goal for goal in spatial.goals if not goal.variable.endswith(("_border", "_edge"))]
    plans = fg.solve(spatial), fg.solve(spatial.with_aims(goals))
    gathered, scattered = (plan.summary.iloc[-1] for plan in plans)
    assert len(plans[0].treatment_units) < 0.7 * len(plans[1].treatment_units)
    assert gathered["mean_old_patch_ha"] > scattered["mean_old_patch_ha"]
