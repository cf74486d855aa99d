"""Goals and constraints, spelled out as one row for each quantity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, figure
from forestgis.notices import warn
from forestgis.problem.model import Piecewise
from forestgis.problem.variables import SHARES, Sum, unit_of
from forestgis.settings.aims import Constraint, Goal

Split = Callable[[str], tuple[str, str]]


@dataclass(frozen=True)
class Aim:
    total: Sum
    period: str  # "2", "all" or, for even flow, "1→2"
    unit: str
    source: Goal | Constraint
    weight: float = 0.0
    limits: tuple[float, float] = (-np.inf, np.inf)
    flow: str = ""  # "fall" or "rise", for the two sides of even flow

    @property
    def label(self) -> str:
        when = "over all periods" if self.period == "all" else f"in period {self.period}"
        where = f" in zone '{self.total.zone}'" if self.total.zone else ""
        if self.flow:
            when = f"from period {self.period.replace('→', ' to ')}"
        return f"{self.total.variable}{where} {when}"

    def amount(self, value: float) -> str:
        return f"{figure(value)} {'' if self.unit == 'share' else self.unit}".strip()


def spell_out(
    goals: Sequence[Goal],
    constraints: Sequence[Constraint],
    periods: int,
    split: Split,
    currency: str,
) -> list[Aim]:
    total_weight = sum(goal.weight for goal in goals)
    if total_weight <= 0:
        raise InputError("Every [[goal]] has weight 0. Give at least one a positive weight.")
    aims = []
    sources: list[Goal | Constraint] = [*goals, *constraints]
    for source in sources:
        name, measure = split(source.variable)
        unit = unit_of(name, measure, currency)
        spans = _spans(source, periods, averaged=measure in SHARES)
        for label, factors in spans.items():
            total = Sum(source.variable, factors, source.zone)
            if isinstance(source, Goal):
                aims.append(
                    Aim(total, label, unit, source, source.weight / total_weight / len(spans))
                )
            elif source.min is not None or source.max is not None:
                low = -np.inf if source.min is None else source.min
                high = np.inf if source.max is None else source.max
                aims.append(Aim(total, label, unit, source, limits=(low, high)))
        if isinstance(source, Constraint) and source.even_flow is not None:
            aims += _even_flow(source, source.even_flow, periods, unit)
    return aims


def _spans(source: Goal | Constraint, periods: int, averaged: bool) -> dict[str, Array]:
    if source.period == "all":
        return {"all": np.full(periods, 1 / periods if averaged else 1.0)}
    if source.period == "each":
        numbers = list(range(1, periods + 1))
    else:
        numbers = [periods if source.period == "last" else source.period]
    if numbers[-1] > periods:
        raise InputError(
            f"'{source.variable}' is asked for in period {source.period}, but the horizon has "
            f"{periods}. Choose an earlier period, or add periods."
        )
    return {str(number): np.eye(periods)[number - 1] for number in numbers}


def _even_flow(source: Constraint, band: float, periods: int, unit: str) -> list[Aim]:
    """Each row is the room that is left inside the band, and must not be negative."""
    aims = []
    for period in range(1, periods):
        before, after = np.eye(periods)[period - 1 : period + 1]
        sides = {"fall": after - (1 - band) * before, "rise": (1 + band) * before - after}
        for side, factors in sides.items():
            total = Sum(source.variable, factors, source.zone)
            label = f"{period}→{period + 1}"
            aims.append(Aim(total, label, unit, source, limits=(0, np.inf), flow=side))
    return aims


def weighted_utility(aim: Aim, least: float, most: float) -> Piecewise:
    """`least` and `most` are the attainable range."""
    goal = aim.source
    if not isinstance(goal, Goal):
        return Piecewise(np.zeros(1), np.zeros(1))
    points: list[tuple[float, float]]
    if goal.utility is not None:
        points = goal.utility
        if most > least and (points[-1][0] <= least or points[0][0] >= most):
            warn(
                f"The goal on {aim.label} has no effect: its utility points lie outside what can "
                f"be had, {aim.amount(least)} to {aim.amount(most)}."
            )
    elif goal.target is not None:
        points = [(least, 0.0)] * (least < goal.target) + [(goal.target, 1.0)]
        points += [(most, 0.0)] * (most > goal.target)
    elif most - least <= 1e-12 * max(abs(least), abs(most)):
        points = [(least, 1.0)]  # nothing changes it, so it is as good as it can be
    else:
        points = [(least, float(goal.direction == "min")), (most, float(goal.direction == "max"))]
    x, y = np.array(points, float).T
    return Piecewise(x.copy(), y * aim.weight)
