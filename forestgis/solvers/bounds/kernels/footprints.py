"""Units whose footprints are all blocked by others that have too little share between them."""

from math import inf

from forestgis.arrays import Array
from forestgis.compiled import inlined, kernel
from forestgis.solvers.bounds.kernels.writing import Ground, Sheet, end_row, put

# Here a unit's links in `Ground` lead to its footprints.


@inlined
def _is_supported(
    ground: Ground, starts: Array, members: Array, share: Array, unit: int, needed: float
) -> bool:
    """By one footprint alone, as most units are."""
    for link in range(ground.first_link[unit], ground.first_link[unit + 1]):
        place, end = starts[ground.neighbours[link]], starts[ground.neighbours[link] + 1]
        while place < end and share[members[place]] >= needed:
            place += 1
        if place == end:
            return True
    return False


@inlined
def _count(ground: Ground, starts: Array, members: Array, unit: int, change: int) -> None:
    """In `inside`, how many of the unit's footprints each other unit is in."""
    for link in range(ground.first_link[unit], ground.first_link[unit + 1]):
        for place in range(starts[ground.neighbours[link]], starts[ground.neighbours[link] + 1]):
            ground.inside[members[place]] += change


@kernel
def find_blockers(
    ground: Ground,
    sheet: Sheet,
    starts: Array,
    members: Array,
    columns: Array,
    share: Array,
    least: float,
) -> None:
    """A unit's share ≤ the shares of any units of which each of its footprints holds one.

    They are chosen greedily, by the least share for each footprint that they are in.
    """
    for unit in range(len(share)):
        first, end, needed = (
            ground.first_link[unit],
            ground.first_link[unit + 1],
            share[unit] - least,
        )
        if (
            needed <= 0
            or first == end
            or _is_supported(ground, starts, members, share, unit, needed)
        ):
            continue
        _count(ground, starts, members, unit, 1)
        blockers, trace = 0, least / (end - first)
        for link in range(first, end):
            footprint, best, lowest = ground.neighbours[link], -1, inf
            for place in range(starts[footprint], starts[footprint + 1]):
                other = members[place]
                if ground.marks[other] == unit + 1:
                    best = -1
                    break
                cost = (share[other] + trace) / ground.inside[other]
                if share[other] < share[unit] and cost < lowest:
                    best, lowest = other, cost
            if best >= 0:
                ground.marks[best], ground.ring[blockers] = unit + 1, best
                blockers, needed = blockers + 1, needed - share[best]
        _count(ground, starts, members, unit, -1)
        if needed > 0:
            put(sheet, columns[unit], 1.0)
            for place in range(blockers):
                put(sheet, columns[ground.ring[place]], -1.0)
            end_row(sheet, 0.0)
