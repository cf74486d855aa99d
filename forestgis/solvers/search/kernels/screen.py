"""Turning down one-unit moves quickly.

A concave objective lies below its tangent, so a move that the tangent rates too low needs no
exact score. That is the fate of nearly all moves in a cooled search.
"""

from math import log

import numpy as np

from forestgis.arrays import Array
from forestgis.compiled import inlined
from forestgis.solvers.search.kernels.bits import draw_bits, index, uniform
from forestgis.solvers.search.kernels.records import ModelArrays, State

_BINS = 1024
# The least ln(random) in each bin of equal probability. The exact value is drawn only if needed.
_LEAST_LOG = np.concatenate([[-1e100], np.log(np.arange(1, _BINS) / _BINS)])


@inlined
def update_tangent(arrays: ModelArrays, state: State) -> None:
    tangent, changed = state.tangent, False
    for k in range(len(state.running_totals)):
        changed |= tangent.slopes[k] != state.running_totals[k].slope
        tangent.slopes[k] = state.running_totals[k].slope
        running_total = state.running_totals[k]
        if running_total.is_additive:
            running_total.bend_below = (
                state.objective[k, max(running_total.stretch - 1, 0), 2] - running_total.slope
            )
            running_total.bend_above = (
                running_total.slope - state.objective[k, running_total.stretch + 1, 2]
            )
    stale = False
    for class_period in range(len(tangent.border_weights) if changed else 0):
        weight = 0.0
        for k in range(len(state.running_totals)):
            weight += tangent.slopes[k] * arrays.border_factors[k, class_period]
        stale = weight != tangent.border_weights[class_period] or (stale and class_period % 8 > 0)
        tangent.border_weights[class_period] = weight
        byte, bit = class_period // 8, 1 << class_period % 8
        for lower in range(bit if stale else 0):
            tangent.byte_weights[byte, bit + lower] = tangent.byte_weights[byte, lower] + weight


@inlined
def _loss_at_kinks(arrays: ModelArrays, state: State, old: int, new: int) -> float:
    """The least by which the tangent overrates the move, from the next kink of each quantity."""
    loss = 0.0
    for k in range(len(state.running_totals) - 1):
        running_total = state.running_totals[k]
        amount = running_total.amount + arrays.values[new, k] - arrays.values[old, k]
        loss += running_total.bend_above * max(amount - running_total.high, 0.0)
        loss += running_total.bend_below * max(running_total.low - amount, 0.0)
    return loss


@inlined
def screen(
    arrays: ModelArrays,
    state: State,
    units: Array,
    place: int,
    count: int,
    temperature: float,
    threshold: float,
) -> tuple[int, float]:
    """Draw up to `count` moves, from `place` onwards in `units` or at random if that is negative.

    Returns how many were turned down, and the least gain to accept of the one that was not.
    """
    slopes, table, chosen = (
        state.tangent.slopes,
        state.tangent.byte_weights,
        state.tangent.chosen_bytes,
    )
    for tried in range(count):
        bits = draw_bits(state.random)
        unit = index(
            units[index(place + tried if place >= 0 else index(bits >> 32) * len(units) >> 32)]
        )
        first, old = arrays.starts[unit], index(state.choice[unit])
        new = first + (((bits >> 10) & 0x3FFFFF) * (arrays.starts[unit + 1] - first - 1) >> 22)
        new = index(new + (new >= old))
        estimate, k = 0.0, 0
        while k < len(slopes) - 1:  # the last quantity has no additive part
            estimate += slopes[index(k)] * (
                arrays.values[new, index(k)] - arrays.values[old, index(k)]
            )
            k += 1
        for byte in range(len(table)):
            before, after = chosen[byte, unit], arrays.class_bytes[byte, new]
            link, end, shared = arrays.first_link[unit], arrays.first_link[unit + 1], 0.0
            while link < end:
                other = chosen[byte, index(arrays.links[index(link)].unit)]
                difference = table[byte, other & after] - table[byte, other & before]
                shared += arrays.links[index(link)].share * difference
                link += 1
            estimate += shared
        luck = bits & (_BINS - 1)
        least = temperature * _LEAST_LOG[luck] - threshold
        if estimate < least:
            continue
        estimate -= _loss_at_kinks(arrays, state, old, new)
        if estimate < least:
            continue
        floor = temperature * log((luck + uniform(state.random)) / _BINS) - threshold
        if estimate >= floor:
            state.move[0, 0], state.move[1, 0] = unit, new
            return tried, floor
    return count, 0.0
