"""What thin_when_due costs: the best plan with split units and no map, with it and without."""

from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array, items_of, starts_of
from forestgis.problem.classes import class_names, membership
from forestgis.problem.mixes import HARD, Floors, best_mix, sample_of
from forestgis.problem.model import Piecewise
from forestgis.problem.problem import Problem
from forestgis.problem.thinning import OVERCROWDED, Crowding, overcrowded_periods
from forestgis.problem.variables import SHARES, split
from forestgis.schedules.table import THINNING
from forestgis.settings.aims import Goal
from forestgis.solvers.methods import Solution

_SAMPLED_UNITS = 4_000


@dataclass(frozen=True)
class ThinningCost:
    utility: float
    slopes: Array  # the utility of one more, for each aim that has a direction
    thinned_ha: float  # in the plan, of the units that could have been left overcrowded
    forced_ha: float  # of those, what would be left overcrowded without the rule


def thinning_cost(problem: Problem, solution: Solution) -> ThinningCost | None:
    """None if the rule is off or changes nothing. A goal that stands in for it counts as part."""
    if not (problem.rules.thin_when_due or "thin_when_due" in problem.assumed_rules):
        return None
    schedules, area = problem.schedules, problem.forest.area_ha
    crowding = Crowding(problem.forest, schedules, problem.rows_before_thinning, problem.rules)
    chosen = np.searchsorted(crowding.rows, problem.rows[solution.choice])
    tolerated = crowding.excess[chosen]
    is_held = tolerated < crowding.avoidable
    if not any(goal.variable == OVERCROWDED and goal.weight for goal in problem.goals):
        is_held &= crowding.is_bound
    if not is_held.any():
        return None
    units, hectares = sample_of(area, _SAMPLED_UNITS)
    items, starts = items_of(crowding.starts, units)
    owner, rows = crowding.unit[items], crowding.rows[items]
    values = _amounts(problem, rows, owner) * np.repeat(hectares, np.diff(starts))[:, None]
    # Counted from the plan's own totals, which also have what the sample and the map add.
    offset = solution.amounts[:-1] - values[np.searchsorted(items, chosen[units])].sum(axis=0)
    slopes, floors = _objective(problem, offset, values.any(axis=0))
    ranges = (
        np.maximum.reduceat(values, starts[:-1]) - np.minimum.reduceat(values, starts[:-1])
    ).sum(axis=0)
    for k, aim in enumerate(problem.aims):
        # Where the rule leaves no choice, the goal has no scale but the range without the rule.
        if (direction := getattr(aim.source, "direction", None)) and ranges[k] and not slopes[k]:
            slopes[k] = (1 if direction == "max" else -1) * aim.weight / ranges[k]
    gains, kept = values @ slopes, (crowding.excess[items] <= tolerated[owner]) | ~is_held[owner]
    free = best_mix(gains, values, starts, floors)
    kept_starts = starts_of(np.add.reduceat(kept, starts[:-1], dtype=int))
    held = best_mix(gains[kept], values[kept], kept_starts, floors, free.prices)
    planned = crowding.rows[chosen]
    is_thinned = is_held & (schedules.treatment[planned] == THINNING).any(axis=1)
    with_rule, without = (
        overcrowded_periods(schedules, taken) for taken in (planned[units], rows[free.choice])
    )
    thinned = float(area @ is_thinned)
    forced = float(hectares @ (is_thinned[units] & (without > with_rule)))
    return ThinningCost(max(free.bound - held.bound, 0), slopes, thinned, min(forced, thinned))


def _amounts(problem: Problem, rows: Array, owner: Array) -> Array:
    """Schedule × aim, per hectare; nothing for borders, edges and the rule's own goal."""
    schedules = problem.schedules
    classes = class_names(schedules, problem.classes)
    amounts = np.zeros((len(rows), len(problem.aims)))
    for k, aim in enumerate(problem.aims):
        name, measure = split(aim.total.variable, list(schedules.values), classes)
        if measure in SHARES or (name == OVERCROWDED and isinstance(aim.source, Goal)):
            continue
        if measure:
            amounts[:, k] = membership(name, schedules, problem.classes, rows) @ aim.total.factors
        else:
            amounts[:, k] = schedules.at(name, rows) @ aim.total.factors
        if aim.total.zone:
            amounts[:, k] *= problem.members[aim.total.zone][owner]
    return amounts


def _objective(problem: Problem, offset: Array, counted: Array) -> tuple[Array, Floors]:
    """A slope for each aim, and a floor for each bend in its utility and for each limit."""
    model, slopes = problem.model, np.zeros(len(offset))
    floors: list[tuple[int, int, float, float]] = []  # aim, sign, level, cost
    for k in np.flatnonzero(counted).tolist():
        source = problem.aims[k].source
        if isinstance(source, Goal):
            x, rises = _concave(model.utilities[k], is_level_beyond=source.direction is None)
            slopes[k] = rises[-1]
            floors += [(k, 1, *bend) for bend in zip(x, -np.diff(rises), strict=True) if bend[1]]
        for sign, limit in zip((1, -1), model.limits[k], strict=True):
            floors += [(k, sign, limit, HARD / model.span[k])] * bool(np.isfinite(limit))
    aims, signs, levels, costs = np.array(floors).reshape(-1, 4).T
    aims = aims.astype(int)
    rows = np.eye(len(offset))[aims] * signs[:, None]
    return slopes, Floors(rows, signs * (levels - offset[aims]), costs)


def _concave(curve: Piecewise, is_level_beyond: bool) -> tuple[Array, Array]:
    """The bends of the curve's upper hull, and the slopes before, between and after them."""
    x, y = curve.x, curve.y
    while (hollow := np.flatnonzero(np.diff(np.diff(y) / np.diff(x)) > 0)).size:
        x, y = np.delete(x, hollow + 1), np.delete(y, hollow + 1)
    rises = np.diff(y) / np.diff(x) if len(x) > 1 else np.zeros(1)
    if not is_level_beyond or len(x) == 1:
        return x[1:-1], rises
    return x, np.concatenate([[max(rises[0], 0)], rises, [min(rises[-1], 0)]])
