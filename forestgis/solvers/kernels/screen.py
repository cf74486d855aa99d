"""Turning down one-unit moves quickly.

A concave objective lies below its tangent, so a move that the tangent rates too low needs no
exact score. That is the fate of nearly all moves in a cooled search.
"""

from math import log

import numpy as np

from forestgis.arrays import Array
from forestgis.compiled import inlined
from forestgis.solvers.kernels.bits import draw_word, index, uniform
from forestgis.solvers.kernels.records import Core, State

_BINS = 1024
# The least ln(random) in each bin of equal probability. The exact value is drawn only if needed.
_LEAST_LOG = np.concatenate([[-1e100], np.log(np.arange(1, _BINS) / _BINS)])


@inlined
def update_tangent(core: Core, state: State) -> None:
    tangent, changed = state.tangent, False
    for k in range(len(state.gauges)):
        changed |= tangent.slopes[k] != state.gauges[k].slope
        tangent.slopes[k] = state.gauges[k].slope
        gauge = state.gauges[k]
        if gauge.is_additive:
            gauge.bend_below = state.curves[k, max(gauge.stretch - 1, 0), 2] - gauge.slope
            gauge.bend_above = gauge.slope - state.curves[k, gauge.stretch + 1, 2]
    stale = False
    for plane in range(len(tangent.plane_weights) if changed else 0):
        weight = 0.0
        for k in range(len(state.gauges)):
            weight += tangent.slopes[k] * core.plane_factors[k, plane]
        stale = weight != tangent.plane_weights[plane] or (stale and plane % 8 > 0)
        tangent.plane_weights[plane] = weight
        byte, bit = plane // 8, 1 << plane % 8
        for lower in range(bit if stale else 0):
            tangent.byte_weights[byte, bit + lower] = tangent.byte_weights[byte, lower] + weight


@inlined
def _loss_at_kinks(core: Core, state: State, old: int, new: int) -> float:
    """The least by which the tangent overrates the move, from the next kink of each quantity."""
    loss = 0.0
    for k in range(len(state.gauges) - 1):
        gauge = state.gauges[k]
        amount = gauge.amount + core.values[new, k] - core.values[old, k]
        loss += gauge.bend_above * max(amount - gauge.high, 0.0)
        loss += gauge.bend_below * max(gauge.low - amount, 0.0)
    return loss


@inlined
def screen(
    core: Core,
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
        word = draw_word(state.random)
        unit = index(
            units[index(place + tried if place >= 0 else index(word >> 32) * len(units) >> 32)]
        )
        first, old = core.starts[unit], index(state.choice[unit])
        new = first + (((word >> 10) & 0x3FFFFF) * (core.starts[unit + 1] - first - 1) >> 22)
        new = index(new + (new >= old))
        estimate, k = 0.0, 0
        while k < len(slopes) - 1:  # the last quantity has no additive part
            estimate += slopes[index(k)] * (core.values[new, index(k)] - core.values[old, index(k)])
            k += 1
        for byte in range(len(table)):
            before, after = chosen[byte, unit], core.plane_bytes[byte, new]
            link, end, shared = core.first_link[unit], core.first_link[unit + 1], 0.0
            while link < end:
                other = chosen[byte, index(core.links[index(link)].unit)]
                difference = table[byte, other & after] - table[byte, other & before]
                shared += core.links[index(link)].share * difference
                link += 1
            estimate += shared
        luck = word & (_BINS - 1)
        least = temperature * _LEAST_LOG[luck] - threshold
        if estimate < least:
            continue
        estimate -= _loss_at_kinks(core, state, old, new)
        if estimate < least:
            continue
        floor = temperature * log((luck + uniform(state.random)) / _BINS) - threshold
        if estimate >= floor:
            state.move[0, 0], state.move[1, 0] = unit, new
            return tried, floor
    return count, 0.0
