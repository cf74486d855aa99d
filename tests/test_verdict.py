"""The gap in a goal's own units, flow limits, conflicts and idle plans, against enumeration."""

import re
from dataclasses import replace

import numpy as np
import pytest
from forests import felling_case, random_case
from oracle import Enumeration

import forestgis as fg
from forestgis.plan.gap import gap_of
from forestgis.plan.verdict import per_cent, rounded_up
from forestgis.problem.recount import recount
from forestgis.result import plan_of
from forestgis.settings.solver import Solver
from forestgis.solvers import diagnosis
from forestgis.solvers.methods import solve_model
from forestgis.write.sentences import proof, result_sentences

HARVEST = fg.Goal(variable="harvest", direction="max")
INCOME = fg.Goal(variable="net_income", direction="max")


def judged(problem, schedules, bound):
    """The plan that takes these schedules, as if a search had ended there."""
    choice = problem.model.starts[:-1] + schedules
    amounts = recount(problem.model, choice)
    solution = replace(
        solve_model(problem.model, Solver(method="hero")),
        choice=choice,
        amounts=amounts,
        utility=problem.model.utility(amounts),
        bound=bound,
        reason="finished",
        parameters={},
    )
    return plan_of(problem, solution, Solver())


def warnings_of(plan):
    return " ".join(plan.notices.query("level == 'warning'")["text"])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("form", "sign"),
    [
        ({"direction": "max"}, 1),
        ({"direction": "min"}, -1),
        ({"utility": [(-1e4, 0), (-900, 0.1), (0, 0.1), (500, 0.8), (1e4, 1)]}, 1),
        ({"utility": [(-1e4, 1), (300, 0.9), (1e4, 0)]}, -1),
    ],
)
def test_with_one_goal_the_amount_is_the_distance_to_the_best_plan(seed, form, sign):
    case = random_case(seed)
    case.table["net_income"] = case.table["harvest"] - 50 * seed  # some totals are negative
    goal = fg.Goal(variable="net_income", **form)
    every, problem = Enumeration(case), case.problem([goal])
    totals, bound = every.amounts(goal)[:, 0], every.utilities([goal]).max()
    best = sign * (sign * totals).max()
    for total in totals[every.utilities([goal]) < bound - 1e-9][::23]:
        gap = gap_of(problem, np.array([total, 0]), bound)
        if not -900 <= best <= 0 or "direction" in form:
            assert gap.amount == pytest.approx(abs(best - total), abs=0.01)
        assert gap.amount >= abs(best - total) - 0.01
        assert 0 < gap.share <= 1
        if form == {"direction": "max"} and total > 0:
            assert gap.share == pytest.approx((best - total) / best, abs=1e-5)


def test_a_narrow_gap_is_told_in_money_and_is_stored(tmp_path):
    plan = judged(felling_case(1, 4).problem([INCOME]), [1, 1, 1, 0], 0.75 + 31 / 40_000)
    assert (plan.gap_variable, plan.gap_amount) == ("net_income", pytest.approx(31))
    assert re.fullmatch(r"No plan can be worth more than 31 ?\S* \(0.11 %\) more.", proof(plan))
    assert not warnings_of(plan)
    again = fg.read_plan(plan.to_geopackage(tmp_path / "plan.gpkg"))
    assert (again.gap_share, proof(again)) == (pytest.approx(31 / 30_031), proof(plan))


def test_a_wide_gap_is_a_warning_with_advice_and_no_proof():
    plan = judged(felling_case(1, 4).problem([HARVEST]), [0, 0, 0, 0], 1.0)
    assert (plan.gap_amount, plan.gap_share) == (pytest.approx(800), 1)
    assert "up to 800 m³ (100 %) more" in proof(plan)
    assert re.search("search found no better plan.*time_limit.*--method mip", warnings_of(plan))
    assert "proven" not in proof(plan) + warnings_of(plan)


@pytest.mark.parametrize(
    ("form", "bound", "amount", "words"),
    [
        ({"direction": "min"}, 1.0, 600, "a reduction in harvest"),
        ({"target": 400}, 1.0, 200, "towards the target"),
        ({"period": "each", "utility": [(0, 0), (800, 1)]}, 0.5, 200, "counted in harvest."),
    ],
)
def test_goals_of_other_forms_are_told_in_their_own_terms(form, bound, amount, words):
    problem = felling_case(1, 4).problem([fg.Goal(variable="harvest", **form)])
    plan = judged(problem, [1, 1, 2, 0], bound)
    assert plan.gap_amount == pytest.approx(amount)
    assert plan.gap_share == pytest.approx(amount / (600 + amount))
    assert words in proof(plan)


def test_a_minor_goal_as_yardstick_raises_no_alarm():
    goals = [
        fg.Goal(variable="net_income", utility=[(0, 0), (100, 1)], weight=0.5),
        fg.Goal(variable="harvest", direction="max", weight=0.01),
        fg.Goal(variable="volume", period="last", direction="max", weight=0.49),
    ]
    plan = judged(felling_case(1, 4).problem(goals), [1, 0, 0, 0], 0.87 + 0.001)
    assert (plan.gap_variable, plan.gap_amount) == ("harvest", pytest.approx(80))
    assert "with all goals counted in harvest" in proof(plan)
    assert "gap" not in warnings_of(plan)


def test_figures_are_rounded_up():
    assert [rounded_up(x) for x in (3001, 3100, 99.1)] == [3100, 3100, 100]
    assert [per_cent(x) for x in (1e-7, 0.001, 0.00101, 0.1201)] == [
        f"{text} %" for text in ("0.01", "0.1", "0.11", "13")
    ]


def test_without_a_bound_there_is_no_amount():
    plan = fg.solve(felling_case(1, 4).problem([HARVEST]), "hero")
    assert (plan.gap_variable, plan.gap_amount, plan.gap_share) == (None, None, None)


def limit(variable="harvest", **keys):
    return fg.Constraint(variable=variable, **keys)


@pytest.mark.parametrize(
    ("change", "more", "words"),
    [
        (lambda t: t[t["schedule"] == 0], {}, "No schedule has a cutting"),
        (lambda t: t.assign(net_income=-t["net_income"]), {}, "Cutting does not pay"),
        (lambda t: t[t["schedule"] != 1], {"constraints": [limit(even_flow=0.1)]}, "in period 1"),
        (
            lambda t: t,
            {"constraints": [limit(even_flow=0.1), limit("volume", period="last", min=700)]},
            "would break constraint 2 (volume: at least 700 m³ in period 2). Ease it",
        ),
        (lambda t: t, {"rules": fg.Rules(max_opening_ha=0.5)}, "ruled out by max_opening_ha"),
    ],
)
def test_a_plan_that_cuts_nothing_says_why(change, more, words):
    case = felling_case(1, 4)
    case.table = change(case.table)
    plan = fg.solve(case.problem([INCOME], **more))
    assert words in warnings_of(plan)
    assert words in " ".join(result_sentences(plan))


def test_barred_land_is_given_as_the_reason():
    plan = fg.solve(felling_case(1, 2, cuttable=False).problem([INCOME]))
    assert "All the land is barred" in warnings_of(plan)


@pytest.mark.parametrize(
    "keys",
    [
        {"even_flow": 0.3, "flow_from": "first"},
        {"non_declining": True},
        {"non_declining": True, "even_flow": 0.3},
        {"non_declining": True, "even_flow": 0.4, "flow_from": "first"},
    ],
)
def test_flow_limits_give_the_best_plan_that_enumeration_allows(keys):
    case = random_case(4, units=8, periods=3)
    every = Enumeration(case)
    series = every.series("harvest")
    base = series[:, :1] if "flow_from" in keys else series[:, :-1]
    met = (np.abs(series[:, 1:] - base) <= keys.get("even_flow", 1e9) * (base + 1e-6)).all(axis=1)
    met &= (np.diff(series) >= 0).all(axis=1) | ("non_declining" not in keys)
    plan = fg.solve(case.problem([HARVEST], constraints=[limit(**keys)]), "mip")
    own = series[every.row_of(plan)]
    assert met[every.row_of(plan)]
    assert own.sum() == pytest.approx(series[met].sum(axis=1).max())
    for row in plan.goals.query("kind == 'constraint'").itertuples():
        before, after = (own[int(period) - 1] for period in row.period.split("→"))
        assert row.reached == pytest.approx(after - before, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_the_constraints_named_conflict_and_none_is_needless(seed):
    case = random_case(seed)
    every, pool = Enumeration(case), []
    for variable, period in [("harvest", 1), ("volume", 2), ("old_area", 1), ("harvest", 2)]:
        least = np.quantile(every.series(variable)[:, period - 1], 0.85) - 0.01
        pool.append(limit(variable, period=period, min=least))
    pool.append(limit(max=np.quantile(every.series("harvest").sum(axis=1), 0.7) + 0.01))
    assert not every.feasible(pool).any()
    with pytest.raises(fg.InfeasibleError) as failure:
        fg.solve(case.problem([HARVEST], constraints=pool), "mip")
    named = [pool[int(n) - 1] for n in re.findall(r"constraint (\d)", str(failure.value))]
    assert not every.feasible(named).any()
    for dropped in named:
        assert every.feasible([other for other in named if other is not dropped]).any()


def test_a_conflict_with_a_rule_names_both_or_admits_to_doubt(monkeypatch):
    problem = felling_case(1, 4, periods=1).problem(
        [HARVEST],
        constraints=[limit("volume", min=100), limit(min=500)],
        rules=fg.Rules(no_adjacent_fellings=True),
    )
    with pytest.raises(fg.InfeasibleError) as failure:
        fg.solve(problem, "mip")
    named = re.findall(r"- (constraint \d|the rule \w+)", str(failure.value))
    assert named == ["constraint 2", "the rule no_adjacent_fellings"]
    monkeypatch.setattr(diagnosis, "_SECONDS", 0)
    with pytest.raises(fg.InfeasibleError, match="Fewer of them may conflict"):
        fg.solve(problem, "mip")
