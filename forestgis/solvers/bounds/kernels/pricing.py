"""One primal-dual step on the linear relaxation, which also evaluates the upper bound.

A border's term in one class and period is weight × [both units are in the class]. For any
`split` s from −½ to ½ that is at most weight × ((½ + s)·mine + (½ − s)·theirs) if the weight is
positive, and weight × (½ + s)·(mine + theirs − 1) if it is negative. So the units come apart,
and the sum of their best priced schedules is a bound whatever the splits are.

Each unit keeps its own copy of a border's split. Both ends update it from the same old numbers
by operations that round alike, so the copies stay exact opposites (or equals).
"""

from math import inf
from typing import NamedTuple

import numpy as np

from forestgis.arrays import Array
from forestgis.compiled import inlined, kernel
from forestgis.solvers.search.kernels.bits import index
from forestgis.solvers.search.kernels.records import ModelArrays


class Fractions(NamedTuple):
    """The relaxed plan and the border prices."""

    shares: Array  # of each unit in each of its schedules
    in_class: Array  # schedule × class-period
    splits: Array  # link × class-period
    steps: Array  # of each unit


class Tally(NamedTuple):
    """One block's sums, and its scratch space."""

    amounts: Array
    both: Array  # by class-period, the border share with the class on both sides
    response: Array  # quantity × quantity: how amounts answer prices (lower triangle)
    scores: Array
    pulls: Array
    mean: Array


@inlined
def _price_borders(
    arrays: ModelArrays,
    plan: Fractions,
    tally: Tally,
    weights: Array,
    old: Array,
    unit: int,
    step: float,
) -> float:
    """Update the unit's splits, and each class-period's pull on it. Returns a constant."""
    constant, rate = 0.0, np.float32(step)
    half, one = np.float32(0.5), np.float32(1)
    for class_period in range(len(weights)):
        mine, pull, both = old[unit, class_period, 1], 0.0, 0.0
        link, end = arrays.first_link[unit], arrays.first_link[unit + 1]
        while link < end:
            other, share = index(arrays.links[index(link)].unit), arrays.links[index(link)].share
            if weights[class_period] >= 0:
                push = old[other, class_period, 1] - mine
                both += share * min(old[unit, class_period, 0], old[other, class_period, 0])
            else:
                push = (old[other, class_period, 1] + mine) - one
                both += share * max(
                    old[unit, class_period, 0] + old[other, class_period, 0] - one, 0
                )
            split = min(max(plan.splits[index(link), class_period] + rate * push, -half), half)
            plan.splits[index(link), class_period] = split
            pull += share * (0.5 + split)
            link += 1
        tally.pulls[class_period] = pull * weights[class_period]
        tally.both[class_period] += both / 2
        constant -= pull * min(weights[class_period], 0.0) / 2
    return constant


@inlined
def _level(tally: Tally, count: int, top: float) -> float:
    """The level above which the scores sum to 1 (Michelot's projection on the simplex)."""
    level, kept = top - 1, count + 1
    while True:
        total, above = -1.0, 0
        for n in range(count):
            inside = tally.scores[n] > level
            total += tally.scores[n] * inside
            above += inside
        level = total / above
        if above == 1 or above >= kept:
            return level
        kept = above


@inlined
def _add_response(
    arrays: ModelArrays, plan: Fractions, tally: Tally, unit: int, level: float
) -> None:
    """The spread of the values over the schedules that have a share before or after this step."""
    first, end, count = arrays.starts[unit], arrays.starts[unit + 1], 0
    for k in range(len(tally.mean)):
        tally.mean[k] = 0.0
    for schedule in range(first, end):
        if plan.shares[schedule] > 0 or tally.scores[schedule - first] > level:
            count += 1
            for k in range(len(tally.mean)):
                tally.mean[k] += arrays.values[schedule, k]
    for schedule in range(first, end if count > 1 else first):
        if plan.shares[schedule] > 0 or tally.scores[schedule - first] > level:
            for k in range(len(tally.mean)):
                spread = plan.steps[unit] * (arrays.values[schedule, k] - tally.mean[k] / count)
                for j in range(k + 1):
                    tally.response[k, j] += spread * arrays.values[schedule, j]


@kernel
def price_units(
    arrays: ModelArrays,
    plan: Fractions,
    tally: Tally,
    prices: Array,
    weights: Array,
    pulls: Array,
    scores: Array,
    old: Array,
    new: Array,
    first_unit: int,
    end_unit: int,
    split_step: float,
    with_response: bool,
) -> float:
    """Step these units, and return their part of the bound.

    `old` and `new` hold, by unit and class-period, its share and that share extrapolated.
    Unless they are empty, `pulls` adds to each schedule's worth, and `scores` gets that worth.
    """
    bound = 0.0
    for unit in range(index(first_unit), index(end_unit)):
        bound += _price_borders(arrays, plan, tally, weights, old, unit, split_step)
        first = index(arrays.starts[unit])
        count, best, top = arrays.starts[unit + 1] - first, -inf, -inf
        for n in range(count):
            score = pulls[first + n] if len(pulls) else 0.0
            for k in range(len(prices)):
                score += prices[k] * arrays.values[index(first + n), k]
            for class_period in range(len(weights)):
                score += tally.pulls[class_period] * plan.in_class[index(first + n), class_period]
            tally.scores[n] = score
            best = max(best, score)
        bound += best
        for n in range(count if len(scores) else 0):
            scores[first + n] = tally.scores[n]
        for n in range(count):
            tally.scores[n] = plan.shares[index(first + n)] + plan.steps[unit] * (
                tally.scores[n] - best
            )
            top = max(top, tally.scores[n])
        level = _level(tally, count, top)
        if with_response:
            _add_response(arrays, plan, tally, unit, level)
        for class_period in range(len(weights)):
            new[unit, class_period, 0] = 0
        for n in range(count):
            share = max(tally.scores[n] - level, 0.0)
            plan.shares[index(first + n)] = share
            if share > 0:
                for k in range(len(prices)):
                    tally.amounts[k] += share * arrays.values[index(first + n), k]
                for class_period in range(len(weights)):
                    new[unit, class_period, 0] += (
                        share * plan.in_class[index(first + n), class_period]
                    )
        for class_period in range(len(weights)):
            new[unit, class_period, 1] = 2 * new[unit, class_period, 0] - old[unit, class_period, 0]
    return bound
