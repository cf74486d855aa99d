"""What each rule costs, in the units of the goal that the gap is told in."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forestgis.errors import figure
from forestgis.plan.gap import Gap, gap_of, yardstick
from forestgis.plan.thinning_cost import thinning_cost
from forestgis.plan.verdict import amount_text, rounded_up
from forestgis.problem.aims import Aim
from forestgis.problem.allowed import too_large_to_fell
from forestgis.problem.problem import Problem
from forestgis.settings.aims import Goal
from forestgis.settings.solver import USUAL_TARGET_GAP
from forestgis.solvers.methods import Solution

_COLUMNS = {
    "rule": "string",
    "variable": "string",
    "estimate": "float64",
    "share": "float64",
    "at_most": "float64",
    "counted_in": "string",
    "meaning": "string",
}
_NEGLIGIBLE = 5e-5  # of the goal's total
_TELLING = 0.5  # of the gap: a smaller estimate says nothing, as the gap may hide the whole cost


def rule_cost_table(problem: Problem, solution: Solution) -> pd.DataFrame:
    """Dearest first. The estimate is how far the bound rises without that rule alone."""
    amounts, prices, rows = solution.amounts, solution.prices, []
    kept = gap_of(problem, amounts, solution.bound, prices)
    for rule, bound in solution.bounds_without.items():
        freed = gap_of(problem, amounts, bound, prices)
        if kept is None or freed is None:
            continue
        aim, estimate, at_most = freed.aim, max(freed.amount - kept.amount, 0), freed.amount
        share = estimate and freed.share * estimate / freed.amount
        parts = [_size(aim, estimate, share)]
        if kept.share > USUAL_TARGET_GAP and estimate < _TELLING * kept.amount:
            parts, estimate, share = [], np.nan, np.nan
        if rule == "max_opening_ha" and _bars_large_units(problem):
            # The prices know nothing of the schedules that were taken away beforehand.
            if not parts:
                continue
            parts.append("besides the units that are too large to fell")
            at_most = np.nan
        elif at_most:
            parts.append(f"at most {amount_text(aim, rounded_up(at_most))}")
        meaning = ", ".join(parts)
        rows.append((rule, aim.total.variable, estimate, share, at_most, _unit(freed), meaning))
    rows += _thinning_rows(problem, solution)
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return table.sort_values("estimate", ascending=False, ignore_index=True)


def _thinning_rows(problem: Problem, solution: Solution) -> list[Any]:
    """This rule takes schedules away beforehand, so the bound knows nothing of its cost."""
    cost = thinning_cost(problem, solution)
    if cost is None:
        return []
    gap = gap_of(problem, solution.amounts, solution.utility + cost.utility, solution.prices)
    assert gap is not None
    rows = yardstick(problem, solution.amounts, solution.prices)
    if getattr(gap.aim.source, "direction", None) and (slope := cost.slopes[rows].mean()):
        # Without the rule, the goal can go beyond the range that it has with it.
        amount = cost.utility / abs(slope)
        whole = max(abs(solution.amounts[rows].sum() + amount), amount)
        gap = replace(gap, amount=amount, share=amount and amount / whole)
    aside = " with borders left aside" * bool(len(problem.model.pair_terms))
    meaning = (
        f"{_size(gap.aim, gap.amount, gap.share)}{aside}, for thinning "
        f"{figure(cost.thinned_ha)} ha when due, of which about "
        f"{figure(min(_rounded(cost.forced_ha), cost.thinned_ha))} ha would otherwise be left"
    )
    variable = gap.aim.total.variable
    return [("thin_when_due", variable, gap.amount, gap.share, np.nan, _unit(gap), meaning)]


def _size(aim: Aim, estimate: float, share: float) -> str:
    if share < _NEGLIGIBLE:
        return "next to nothing"
    return f"about {amount_text(aim, _rounded(estimate))} ({figure(_rounded(100 * share))} %)"


def _unit(gap: Gap) -> str:
    assert isinstance(gap.aim.source, Goal)
    name = gap.aim.plain_name(with_period=gap.aim.source.period != "each")
    return f"{'counted' if gap.weight > 1 - 1e-9 else 'with all goals counted'} in {name}"


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _bars_large_units(problem: Problem) -> bool:
    limit = problem.rules.largest_felled_unit_ha
    return bool(limit and too_large_to_fell(problem.forest, problem.schedules, limit).any())
