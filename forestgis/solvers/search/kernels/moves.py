"""Drawing moves at random."""

from math import exp, log
from typing import Any

from forestgis.arrays import Array
from forestgis.compiled import helper, inlined
from forestgis.problem.model import CUT_CLASS, FELLING_CLASS, OPENING_AREA, OPENING_UNITS
from forestgis.solvers.search.kernels.bits import below, popcount, uniform
from forestgis.solvers.search.kernels.patches import next_stamp
from forestgis.solvers.search.kernels.records import ModelArrays, Patches, State


@inlined
def other_schedule(arrays: ModelArrays, state: State, unit: int) -> int:
    """For a unit that has at least two."""
    new = arrays.starts[unit] + below(
        state.random, arrays.starts[unit + 1] - arrays.starts[unit] - 1
    )
    return new + (new >= state.choice[unit])


@inlined
def add_second(arrays: ModelArrays, state: State, second: int) -> int:
    """Add a random change of this unit to a one-unit move; return the move's size."""
    if second == state.move[0, 0] or arrays.starts[second + 1] - arrays.starts[second] < 2:
        return 1
    state.move[0, 1], state.move[1, 1] = second, other_schedule(arrays, state, second)
    return 2


@inlined
def random_unit(state: State, units: Array) -> int:
    return units[below(state.random, len(units))]


@inlined
def _differences(arrays: ModelArrays, one: int, other: int) -> int:
    """The periods in which two schedules treat their units differently."""
    cut = arrays.masks[one, CUT_CLASS] ^ arrays.masks[other, CUT_CLASS]
    return cut | (arrays.masks[one, FELLING_CLASS] ^ arrays.masks[other, FELLING_CLASS])


@inlined
def _make_room(arrays: ModelArrays, patches: Patches, state: State, patch_term: Any) -> int:
    """Open neighbours give way to a new felling, each by a random schedule that does not clash.

    Under an area limit, some of them may stay.
    """
    unit, size = state.move[0, 0], 1
    opened = arrays.masks[state.move[1, 0], patch_term.class_index]
    for link in range(patches.first_opening_link[unit], patches.first_opening_link[unit + 1]):
        other = patches.opening_links[link].unit
        stays = patch_term.kind != OPENING_UNITS and below(state.random, 3) == 0
        if (
            stays
            or state.member[other, patch_term.class_index] & opened == 0
            or size == state.move.shape[1]
        ):
            continue
        options = 0
        for schedule in range(arrays.starts[other], arrays.starts[other + 1]):
            if arrays.masks[schedule, patch_term.class_index] & opened == 0:
                options += 1
                if below(state.random, options) == 0:
                    state.move[0, size], state.move[1, size] = other, schedule
        size += options > 0
    return size


@inlined
def _following(arrays: ModelArrays, unit: int, now: int, new: int, changed: int) -> int:
    """The unit's schedule that is like `new` in the `changed` periods, and alters least else."""
    best, least = -1, 1000
    for schedule in range(arrays.starts[unit], arrays.starts[unit + 1]):
        altered = popcount(_differences(arrays, schedule, now))
        if altered < least and _differences(arrays, schedule, new) & changed == 0:
            best, least = schedule, altered
    return best


@inlined
def _add_footprint(arrays: ModelArrays, patches: Patches, state: State, changed: int) -> int:
    """The others in one of the unit's footprints follow it."""
    unit, size = state.move[0, 0], 1
    first, end = patches.first_footprint[unit], patches.first_footprint[unit + 1]
    footprint = patches.footprints[first + below(state.random, end - first)]
    for place in range(patches.first_member[footprint], patches.first_member[footprint + 1]):
        other = patches.members[place]
        best = _following(arrays, other, state.choice[other], state.move[1, 0], changed)
        if other != unit and best >= 0 and best != state.choice[other]:
            state.move[0, size], state.move[1, size] = other, best
            size += 1
    return size


@helper
def add_companions(arrays: ModelArrays, patches: Patches, state: State, units: Array) -> int:
    """Widen a one-unit move to a pair or a patch; return the move's size.

    In a patch, joined units that are treated like the first in the periods that it changes make
    the same change, each by the schedule that alters least else.
    """
    last = len(patches.patch_terms) - 1  # the opening rules come last
    if last >= 0 and patches.patch_terms[last].kind >= OPENING_AREA and below(state.random, 2):
        size = _make_room(arrays, patches, state, patches.patch_terms[last])
        if size > 1:
            return size
    unit, new = state.move[0, 0], state.move[1, 0]
    old, first = state.choice[unit], arrays.first_link[unit]
    neighbours = arrays.first_link[unit + 1] - first
    changed, kind = _differences(arrays, old, new), below(state.random, 4)
    has_footprints = patches.first_footprint[unit + 1] > patches.first_footprint[unit]
    if has_footprints and changed and kind < 3:
        return _add_footprint(arrays, patches, state, changed)
    if kind == 0 or neighbours == 0 or changed == 0:
        return add_second(arrays, state, random_unit(state, units))
    if kind == 1:
        return add_second(arrays, state, arrays.links[first + below(state.random, neighbours)].unit)
    most = 1 + int(exp(uniform(state.random) * log(state.move.shape[1] - 1)))
    stamp = next_stamp(patches)
    patches.marks[0, unit] = stamp
    done, size = 0, 1
    while done < size < most:
        unit = state.move[0, done]
        done += 1
        for link in range(arrays.first_link[unit], arrays.first_link[unit + 1]):
            other = arrays.links[link].unit
            now = state.choice[other]
            if (
                size == most
                or patches.marks[0, other] == stamp
                or _differences(arrays, now, old) & changed
            ):
                continue
            patches.marks[0, other] = stamp
            best = _following(arrays, other, now, new, changed)
            if best >= 0:
                state.move[0, size], state.move[1, size] = other, best
                size += 1
    return size
