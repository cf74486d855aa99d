"""The totals that a plan had when it was written, for each row of a problem's aims."""

import numpy as np

from forestgis.arrays import Array
from forestgis.plan.tables import PlanTables
from forestgis.problem.aims import Aim
from forestgis.problem.prescribed import by_period
from forestgis.problem.problem import Problem
from forestgis.read.yes_no import is_yes
from forestgis.settings.aims import Constraint


def written_amounts(plan: PlanTables, problem: Problem, recounted: Array) -> Array:
    """`recounted` stands in where the plan does not tell."""
    own = [Constraint(**limit) for limit in plan.settings.get("constraint", ())]
    amounts = recounted.copy()
    for k, aim in enumerate(problem.aims):
        if (found := _written(plan, problem, aim)) is not None:
            amounts[k] = found
        if aim.source in own:  # every written plan meets its constraints, whatever rounding says
            amounts[k] = np.clip(amounts[k], *aim.limits)
    return amounts


def _written(plan: PlanTables, problem: Problem, aim: Aim) -> float | None:
    total, goals, units = aim.total, plan.goals, plan.units
    same = (goals["variable"] == total.variable) & (goals["period"].astype(str) == aim.period)
    same &= goals["zone"].fillna("") == (total.zone or "")
    if same.any() and not aim.flow:
        return float(goals["reached"][same].iloc[0])
    if total.zone is None:
        is_column = total.variable in problem.schedules.values
        column = total.variable if is_column else total.variable.replace("_area", "_ha")
        return float(plan.summary[column] @ total.factors) if column in plan.summary else None
    values = by_period(units, total.variable, len(total.factors))
    if values is None or f"zone_{total.zone}" not in units:
        return None
    area = units["area_ha"].to_numpy(float) * is_yes(units[f"zone_{total.zone}"], plan.name)
    return float(area @ values @ total.factors)
