"""Goals and constraints, spelled out as one row for each quantity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.display import with_unit
from forestgis.errors import InputError, figure
from forestgis.notices import warn
from forestgis.problem.model import Piecewise
from forestgis.problem.variables import SHARES, Sum, unit_of
from forestgis.settings.aims import Constraint, Goal

Split = Callable[[str], tuple[str, str]]


@dataclass(frozen=True)
class Aim:
    total: Sum
    period: str  # "2", "all" or, for flow, "1→2"
    unit: str
    source: Goal | Constraint
    weight: float = 0.0
    limits: tuple[float, float] = (-np.inf, np.inf)
    flow: str = ""  # "fall" or "rise", for the sides of even flow; "decline" for non_declining

    @property
    def label(self) -> str:
        when = "over all periods" if self.period == "all" else f"in period {self.period}"
        where = f" in zone '{self.total.zone}'" if self.total.zone else ""
        if self.flow:
            when = f"from period {self.period.replace('→', ' to ')}"
        return f"{self.total.variable}{where} {when}"

    def plain_name(self, with_period: bool = True) -> str:
        """For the middle of a sentence."""
        name = "NPV" if self.total.variable == "npv" else self.total.variable.replace("_", " ")
        where = f" in zone '{self.total.zone}'" if self.total.zone else ""
        when = f" in period {self.period}" if with_period and self.period != "all" else ""
        return name + where + when

    def amount(self, value: float) -> str:
        return with_unit(figure(value), "" if self.unit == "share" else self.unit)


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
        if isinstance(source, Constraint):
            aims += _flow(source, periods, unit)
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


def _flow(source: Constraint, periods: int, unit: str) -> list[Aim]:
    """Each row is the room that is left on one side, and must not be negative."""
    aims, band, only = [], source.even_flow, np.eye(periods)
    for period in range(1, periods):
        base = 0 if source.flow_from == "first" else period - 1
        sides = []
        if source.non_declining:  # which leaves the band's lower side nothing to forbid
            sides.append(("decline", period - 1, only[period] - only[period - 1]))
        elif band is not None:
            sides.append(("fall", base, only[period] - (1 - band) * only[base]))
        if band is not None:
            sides.append(("rise", base, (1 + band) * only[base] - only[period]))
        for side, start, factors in sides:
            total = Sum(source.variable, factors, source.zone)
            label = f"{start + 1}→{period + 1}"
            aims.append(Aim(total, label, unit, source, limits=(0, np.inf), flow=side))
    return aims


def asked_range(aim: Aim) -> str:
    low, high = aim.limits
    if np.isfinite(aim.limits).all():
        return f"{figure(low)} to {aim.amount(high)}"
    return f"at least {aim.amount(low)}" if np.isfinite(low) else f"at most {aim.amount(high)}"


def asked_flow(limit: Constraint) -> str:
    parts = ["non-declining flow"] * limit.non_declining
    if limit.even_flow is not None:
        base = " of period 1" * (limit.flow_from == "first")
        parts.append(f"even flow within {figure(100 * limit.even_flow)} %{base}")
    return " and ".join(parts)


def described(first: Aim) -> str:
    """A whole constraint in a few words, from its first row."""
    limit = first.source
    assert isinstance(limit, Constraint)
    when = {"all": "over all periods", "each": "in every period"}.get(str(limit.period))
    parts = [] if first.flow else [f"{asked_range(first)} {when or f'in period {first.period}'}"]
    where = f" in zone '{limit.zone}'" if limit.zone else ""
    return f"{limit.variable}{where}: {', '.join(filter(None, [*parts, asked_flow(limit)]))}"


def weighted_utility(aim: Aim, least: float, most: float, lowest: float) -> Piecewise:
    """`least` and `most` are the attainable range. Entry costs can go below it, to `lowest`."""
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
        points = [(least, 0.0)] * bool(least < goal.target) + [(goal.target, 1.0)]
        points += [(most, 0.0)] * bool(most > goal.target)
    elif most - least <= 1e-12 * max(abs(least), abs(most)):
        points = [(least, 1.0)]  # nothing changes it, so it is as good as it can be
    else:
        points = [(least, float(goal.direction == "min")), (most, float(goal.direction == "max"))]
        rise = (points[1][1] - points[0][1]) / (most - least)
        points[0] = lowest, points[0][1] + rise * (lowest - least)
    x, y = np.array(points, float).T
    return Piecewise(x.copy(), y * aim.weight)
