"""What a move does to the parts of treatment units that are too narrow."""

from typing import Any

from forestgis.compiled import inlined
from forestgis.solvers.search.kernels.records import ModelArrays, Patches, State


@inlined
def _is_narrow(patches: Patches, state: State, unit: int, patch_term: Any) -> bool:
    """In the class, but in no footprint that is wholly so."""
    first, end = patches.first_footprint[unit], patches.first_footprint[unit + 1]
    if first == end or state.member[unit, patch_term.class_index] & patch_term.bit == 0:
        return False
    for link in range(first, end):
        footprint, whole = patches.footprints[link], patch_term.bit
        for place in range(patches.first_member[footprint], patches.first_member[footprint + 1]):
            whole &= state.member[patches.members[place], patch_term.class_index]
            if whole == 0:
                break
        if whole:
            return False
    return True


@inlined
def narrow_area(
    arrays: ModelArrays, patches: Patches, state: State, size: int, patch_term: Any, stamp: int
) -> float:
    """Among the units that share a footprint with those that the move takes in or out."""
    total = 0.0
    for n in range(size):
        unit, index = state.move[0, n], patch_term.class_index
        flipped = arrays.masks[state.choice[unit], index] ^ arrays.masks[state.move[1, n], index]
        first = patches.first_footprint[unit]
        for link in range(
            first, patches.first_footprint[unit + 1] if flipped & patch_term.bit else 0
        ):
            footprint = patches.footprints[link]
            for place in range(
                patches.first_member[footprint], patches.first_member[footprint + 1]
            ):
                other = patches.members[place]
                if patches.marks[0, other] != stamp:
                    patches.marks[0, other] = stamp
                    total += patches.area[other] * _is_narrow(patches, state, other, patch_term)
    return total
