"""A pass over units, in which each takes its best schedule or one that it is given."""

from math import inf

from forestgis.arrays import Array
from forestgis.compiled import kernel
from forestgis.solvers.search.kernels.evaluator import commit, is_quick, score_move, score_one
from forestgis.solvers.search.kernels.moves import add_second, random_unit
from forestgis.solvers.search.kernels.records import ModelArrays, Patches, State

BEST, KEEP = -1, -2
_NOISE = 1e-14


@kernel
def sweep(
    arrays: ModelArrays,
    patches: Patches,
    state: State,
    units: Array,
    orders: Array,
    defer: bool,
    pairs: bool,
) -> int:
    """Carry out each unit's order (BEST, KEEP or a schedule), and return how many units changed.

    A given schedule is refused if it breaks a rule. With `defer` the plan stays as it is, and
    the orders are replaced by the schedules that the units would take. With `pairs`, each
    schedule is tried together with a random change of another unit.
    """
    changed = 0
    for place in range(len(units)):
        unit, order = units[place], orders[place]
        before = best = state.choice[unit]
        floor = _NOISE
        first, end = arrays.starts[unit], arrays.starts[unit + 1]
        if order != BEST:
            first, end, floor = order, order + (order != KEEP), -inf
        for new in range(first, end):
            if new == state.choice[unit]:
                continue
            state.move[0, 0], state.move[1, 0] = unit, new
            size = add_second(arrays, state, random_unit(state, units)) if pairs else 1
            if size == 1:
                gain = score_one(arrays, patches, state, unit, new, is_quick(patches, state), floor)
            else:
                gain = score_move(arrays, patches, state, size, floor)
            if gain <= floor or state.running_totals[len(state.running_totals) - 1].change > 1e-12:
                continue
            best = new
            if defer:
                floor = gain
            else:
                commit(arrays, state, size)
        if defer:
            orders[place] = best
        changed += best != before
    return changed
