"""A district's answers to prices: the most that it can be worth at them, and with what totals."""

import math
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from forestgis.arrays import Array, best_of
from forestgis.errors import InfeasibleError
from forestgis.problem.model import Model, Piecewise
from forestgis.problem.recount import recount
from forestgis.region.district import District
from forestgis.solvers.bounds.bounding import Bounding
from forestgis.solvers.bounds.relaxation import Relaxation
from forestgis.solvers.run import Run
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.study.runner import Result
from forestgis.threads import serial_map, thread_map

_STEPS, _HASTE = 50, 3
_RULE_STEPS, _RENEW_EVERY = 100, 15


def answer(district: District, prices: Array, groups: int, counts_borders: bool) -> Result:
    """The totals are of so many groups of units. The spatial rules and its own limits are left
    out, which keeps the bound valid."""
    model, count = district.model(), len(prices)
    prices = np.append(prices, np.zeros(len(model.limits) - count))
    patches = (prices[:, None] * model.slack).max(axis=1).sum()
    with threadpool_limits(1):
        if not len(model.movable):
            choice, patches = model.starts[:-1], 0.0
            bound = float(recount(model, choice) @ prices)
        elif len(model.a) and prices[model.pair_terms["quantity"]].any():
            choice, bound = _with_borders(model, prices, district.area_share)
        else:
            scores = model.values @ prices
            choice = best_of(scores, model.starts)
            bound = scores[choice].sum()
    totals = _by_group(model, choice, min(groups, model.unit_count), counts_borders)
    return {"bound": float(bound + patches), "totals": totals[:, :count].tolist()}


def answer_under_rules(district: District, prices: Array, groups: int) -> Result:
    """The totals are those of the relaxed plan, as rounding it would break the rules."""
    model = district.model()
    if not len(model.movable):
        return answer(district, prices, groups, True)
    priced, base = _priced(model, prices, district.area_share)
    with threadpool_limits(1):
        relaxation = Relaxation(IndexedModel(priced), serial_map)
        for step in range(1, _RULE_STEPS):
            relaxation.step()
            if step % _RENEW_EVERY == 0:
                relaxation.renew_rows()
    groups = min(groups, model.unit_count)
    firsts = model.starts[np.arange(groups) * model.unit_count // groups]
    totals = np.add.reduceat(model.values * relaxation.plan.shares[:, None], firsts)
    totals += (relaxation.amounts - totals.sum(axis=0)) / groups  # of borders and patches
    bound = base + relaxation.bound * district.area_share
    return {"bound": bound, "totals": totals[:, : len(prices)].tolist()}


def proof(district: District, prices: Array) -> Result:
    """A bound that takes in the borders, the rules and the district's own limits."""
    model, solver = district.model(), district.settings.solver
    if not (
        len(model.movable) and (prices != 0)[np.ptp(model.reach[: len(prices)], axis=1) > 0].any()
    ):
        return {"bound": float((prices[:, None] * model.ranges[: len(prices)]).max(axis=1).sum())}
    priced, base = _priced(model, prices, district.area_share)
    with thread_map(solver.threads) as mapped, threadpool_limits(1):
        node = Bounding(Run(priced, solver, None, mapped)).best_node(math.inf)
    if node is None:
        raise InfeasibleError("No plan can meet its own constraints and rules. Ease them.", True)
    return {"bound": base + node.bound * district.area_share}


def _priced(model: Model, prices: Array, share: float) -> tuple[Model, float]:
    """Its utility, times `share` and plus the number, is the worth of a plan at these prices."""
    limits, lines, base = model.limits.copy(), [], 0.0
    limits[: len(prices)] = -np.inf, np.inf
    prices = np.append(prices, np.zeros(len(limits) - len(prices)))
    for price, ends, reach, span in zip(prices, model.ranges, model.reach, model.span, strict=True):
        x = np.array([ends[0], max(ends[1], ends[0] + span)])
        worst = (price * reach).min()
        lines.append(Piecewise(x, (price * x - worst) / share))
        base += float(worst)
    return replace(model, utilities=(*lines[:-1], model.utilities[-1]), limits=limits), base


def _with_borders(model: Model, prices: Array, share: float) -> tuple[Array, float]:
    plain = replace(
        model.without_patch_terms(),
        core_terms=model.core_terms[:0],
        slack=np.zeros_like(model.slack),
        ranges=model.reach,
    )
    priced, base = _priced(plain, prices, share)
    relaxation = Relaxation(IndexedModel(priced), serial_map, _HASTE)
    for _ in range(_STEPS):
        relaxation.step()
    return relaxation.rounded_plan(), base + relaxation.bound * share


def _by_group(model: Model, choice: Array, groups: int, counts_borders: bool) -> Array:
    firsts = np.arange(groups) * model.unit_count // groups
    totals = np.asarray(np.add.reduceat(model.values.take(choice, 0), firsts))
    if counts_borders:
        masks, owner = model.masks[choice], np.searchsorted(firsts, model.a, "right") - 1
        common = masks[model.a] & masks[model.b]
        for quantity, class_index, periods, factor in model.pair_terms.tolist():
            both = np.bitwise_count(common[:, class_index] & periods)
            totals[:, quantity] += factor * np.bincount(owner, both * model.share, groups)
    return totals
