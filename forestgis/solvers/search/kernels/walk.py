"""A run of random moves at one temperature or threshold."""

from math import log

from forestgis.arrays import Array
from forestgis.compiled import kernel
from forestgis.solvers.search.kernels.bits import uniform
from forestgis.solvers.search.kernels.evaluator import commit, is_quick, score_move, score_one
from forestgis.solvers.search.kernels.moves import (
    add_companions,
    add_second,
    other_schedule,
    random_unit,
)
from forestgis.solvers.search.kernels.records import ModelArrays, Patches, State
from forestgis.solvers.search.kernels.screen import screen, update_tangent

_UNITS_A_MOVE = 16


@kernel
def walk(
    arrays: ModelArrays,
    patches: Patches,
    state: State,
    units: Array,
    count: int,
    temperature: float,
    threshold: float,
    in_order: bool,
    pairs: bool,
    companion_share: float,
    concave: bool,
) -> int:
    """Try `count` moves of `units`, and return how many were made.

    A move is kept if its gain is at least `temperature` × ln(random) − `threshold`. With
    companions, searching patches counts as further moves, so that their size does not set the time.
    """
    made, place = 0, state.cursor[0] if state.cursor[0] < len(units) else 0
    plain = state.cursor[1] if companion_share > 0 else 1 << 62
    update_tangent(arrays, state)
    while count > 0:
        if companion_share > 0 and state.cursor[2] >= _UNITS_A_MOVE:
            paid = min(state.cursor[2] // _UNITS_A_MOVE, count)
            count, state.cursor[2] = count - paid, state.cursor[2] - paid * _UNITS_A_MOVE
            continue
        quick, size = is_quick(patches, state), 1
        if plain > 0 and quick and concave and not pairs:
            batch = min(count, plain, len(units) - place)
            refused, floor = screen(
                arrays, state, units, place if in_order else -1, batch, temperature, threshold
            )
            tried = min(refused + 1, batch)
            size = int(refused < batch)
        else:
            unit = units[place] if in_order else random_unit(state, units)
            state.move[0, 0], state.move[1, 0] = unit, other_schedule(arrays, state, unit)
            tried, floor = 1, temperature * log(uniform(state.random)) - threshold
            if pairs:
                size = add_second(arrays, state, random_unit(state, units))
            elif plain == 0:
                size = add_companions(arrays, patches, state, units)
        if plain > 0:
            plain -= tried
        else:
            plain = int(2 * uniform(state.random) * (1 / companion_share - 1) + 0.5)
        count -= tried
        place = place + tried if place + tried < len(units) else 0
        if size == 0:
            continue
        state.cursor[2] += 4 * (size - 1)
        if size == 1:
            gain = score_one(
                arrays, patches, state, state.move[0, 0], state.move[1, 0], quick, floor
            )
        else:
            gain = score_move(arrays, patches, state, size, floor)
        if gain >= floor:
            commit(arrays, state, size)
            update_tangent(arrays, state)
            made += 1
    state.cursor[0], state.cursor[1] = place, plain * (companion_share > 0)
    return made
