"""Say why there is no plan: which limits conflict, by how much, and whether that is proven."""

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InfeasibleError, listed
from forestgis.problem.aims import Aim, asked_flow
from forestgis.problem.problem import Problem
from forestgis.problem.reach import least_miss, nearest_amounts
from forestgis.problem.recount import rule_breakers
from forestgis.settings.aims import Constraint
from forestgis.solvers.conflicts import Conflicts, Demand
from forestgis.solvers.methods import Solution

_PROVEN = "No plan can meet the constraints (proven impossible):"
_SECONDS = 20  # for narrowing a conflict down


def refuse_if_impossible(problem: Problem) -> None:
    """Settles most impossible constraints in moments, before any search."""
    conflicts = Conflicts(problem, _SECONDS)
    limits = [demand for demand in conflicts.demands if demand.constraint]
    if not conflicts.is_plainly_impossible(limits):
        return
    alone = [demand for demand in limits if conflicts.is_plainly_impossible([demand])]
    if alone:
        lines = [line for demand in alone for line in _beyond_reach(problem, demand)]
    else:
        named, is_least = conflicts.least(limits)
        lines = _conflict(named, is_least)
        for demand in named if conflicts.is_plainly_impossible(named) else ():
            others = conflicts.rows_of(named) & ~demand.rows
            lines += _alone_or_with(problem, demand.rows, others, " while the rest of these hold")
    raise InfeasibleError("\n  ".join([_PROVEN, *lines]) + "\nEase or remove a constraint.", True)


def _beyond_reach(problem: Problem, demand: Demand) -> list[str]:
    nearest = nearest_amounts(problem.model)
    rows = np.flatnonzero(demand.rows & (problem.model.misses(nearest) > 0))
    return (
        _alone_or_with(problem, demand.rows, np.zeros_like(demand.rows), "")
        or [missed(problem.aims[k], nearest[k], "can be no nearer than") for k in rows]
        or _conflict([demand], True)
    )


def _conflict(named: list[Demand], is_least: bool) -> list[str]:
    if len(named) == 1:
        return [f"No choice of one schedule for each unit meets {named[0].name}."]
    head = (
        "These conflict, and without any one of them the rest of these can be met:"
        if is_least
        else "These conflict. Fewer of them may conflict too; that could not be settled in time:"
    )
    return [head, *(f"- {demand.name}" for demand in named)]


def _alone_or_with(problem: Problem, own: Array, kept: Array, condition: str) -> list[str]:
    model = problem.model
    flows = own & np.array([bool(aim.flow) for aim in problem.aims] + [False])
    lines: list[str] = []
    for eased, held in ((own & ~flows, kept), (flows, kept | (own & ~flows))):
        if not eased.any() or lines:
            continue
        unit = model.span[eased].mean()
        miss = unit * least_miss(model, eased, np.where(eased, unit, model.span), held)
        if miss:
            lines.append(_shortfall(problem.aims[eased.argmax()], miss, condition))
    return lines


def _shortfall(aim: Aim, miss: float, condition: str) -> str:
    source = aim.source
    assert isinstance(source, Constraint)
    if aim.flow:
        where = f" in zone '{source.zone}'" if source.zone else ""
        return (
            f"{source.variable}{where}: {asked_flow(source)} is missed by at least "
            f"{aim.amount(miss)} in some period{condition}."
        )
    label = aim.label
    if source.period == "each":
        label = label.replace(f"in period {aim.period}", "in every period")
    if source.max is None:
        asked, best = (
            f"at least {aim.amount(source.min or 0)}",
            f"the most that can be had{condition} is {aim.amount((source.min or 0) - miss)}",
        )
    elif source.min is None:
        asked, best = (
            f"at most {aim.amount(source.max)}",
            f"the least possible{condition} is {aim.amount(source.max + miss)}",
        )
    else:
        asked, best = (
            f"{aim.amount(source.min)} to {aim.amount(source.max)}",
            f"that is out of reach{condition}",
        )
    return f"{label} must be {asked}, but {best}: it is missed by {aim.amount(miss)}."


def missed(aim: Aim, amount: float, verb: str) -> str:
    low, high = aim.limits
    miss = aim.amount(max(low - amount, amount - high))
    if aim.flow == "decline":
        return f"{aim.label} falls by {miss}, which non_declining does not allow."
    if aim.flow:
        return f"{aim.label} {aim.flow}s by {miss} more than even flow allows."
    limit = f"at least {aim.amount(low)}" if amount < low else f"at most {aim.amount(high)}"
    return f"{aim.label} must be {limit}, but {verb} {aim.amount(amount)}: it is missed by {miss}."


def failure(problem: Problem, solution: Solution) -> InfeasibleError:
    conflicts = Conflicts(problem, _SECONDS)
    if solution.reason == "impossible":
        named, is_least = conflicts.least(conflicts.demands)
        lines = [_PROVEN, *_conflict(named, is_least), *_breaches(problem, solution, named)]
        return InfeasibleError("\n  ".join(lines) + "\nEase a constraint or rule.", True)
    head = "No plan was found that meets the constraints and rules (not proven impossible):"
    remedy = "\nEase them, unlock units, or try another seed, more time or --method mip."
    lines = [head, *_breaches(problem, solution, conflicts.demands)]
    return InfeasibleError("\n  ".join(lines) + remedy)


def _breaches(problem: Problem, solution: Solution, demands: list[Demand]) -> list[str]:
    model, lines = problem.model, []
    misses = model.misses(solution.amounts)
    for demand in demands:
        for k in np.flatnonzero(demand.rows[:-1] & (misses[:-1] > 0)):
            lines.append(missed(problem.aims[k], solution.amounts[k], "the nearest plan found has"))
        for number in np.flatnonzero(demand.patch_terms) if misses[-1] else ():
            alone = model.keeping_patch_terms(np.array([number]))
            units = rule_breakers(alone, solution.choice)
            if len(units):
                lines.append(
                    f"{alone.patch_features[0]} is broken in period "
                    f"{int(alone.patch_terms['bit'][0]).bit_length()} by units "
                    f"{listed(problem.forest.ids[units])} ({model.area[units].sum():.2f} ha)."
                )
    return lines
