"""How good a plan is, in plain words, and what to try when that is not known closely."""

import math
from typing import Any

from forestgis.errors import figure
from forestgis.notices import warn
from forestgis.plan.gap import Gap, gap_fields, gap_of
from forestgis.plan.no_cutting import why_no_cutting
from forestgis.problem.aims import Aim
from forestgis.problem.problem import Problem
from forestgis.problem.variables import MONEY
from forestgis.settings.aims import Goal
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import Solution

WIDE = 0.01  # of the goal's total
BEST = "This plan is proven to be the best possible for its goals."
_SMALL_IN_UTILITY = 0.005


def verdict(problem: Problem, solution: Solution, solver: Solver) -> dict[str, Any]:
    """The fields of the `run` table that judge the plan. Warns of a wide gap and of no cutting."""
    gap = gap_of(problem, solution.amounts, solution.bound, solution.prices)
    why = why_no_cutting(problem, solution, is_best=gap is not None and not gap.amount)
    if why:
        warn(f"The plan cuts nothing. {why}")
    sentence = None
    if gap is not None:
        in_utility = solution.gap or 0.0
        is_minor = gap.weight <= 0.5 and in_utility <= _SMALL_IN_UTILITY
        is_wide = gap.share > WIDE and not is_minor
        sentence = gap_sentence(gap, is_wide) if gap.amount else BEST
        if is_wide:
            warn(f"{sentence} {_advice(problem, solution, solver)}")
        elif gap.share > WIDE:
            sentence += f" Over all the goals, that is only {per_cent(in_utility)} of the utility."
    return gap_fields(gap) | {"verdict": sentence, "why_no_cutting": why}


def rounded_up(value: float) -> float:
    """To two significant figures."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / step - 1e-9) * step


def per_cent(share: float) -> str:
    """Rounded up."""
    return f"{figure(rounded_up(max(math.ceil(share * 1e4 - 1e-9), 1) / 100))} %"


def amount_text(aim: Aim, amount: float) -> str:
    """Of a difference in the aim's total."""
    is_share = aim.unit == "share"
    return f"{figure(100 * amount)} percentage points" if is_share else aim.amount(amount)


def gap_sentence(gap: Gap, is_wide: bool) -> str:
    aim, amount = gap.aim, rounded_up(gap.amount)
    goal, is_alone = aim.source, gap.weight > 1 - 1e-9
    assert isinstance(goal, Goal)
    size = f"{amount_text(aim, amount)} ({per_cent(gap.share)})"
    counted = "counted" if is_alone else "with all goals counted"
    name = aim.plain_name(with_period=goal.period != "each")
    if gap.signs == {1} and goal.target is None:
        is_plain = is_alone and goal.variable in MONEY and goal.period == "all" and not goal.zone
        worth = f"{size} more" if is_plain else f"{size} more, {counted} in {name}"
        if is_wide:
            return f"The gap is wide: another plan may be worth up to {worth}."
        return f"No plan can be worth more than {worth}."
    is_less = gap.signs == {-1} and goal.target is None
    change = "a reduction in" if is_less else "a step towards the target for"
    by = f"{size}, {counted} as {change} {name}"
    if is_wide:
        return f"The gap is wide: another plan may be better by up to {by}."
    return f"No plan can be better by more than {by}."


def _advice(problem: Problem, solution: Solution, solver: Solver) -> str:
    ways = []
    if (solution.gap or 0) <= solver.target_gap:
        ways.append("a smaller target_gap")
    if solver.method != "auto":
        ways.append("--method auto")
    if solver.time_limit is None:
        ways.append("a time_limit, which auto uses up while the gap is above its target")
    else:
        ways.append("a longer time_limit")
    if solver.method != "mip" and not problem.forest.is_cells:
        ways.append("--method mip")
    if problem.constraints:
        ways.append("wider limits in the constraints")
        if not problem.forest.is_cells:
            ways.append("smaller units, which fit tight limits more closely")
    return f"Try {'; or '.join(ways)}."
