"""A district's plan, written as any other, with its share of the region's aims as its own."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from forestgis.arrays import Array
from forestgis.notices import Notice
from forestgis.plan.stored import read_run
from forestgis.problem.aims import Aim
from forestgis.problem.defaults import NO_GOALS
from forestgis.problem.problem import Problem
from forestgis.problem.recount import recount
from forestgis.problem.sustained import OLD_FOREST
from forestgis.region.columns import IDLE, rearranged
from forestgis.region.district import District, is_share
from forestgis.region.shares import Share, choice_of
from forestgis.result import plan_of
from forestgis.settings.aims import Constraint, Goal
from forestgis.solvers.methods import Solution
from forestgis.study.runner import Result
from forestgis.study.store import digest
from forestgis.write.bundle import write_or_keep
from forestgis.write.ownership import is_ours
from forestgis.write.staging import was_cut_short

_SHARED = (
    "This plan is part of a region. Its goals and constraints are its share of the region's; even "
    "flow and the gap are of the whole region, and are told in the region's report."
)


def write_district(
    district: District, found: Result, share: Share, verdict: str, overwrite: bool
) -> Result:
    """`found` is the answer of its last search, and `verdict` tells the region's gap."""
    path, settings = district.path, district.settings
    request = f"{district.request}-{digest(found['totals'], share.totals.tolist())}"
    run = read_run(path) if not overwrite and is_ours(path) else {}
    if run.get("request") == request and not was_cut_short(path):
        return {"status": "kept", "utility": run["utility"], "warnings": None}
    problem = _with_share(district, share)
    model = problem.model
    choice = choice_of(district, found["plan"], model)
    amounts = recount(model, choice)
    utility = model.utility(amounts)
    unproven: dict[str, Any] = {"bound": None, "prices": None, "bounds_without": {}}
    trace = np.array([[found["solution"]["seconds"], utility, np.nan]])
    solution = Solution(choice, amounts, utility, 0, trace=trace, **unproven, **found["solution"])
    plan = plan_of(problem, solution, settings.solver, settings.output)
    told = {
        "request": request,
        "bound_note": "The gap is proven for the whole region.",
        "verdict": f"Of the whole region: {verdict}",
    }
    write_or_keep(replace(plan, run=plan.run | told), path, overwrite or bool(run), settings.output)
    warnings = int((plan.notices["level"] == "warning").sum())
    return {"status": "planned", "utility": utility, "warnings": warnings}


def _with_share(district: District, share: Share) -> Problem:
    built = district.problem()
    problem = copy.copy(built)
    shared = [
        _share_of(aim, share, k, district.border_share if is_share(aim) else 1)
        for k, aim in enumerate(district.aims)
        if share.fraction[k] and not aim.flow
    ]
    goals = [goal for goal in shared if isinstance(goal, Goal)]
    problem.goals = goals if any(goal.weight for goal in goals) else [IDLE]
    problem.constraints = [limit for limit in shared if isinstance(limit, Constraint)]
    problem.constraints += district.settings.constraints
    problem.aims = problem.spelt_out()
    problem.model, problem.attainable = rearranged(built, problem.aims, np.ones(len(problem.aims)))
    kept = (said for said in built.notices if not said.text.startswith((NO_GOALS, OLD_FOREST)))
    problem.notices = (*kept, Notice("note", _SHARED))
    return problem


def _share_of(aim: Aim, share: Share, k: int, factor: float) -> Goal | Constraint:
    def own(amounts: Any) -> Array:
        return share.of(k, np.array(amounts, float)) / factor

    source = aim.source
    where: dict[str, Any] = {"variable": source.variable, "period": aim.period, "zone": source.zone}
    if isinstance(source, Constraint):
        # The margin keeps rounding from putting the plan outside its own share.
        reached = share.part[k] / factor
        low, high = own(aim.limits).tolist()
        margin = 1e-9 * abs(reached)
        return Constraint(
            **where,
            min=None if source.min is None else min(low, reached) - margin,
            max=None if source.max is None else max(high, reached) + margin,
        )
    if source.utility is not None:
        x, y = zip(*source.utility, strict=True)
        return Goal(**where, weight=aim.weight, utility=list(zip(own(x).tolist(), y, strict=True)))
    target = None if source.target is None else float(own(source.target))
    return Goal(**where, weight=aim.weight, direction=source.direction, target=target)
