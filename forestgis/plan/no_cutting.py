"""Why a plan cuts nothing, though wood or money is wanted."""

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import listed
from forestgis.notices import quietly
from forestgis.problem.allowed import barred_land
from forestgis.problem.problem import Problem
from forestgis.problem.variables import MONEY
from forestgis.schedules.table import NONE
from forestgis.settings.aims import Constraint
from forestgis.solvers.conflicts import Conflicts, Demand
from forestgis.solvers.methods import Solution

_WOOD = (
    *("harvest", "sawlog", "pulpwood"),
    *("cut_area", "thinning_area", "final_felling_area", "selection_area"),
)
_SECONDS = 8


def why_no_cutting(problem: Problem, solution: Solution, is_best: bool) -> str | None:
    """None if the plan cuts something, or if no goal asks for that."""
    schedules = problem.schedules
    wanted = [
        k
        for k, (aim, curve) in enumerate(zip(problem.aims, problem.model.utilities, strict=False))
        if aim.weight
        and aim.total.variable in (*MONEY, *_WOOD)
        and (getattr(aim.source, "direction", None) == "max" or curve.y.argmax() > 0)
    ]
    if not wanted or (schedules.treatment[problem.rows[solution.choice]] != NONE).any():
        return None
    cuts = (schedules.treatment != NONE) | schedules.unnamed_cuts
    if cuts[problem.rows[solution.choice]].any():
        return None
    return (
        _nothing_to_cut(problem, cuts.any(axis=1))
        or _pinned_by_flow(problem, cuts)
        or _not_chosen(problem, solution, cuts, wanted, is_best)
    )


def _nothing_to_cut(problem: Problem, cuts: Array) -> str | None:
    if cuts[problem.rows].any():
        return None
    reasons = barred_land(problem.forest, problem.schedules)
    if reasons and np.logical_or.reduce(list(reasons.values())).all():
        return f"All the land is barred from cutting: {listed(reasons)}."
    if not cuts.any():
        return "No schedule has a cutting within the horizon. Add periods, or schedules that cut."
    bans = [
        *(f"the land ({reason})" for reason in reasons),
        *(f"zone '{zone.name}'" for zone in problem.zones if zone.allow is not None),
        *(["max_opening_ha"] if problem.rules.largest_felled_unit_ha else []),
        *(["locks"] if problem.earlier and problem.earlier.unlocked is not None else []),
    ]
    return f"Every schedule that cuts is ruled out by {' or '.join(bans)}."


def _pinned_by_flow(problem: Problem, cuts: Array) -> str | None:
    idle = np.flatnonzero(~cuts[problem.rows].any(axis=0)) + 1
    for limit in problem.constraints:
        if limit.variable not in ("harvest", "cut_area") or limit.zone or not len(idle):
            continue
        by_band = limit.even_flow is not None and (limit.even_flow < 1 or idle[0] == 1)
        if by_band or (limit.non_declining and idle[-1] == cuts.shape[1]):
            key = "even_flow" if by_band else "non_declining"
            return (
                f"Nothing can be cut in period{'s' * (len(idle) > 1)} {listed(idle)}, so {key} "
                f"holds {limit.variable} at zero in every period. Use min and max for single "
                "periods instead, or make the periods longer."
            )
    return None


def _not_chosen(
    problem: Problem, solution: Solution, cuts: Array, wanted: list[int], is_best: bool
) -> str:
    model = problem.model
    resting = model.values[solution.choice][:, wanted][model.unit]
    pays = (model.values[:, wanted] > resting).any(axis=1) & cuts[problem.rows].any(axis=1)
    if not pays.any():
        names = listed(dict.fromkeys(problem.aims[k].plain_name(False) for k in wanted))
        return f"Cutting does not pay: no schedule that cuts adds to {names}."
    if solution.reason != "interrupted" and (why := _forbidden(problem)):
        return why
    if is_best or solution.reason == "target gap reached":
        costs = ", entry_cost" * bool(problem.rules.entry_cost)
        return (
            f"Cutting does not pay: it gains too little once all goals{costs} and limits are "
            "counted. Give more weight to wood or money, or ease the limits."
        )
    more = "the bound leaves room for one" if solution.bound is not None else "one may exist"
    return (
        f"The search found no better plan that cuts within the limits, though {more}. "
        "Try wider limits, or give method auto more time (time_limit)."
    )


def _forbidden(problem: Problem) -> str | None:
    """The constraints and rules that conflict with cutting even the smallest unit."""
    if problem.schedules.unnamed_cuts.any():
        return None  # cut_area would not count them
    some = Constraint(variable="cut_area", min=0.999 * float(problem.model.area.min()))
    with quietly():
        asked = problem.with_aims(problem.goals, [*problem.constraints, some])
    conflicts = Conflicts(asked, _SECONDS)
    cutting: list[Demand] = [demand for demand in conflicts.demands if demand.constraint is some]
    others = [demand for demand in conflicts.demands if demand not in cutting]
    if not others or not conflicts.is_impossible(conflicts.demands):
        return None
    named, _ = conflicts.least(others, held=cutting)
    return (
        f"Any cutting would break {' or '.join(demand.name for demand in named)}. "
        f"Ease {'it' if len(named) == 1 else 'one of them'}, or plan with smaller units."
    )
