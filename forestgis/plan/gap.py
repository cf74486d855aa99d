"""The gap in utility, told in the units of the goal that the others are valued in."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.aims import Aim
from forestgis.problem.model import Model
from forestgis.problem.problem import Problem

GAP_FIELDS = ("gap_variable", "gap_amount", "gap_share")
CLOSED = 1e-9  # of the utility's span: a smaller gap is rounding error
_PREFERRED = ("npv", "net_income", "harvest", "volume")
_NEGLIGIBLE = 1e-5  # of the utility, over the quantity's whole range


@dataclass(frozen=True)
class Climb:
    """The way from a plan's amount to the nearest top of that quantity's utility curve."""

    sign: int
    distance: Array  # from 0, rising
    gain: Array  # the most utility that is gained within each distance

    @property
    def room(self) -> float:
        return float(self.gain[-1])

    def distance_for(self, gain: float) -> float:
        """How far one can go without gaining more. Past the top, at the mean slope."""
        if gain >= self.room:
            return float(self.distance[-1] * gain / self.room)
        end = int(np.searchsorted(self.gain, gain, "right"))
        return float(np.interp(gain, self.gain[end - 1 : end + 1], self.distance[end - 1 :][:2]))


def climb(model: Model, k: int, amount: float) -> Climb:
    curve = model.utilities[k]
    ends = model.reach[k] + model.slack[k]
    x = np.unique(np.append(np.clip(curve.x, *ends), amount))
    gains = curve(x) - curve(amount)
    tops = x[gains >= gains.max() - 1e-12]
    top = tops[np.abs(tops - amount).argmin()]
    sign = 1 if top >= amount else -1
    way = np.flatnonzero((x >= min(amount, top)) & (x <= max(amount, top)))[::sign]
    return Climb(sign, np.abs(x[way] - amount), np.maximum.accumulate(gains[way]))


def telling_prices(model: Model, prices: Array | None) -> Array | None:
    return None if prices is None else prices * (np.abs(prices) * model.span > _NEGLIGIBLE)


def yardstick(problem: Problem, amounts: Array, prices: Array | None) -> list[int]:
    """The rows of the goal that the others are valued in: money, if more of it is of use."""
    model, aims = problem.model, problem.aims
    prices = telling_prices(model, prices)

    def rank(rows: list[int]) -> tuple[bool, bool, int, float]:
        climbs = [climb(model, k, amounts[k]) for k in rows]
        climbs = [way for way in climbs if way.room > CLOSED * model.utility_span]
        is_level = bool(climbs) and not any(way.gain[1] > 0 for way in climbs)
        is_unpriced = prices is not None and not prices[rows].any()
        place = (*_PREFERRED, variable := aims[rows[0]].total.variable).index(variable)
        return not climbs, is_level or is_unpriced, place, -sum(aims[k].weight for k in rows)

    goals = [
        [k for k, aim in enumerate(aims) if aim.source is goal]
        for goal in problem.goals
        if goal.weight
    ]
    return min(goals, key=rank)


@dataclass(frozen=True)
class Gap:
    aim: Aim  # the first row of the yardstick
    amount: float
    share: float
    signs: frozenset[int]  # the ways in which its rows would improve
    weight: float  # the yardstick's share of all weights


def gap_of(
    problem: Problem, amounts: Array, bound: float | None, prices: Array | None = None
) -> Gap | None:
    """A goal on each period shares the gap among them by what each has left to gain."""
    if bound is None or not np.isfinite(bound):
        return None
    model, rows = problem.model, yardstick(problem, amounts, prices)
    climbs = {k: climb(model, k, amounts[k]) for k in range(len(problem.aims))}
    short = min(bound - model.utility(amounts), sum(way.room for way in climbs.values()))
    own = [climbs[k] for k in rows if climbs[k].room > 0]
    amount = 0.0
    if short > CLOSED * model.utility_span:
        room = sum(way.room for way in own)
        amount = sum(way.distance_for(short * way.room / room) for way in own)
    whole = max(abs(float(amounts[rows].sum()) + amount), amount)
    return Gap(
        problem.aims[rows[0]],
        amount,
        amount / whole if amount else 0.0,
        frozenset(way.sign for way in own),
        sum(problem.aims[k].weight for k in rows),
    )


def gap_fields(gap: Gap | None) -> dict[str, Any]:
    if gap is None:
        return dict.fromkeys(GAP_FIELDS)
    return dict(zip(GAP_FIELDS, (gap.aim.total.variable, gap.amount, gap.share), strict=True))
