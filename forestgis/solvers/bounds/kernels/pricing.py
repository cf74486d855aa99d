"""One primal-dual step on the linear relaxation, which also evaluates the upper bound.

A border's term in one class and period is weight × [both units are in the class]. For any
`split` s from −½ to ½ that is at most weight × ((½ + s)·mine + (½ − s)·theirs) if the weight is
positive, and weight × (½ + s)·(mine + theirs − 1) if it is negative. So the units come apart,
and the sum of their best priced schedules is a bound whatever the splits are.

Each unit keeps its own copy of a border's split. Both ends update it from the same old numbers
by operations that round alike, so the copies stay exact opposites (or equals).

Quantities and class-periods are padded to whole sets of lanes. Each set of class-periods is one
of the model's class bytes.
"""

from math import inf
from typing import Any, NamedTuple

from forestgis.arrays import Array
from forestgis.compiled import inlined, kernel
from forestgis.compiled.lanes import LANES, greater, lesser, load, store, total, where_bits, zeros
from forestgis.solvers.bounds.kernels.rows import Filled
from forestgis.solvers.search.kernels.bits import index
from forestgis.solvers.search.kernels.records import ModelArrays

_NOW, _AHEAD = 0, 1  # a unit's share in each class-period, and that share extrapolated


class Fractions(NamedTuple):
    """The relaxed plan and the border prices."""

    shares: Array  # of each unit in each of its schedules
    splits: Array  # link × class-period
    steps: Array  # of each unit
    contenders: Array  # from each unit's start, its schedules that were near the best when surveyed
    contender_counts: Array


class Prices(NamedTuple):
    quantities: Array
    class_periods: Array  # of a border with the class on both sides
    columns: Array  # what the rules' columns are worth; empty if there are no rules


class Task(NamedTuple):
    """What a step does besides moving the shares and splits."""

    surveys: bool  # it looks at every schedule, without which it gives no bound
    margin: float  # then those stay contenders that are within so much of a step from a share
    counts_borders: bool
    response_stride: int  # one unit in so many adds to the response; none if 0
    scores: Array  # gets each schedule's worth, unless it is empty


class Tally(NamedTuple):
    """One block's sums, and its scratch space."""

    amounts: Array
    both: Array  # by class-period, the border share with the class on both sides
    response: Array  # quantity × quantity: how amounts answer prices (lower triangle)
    scores: Array
    rivals: Array  # the unit's schedules that have a share, or may get one in this step
    pulls: Array
    mean: Array
    last_values: Array  # one of the last rows, after which there is too little to read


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
    constant, byte, end = zeros(), 0, index(arrays.first_link[unit + 1])
    while byte < len(arrays.class_bytes):
        lane, link, pull = LANES * byte, index(arrays.first_link[unit]), zeros()
        weight = load(weights, lane)
        repels = weight < 0
        mine = (2 * repels - 1) * load(old, (unit, _AHEAD, lane))
        while link < end:
            push = load(old, (arrays.links[link].unit, _AHEAD, lane)) + mine - repels
            split = lesser(greater(load(plan.splits, (link, lane)) + step * push, -0.5), 0.5)
            pull += arrays.links[link].share * (0.5 + store(plan.splits, (link, lane), split))
            link += 1
        store(tally.pulls, lane, pull * weight)
        constant += pull * lesser(weight, 0)
        byte += 1
    return float(total(constant) / -2)


@inlined
def _count_borders(
    arrays: ModelArrays, tally: Tally, weights: Array, old: Array, unit: int
) -> None:
    for lane in range(0, len(weights), LANES):
        repels, mine, both = load(weights, lane) < 0, load(old, (unit, _NOW, lane)), zeros()
        for link in range(index(arrays.first_link[unit]), index(arrays.first_link[unit + 1])):
            theirs = load(old, (arrays.links[link].unit, _NOW, lane))
            most, least = lesser(mine, theirs), greater(mine + theirs - 1, 0)
            both += arrays.links[link].share * (most + repels * (least - most))
        store(tally.both, lane, load(tally.both, lane) + 0.5 * both)


@inlined
def _values(arrays: ModelArrays, tally: Tally, schedule: int, lane: int) -> Any:
    """Lanes beyond the last quantity run on into the next schedule, and mean nothing."""
    if schedule + LANES < len(arrays.values):
        return load(arrays.values, (schedule, lane))
    for k in range(arrays.values.shape[1]):
        tally.last_values[k] = arrays.values[schedule, k]
    return load(tally.last_values, lane)


@inlined
def _worth(
    arrays: ModelArrays, filled: Filled, tally: Tally, prices: Prices, schedule: int
) -> float:
    parts, byte, lane, worth = zeros(), 0, 0, 0.0
    while lane < len(prices.quantities):
        parts += load(prices.quantities, lane) * _values(arrays, tally, schedule, lane)
        lane += LANES
    while byte < len(arrays.class_bytes):
        parts += where_bits(arrays.class_bytes[byte, schedule], load(tally.pulls, LANES * byte))
        byte += 1
    if len(prices.columns):
        entry, end = index(filled.starts[schedule]), index(filled.starts[schedule + 1])
        while entry < end:
            worth += prices.columns[index(filled.columns[entry])]
            entry += 1
    return float(worth + total(parts))


@inlined
def _level(tally: Tally, count: int) -> float:
    """The level above which the scores sum to 1 (Michelot's projection on the simplex)."""
    level, kept = -inf, count + 1
    while True:
        excess, above = -1.0, 0
        for n in range(count):
            inside = tally.scores[n] > level
            excess += tally.scores[n] * inside
            above += inside
        level = excess / above
        if above == 1 or above >= kept:
            return level
        kept = above


@inlined
def _add_response(
    arrays: ModelArrays, plan: Fractions, tally: Tally, unit: int, rivals: int, level: float
) -> None:
    """The spread of the values over the schedules that have a share before or after this step."""
    count = 0
    for k in range(len(tally.mean)):
        tally.mean[k] = 0.0
    for n in range(rivals):
        if plan.shares[tally.rivals[n]] > 0 or tally.scores[n] > level:
            count += 1
            for k in range(len(tally.mean)):
                tally.mean[k] += arrays.values[index(tally.rivals[n]), k]
    for n in range(rivals if count > 1 else 0):
        schedule = index(tally.rivals[n])
        if plan.shares[schedule] > 0 or tally.scores[n] > level:
            for k in range(len(tally.mean)):
                spread = plan.steps[unit] * (arrays.values[schedule, k] - tally.mean[k] / count)
                for j in range(k + 1):
                    tally.response[k, j] += spread * arrays.values[schedule, j]


@inlined
def _add_share(
    arrays: ModelArrays, filled: Filled, tally: Tally, point: Array, schedule: int, share: float
) -> None:
    """To the block's amounts and to the rules' columns."""
    lane = 0
    while lane < len(tally.amounts):
        amounts = share * _values(arrays, tally, schedule, lane)
        store(tally.amounts, lane, load(tally.amounts, lane) + amounts)
        lane += LANES
    if len(point):
        entry, end = index(filled.starts[schedule]), index(filled.starts[schedule + 1])
        while entry < end:
            point[index(filled.columns[entry])] += share
            entry += 1


@inlined
def _share_in_classes(
    arrays: ModelArrays,
    plan: Fractions,
    tally: Tally,
    old: Array,
    new: Array,
    unit: int,
    rivals: int,
) -> None:
    byte = 0
    while byte < len(arrays.class_bytes):
        lane, shares, n = LANES * byte, zeros(), 0
        while n < rivals:
            schedule = index(tally.rivals[index(n)])
            shares += where_bits(arrays.class_bytes[byte, schedule], plan.shares[schedule])
            n += 1
        store(new, (unit, _NOW, lane), shares)
        store(new, (unit, _AHEAD, lane), 2 * shares - load(old, (unit, _NOW, lane)))
        byte += 1


@kernel
def price_units(
    arrays: ModelArrays,
    plan: Fractions,
    filled: Filled,
    tally: Tally,
    prices: Prices,
    task: Task,
    old: Array,
    new: Array,
    point: Array,
    first_unit: int,
    end_unit: int,
    split_step: float,
) -> float:
    """Step these units, and return their part of the bound.

    `old` and `new` are unit × (now, ahead) × class-period.
    The new shares are also added to the rules' columns in `point`, unless that is empty.
    """
    bound, weights = 0.0, prices.class_periods
    for unit in range(index(first_unit), index(end_unit)):
        bound += _price_borders(arrays, plan, tally, weights, old, unit, split_step)
        if task.counts_borders:
            _count_borders(arrays, tally, weights, old, unit)
        first, best = index(arrays.starts[unit]), -inf
        count = arrays.starts[unit + 1] - first if task.surveys else plan.contender_counts[unit]
        held, held_worth = 0, 0.0
        for n in range(count):
            schedule = index(first + n if task.surveys else plan.contenders[first + n])
            score = _worth(arrays, filled, tally, prices, schedule)
            tally.scores[n], tally.rivals[n], best = score, schedule, max(best, score)
            held += plan.shares[schedule] > 0
            held_worth += score * (plan.shares[schedule] > 0)
        bound += best
        for n in range(count if len(task.scores) else 0):
            task.scores[first + n] = tally.scores[n]
        # A schedule can get a share only if it is better than the mean of those that have one.
        rivals, contenders, step = 0, 0, plan.steps[unit]
        usual_fall = step * (best - held_worth / held)
        for n in range(count):
            schedule = index(tally.rivals[n])
            share, fall = plan.shares[schedule], step * (best - tally.scores[n])
            tally.scores[index(rivals)], tally.rivals[index(rivals)] = share - fall, schedule
            rivals += (share > 0) | (fall < usual_fall)
            if task.surveys:
                plan.contenders[index(first + contenders)] = schedule
                contenders += (share > 0) | (fall < usual_fall + task.margin)
        if task.surveys:
            plan.contender_counts[unit] = contenders
        level = _level(tally, rivals)
        if task.response_stride and unit % task.response_stride == 0:
            _add_response(arrays, plan, tally, unit, rivals, level)
        for n in range(rivals):
            schedule = index(tally.rivals[n])
            plan.shares[schedule] = max(tally.scores[n] - level, 0.0)
            if tally.scores[n] > level:
                _add_share(arrays, filled, tally, point, schedule, plan.shares[schedule])
        _share_in_classes(arrays, plan, tally, old, new, unit, rivals)
    return bound
