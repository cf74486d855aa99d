"""Say why there is no plan: which limit is missed, by how much, and whether that is proven."""

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InfeasibleError, listed
from forestgis.problem.aims import Aim
from forestgis.problem.mixes import least_excess
from forestgis.problem.model import Model
from forestgis.problem.problem import Problem
from forestgis.problem.recount import rule_breakers
from forestgis.settings.aims import Constraint
from forestgis.solvers.methods import Solution

_PROVEN = "No plan can meet the constraints (proven impossible):"


def refuse_if_impossible(problem: Problem) -> None:
    """Settles most impossible constraints in moments, before any search."""
    model, aims = problem.model, problem.aims
    limited = np.append(np.isfinite(model.limits[:-1]).any(axis=1), False)
    ends = model.reach + model.slack
    nearest = np.clip(np.clip(ends.mean(axis=1), *model.limits.T), *ends.T)
    out_of_reach = model.misses(nearest) > 0
    nothing = np.zeros_like(limited)
    if not out_of_reach.any() and not least_miss(model, limited, model.span, nothing):
        return
    rows = [np.array([aim.source is c for aim in aims] + [False]) for c in problem.constraints]
    lines = [line for own in rows for line in _alone_or_with(problem, own, nothing, "")]
    lines = lines or [
        missed(aims[k], nearest[k], "can be no nearer than") for k in np.flatnonzero(out_of_reach)
    ]
    for own in rows if not lines else ():
        others = limited & ~own
        if not least_miss(model, others, model.span, nothing):
            lines += _alone_or_with(problem, own, others, " while the other constraints hold")
    lines = lines or [
        f"{listed(aim.label for aim in aims if isinstance(aim.source, Constraint))} conflict."
    ]
    raise InfeasibleError("\n  ".join([_PROVEN, *lines]) + "\nEase or remove a constraint.", True)


def least_miss(model: Model, eased: Array, scale: Array, kept: Array) -> float:
    """A proven floor under t, where each `eased` quantity may miss its limits by t × its `scale`.

    The `kept` quantities must meet theirs. Quantities with border terms are left out.
    """
    additive = ~np.isin(np.arange(len(model.limits)), model.pair_terms["quantity"])
    limits = model.limits - model.slack[:, ::-1]
    quantity, side = np.nonzero(np.isfinite(limits) & (additive & (eased | kept))[:, None])
    if not eased[quantity].any():
        return 0.0
    sign = (2.0 * side - 1) / scale[quantity]
    rows = np.eye(len(model.limits))[quantity] * sign[:, None]
    return least_excess(
        model.values, model.starts, rows, sign * limits[quantity, side], eased[quantity]
    )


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
        return (
            f"{source.variable}: even flow within {source.even_flow:.0%} is missed by at least "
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
    if aim.flow:
        return f"{aim.label} {aim.flow}s by {miss} more than even flow allows."
    limit = f"at least {aim.amount(low)}" if amount < low else f"at most {aim.amount(high)}"
    return f"{aim.label} must be {limit}, but {verb} {aim.amount(amount)}: it is missed by {miss}."


def failure(problem: Problem, solution: Solution) -> InfeasibleError:
    model = problem.model
    misses = model.misses(solution.amounts)
    lines = [
        missed(aim, amount, "the nearest plan found has")
        for aim, amount, miss in zip(problem.aims, solution.amounts, misses, strict=False)
        if miss
    ]
    for number, patch_term in enumerate(model.patch_terms if misses[-1] else ()):
        alone = model.keeping_patch_terms(np.array([number]))
        units = rule_breakers(alone, solution.choice)
        if len(units):
            lines.append(
                f"{alone.patch_features[0]} is broken in period "
                f"{int(patch_term['bit']).bit_length()} by units "
                f"{listed(problem.forest.ids[units])} ({model.area[units].sum():.2f} ha)."
            )
    if solution.reason == "impossible":
        return InfeasibleError(
            "\n  ".join([_PROVEN, *lines]) + "\nEase a constraint or rule.", True
        )
    head = "No plan was found that meets the constraints and rules (not proven impossible):"
    remedy = "\nEase them, unlock units, or try another seed, more time or --method mip."
    return InfeasibleError("\n  ".join([head, *lines]) + remedy)
