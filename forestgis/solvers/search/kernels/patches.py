"""What a move does to core area and to joined patches, found by searching only near it."""

from typing import Any

from forestgis.arrays import Array
from forestgis.compiled import helper, inlined
from forestgis.problem.model import (
    COUNT,
    NARROW,
    OPENING_AREA,
    OPENING_UNITS,
    SIZE_TOLERANCE,
    SMALL,
)
from forestgis.solvers.search.kernels.bits import popcount
from forestgis.solvers.search.kernels.records import ModelArrays, Patches, State
from forestgis.solvers.search.kernels.width import narrow_area

_VISITED, _SEED = 0, 1


@inlined
def add_core_change(
    arrays: ModelArrays, patches: Patches, state: State, unit: int, new: int
) -> None:
    for number in range(len(patches.core_terms)):
        term = patches.core_terms[number]
        after = arrays.masks[new, term.class_index] & term.periods
        flipped = (state.member[unit, term.class_index] & term.periods) ^ after
        if flipped == 0:
            continue
        change = -patches.area[unit] * (2 * popcount(flipped & after) - popcount(flipped))
        for link in range(patches.first_piece[unit], patches.first_piece[unit + 1]):
            piece, hinging = patches.pieces[link], flipped
            for place in range(patches.first_unit[piece], patches.first_unit[piece + 1]):
                if patches.piece_units[place] != unit:
                    hinging &= state.member[patches.piece_units[place], term.class_index]
                    if hinging == 0:
                        break
            change += patches.piece_area[piece] * (
                2 * popcount(hinging & after) - popcount(hinging)
            )
        state.running_totals[term.quantity].change += term.factor * change


@inlined
def next_stamp(patches: Patches) -> int:
    """A number above every mark so far, which saves clearing the marks."""
    patches.marks[_VISITED, len(patches.area)] += 1
    return patches.marks[_VISITED, len(patches.area)]


@inlined
def _joins(arrays: ModelArrays, patches: Patches, patch_term: Any) -> tuple[Array, Array, Array]:
    """The links that make a patch, each unit's first, and the area that it counts for."""
    if patch_term.kind >= OPENING_AREA:
        return patches.opening_links, patches.first_opening_link, patches.opening_area
    return arrays.links, arrays.first_link, patches.area


@inlined
def _flipped(arrays: ModelArrays, state: State, n: int, patch_term: Any) -> int:
    """The periods in which the move's nth unit enters or leaves one of the term's classes."""
    old, new = state.choice[state.move[0, n]], state.move[1, n]
    one, other = patch_term.class_index, patch_term.planned_class
    return (arrays.masks[old, one] ^ arrays.masks[new, one]) | (
        arrays.masks[old, other] ^ arrays.masks[new, other]
    )


@inlined
def _list_seeds(
    arrays: ModelArrays,
    patches: Patches,
    state: State,
    size: int,
    patch_term: Any,
    only_new: bool,
    stamp: int,
) -> int:
    """List, from the queue's end, the class's units at and beside the changes in this term."""
    links, first_link, _ = _joins(arrays, patches, patch_term)
    count, last = 0, len(patches.queue) - 1
    for n in range(size):
        unit, new = state.move[0, n], state.move[1, n]
        flipped = _flipped(arrays, state, n, patch_term)
        if only_new:
            flipped &= arrays.masks[new, patch_term.planned_class]
        if flipped & patch_term.bit == 0:
            continue
        first = first_link[unit]
        for link in range(first - 1, first if only_new else first_link[unit + 1]):
            seed = unit if link < first else links[link].unit
            if (
                state.member[seed, patch_term.class_index] & patch_term.bit
                and patches.marks[_SEED, seed] != stamp
            ):
                patches.marks[_SEED, seed] = stamp
                patches.queue[last - count] = seed
                count += 1
    return count


@inlined
def _survey(
    arrays: ModelArrays,
    patches: Patches,
    state: State,
    patch_term: Any,
    seed: int,
    since: int,
    unseen: int,
) -> tuple[float, float, float, int]:
    """The statistics of the seed's patch, and how many seeds are still unseen.

    The search ends as soon as the answer is known: when a patch proves large enough, or when no
    seed is left that could lie in another patch.
    """
    links, first_link, area = _joins(arrays, patches, patch_term)
    stamp = next_stamp(patches)
    patches.marks[_VISITED, seed], patches.queue[0] = stamp, seed
    done, found, planned = 0, 1, 0
    size = inner = outer = 0.0
    while done < found:
        unit = patches.queue[done]
        done += 1
        state.cursor[2] += 1
        size += 1.0 if patch_term.kind == OPENING_UNITS else area[unit]
        planned |= state.member[unit, patch_term.planned_class] & patch_term.bit
        unseen -= patches.marks[_SEED, unit] == since
        if patch_term.kind == SMALL and size >= patch_term.size - SIZE_TOLERANCE:
            return 0.0, 0.0, 0.0, unseen
        if patch_term.kind == COUNT and unseen == 0:
            break
        for link in range(first_link[unit], first_link[unit + 1]):
            other = links[link].unit
            if state.member[other, patch_term.class_index] & patch_term.bit == 0:
                outer += links[link].share
                continue
            inner += links[link].share / 2
            if patches.marks[_VISITED, other] < since:
                patches.marks[_VISITED, other], patches.queue[found] = stamp, other
                found += 1
            elif patches.marks[_VISITED, other] != stamp:
                return 0.0, 0.0, 0.0, unseen  # part of a patch that proved large enough
    if patch_term.kind == SMALL:
        return size, inner, outer, unseen
    if patch_term.kind == COUNT:
        return 1.0, 0.0, 0.0, unseen
    too_large = planned != 0 and size > patch_term.size + SIZE_TOLERANCE
    return (size - patch_term.size if too_large else 0.0), 0.0, 0.0, unseen


@helper
def add_patch_statistics(
    arrays: ModelArrays, patches: Patches, state: State, size: int, broken: bool, sign: float
) -> None:
    """Add (after the move) or take off (before it) the patches that the move touches."""
    rules = state.running_totals[len(state.running_totals) - 1]
    class_index, flipped = -1, 0
    for number in range(len(patches.patch_terms)):
        patch_term = patches.patch_terms[number]
        if patch_term.class_index != class_index:
            class_index, flipped = patch_term.class_index, 0
            for n in range(size):
                flipped |= _flipped(arrays, state, n, patch_term)
        if flipped & patch_term.bit == 0:
            continue
        holds = patch_term.is_rule == 1 and not broken
        if holds and sign < 0:
            continue
        if holds and rules.change > 0:  # one broken rule is enough to refuse the move
            return
        since = next_stamp(patches)
        if patch_term.kind == NARROW:
            rules.change += sign * narrow_area(arrays, patches, state, size, patch_term, since)
            continue
        seeds = _list_seeds(
            arrays, patches, state, size, patch_term, holds and patch_term.kind != SMALL, since
        )
        unseen = seeds
        for n in range(seeds):
            seed = patches.queue[len(patches.queue) - 1 - n]
            if patches.marks[_VISITED, seed] > since:
                continue
            first, second, third, unseen = _survey(
                arrays, patches, state, patch_term, seed, since, unseen
            )
            for k in range(len(state.running_totals) if first > 0 else 0):
                state.running_totals[k].change += sign * (
                    first * patches.patch_factors[number, 0, k]
                    + second * patches.patch_factors[number, 1, k]
                    + third * patches.patch_factors[number, 2, k]
                )
