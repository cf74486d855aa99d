"""Joined sets whose ring of neighbours has too little share for what is inside."""

from forestgis.arrays import Array
from forestgis.compiled import inlined, kernel
from forestgis.groups import root_of
from forestgis.solvers.bounds.kernels.writing import Ground, Sheet, end_row, is_full, put

_FEW = 8  # a larger level top gets one row, the mean of its units' rows
_LEVEL = 0.03
_MOST_RINGS, _MOST_UNITS = 4, 4_000


@inlined
def _write(
    ground: Ground,
    sheet: Sheet,
    columns: Array,
    roots: Array,
    rank: Array,
    top: int,
    size: int,
    around: int,
) -> None:
    """The first `top` units need the ring, or a root that ranks no lower than they do."""
    lowest = rank[ground.inside[0]]
    for place in range(top):
        put(sheet, columns[ground.inside[place]], 1 / top)
        lowest = min(lowest, rank[ground.inside[place]])
    for place in range(around):
        put(sheet, columns[ground.ring[place]], -1.0)
    for place in range(size):
        if roots[ground.inside[place]] and rank[ground.inside[place]] >= lowest:
            put(sheet, roots[ground.inside[place]], -1.0)
    end_row(sheet, 0.0)


@inlined
def _grow(
    ground: Ground,
    columns: Array,
    share: Array,
    area: Array,
    room: float,
    stamp: int,
    size: int,
    around: int,
) -> tuple[int, int, float]:
    """Take in the ring's largest share that fits in `room`; among equals, the one met first.

    Returns that unit or −1, the ring's new length, and the change in its share.
    """
    best = -1
    for place in range(around):
        unit = ground.ring[place]
        if area[unit] < room and (best < 0 or share[unit] > share[ground.ring[best]] + 1e-3):
            best = place
    if best < 0:
        return -1, around, 0.0
    unit = ground.inside[size] = ground.ring[best]
    for place in range(best + 1, around):
        ground.ring[place - 1] = ground.ring[place]
    around, change = around - 1, -share[unit]
    for link in range(ground.first_link[unit], ground.first_link[unit + 1]):
        other = ground.neighbours[link]
        if ground.marks[other] != stamp and columns[other]:
            ground.marks[other], ground.ring[around] = stamp, other
            around, change = around + 1, change + share[other]
    return unit, around, change


@kernel
def find_carried(
    first_link: Array,
    neighbours: Array,
    order: Array,
    limit: float,
    parents: Array,
    area: Array,
    share: Array,
) -> None:
    """Lower each share to the most that a joined set of `limit` around the unit has throughout.

    No moat can cut off less. `order` has the units by falling share, and `parents` starts at −1.
    """
    for unit in order:
        parents[unit] = unit
        for link in range(first_link[unit], first_link[unit + 1]):
            root = unit if parents[neighbours[link]] < 0 else root_of(parents, neighbours[link])
            if root == unit:
                continue
            area[unit] = min(area[unit] + area[root], limit)
            if area[root] < limit:
                parents[root] = unit
    for place in range(len(order) - 1, -1, -1):
        unit = order[place]
        is_small = parents[unit] == unit and area[unit] < limit
        share[unit] = 0.0 if is_small else share[parents[unit]]


@kernel
def find_moats(
    ground: Ground,
    sheet: Sheet,
    seeds: Array,
    columns: Array,
    share: Array,
    area: Array,
    limit: float,
    roots: Array,
    rooted: Array,
    rank: Array,
    least: float,
) -> None:
    """A seed's share ≤ the shares in the ring + the roots inside, for sets of less than `limit`.

    Rings that lie one around another are written together, and so is the last one.
    """
    for number in range(len(seeds)):
        seed = seeds[number]
        if ground.done[seed] or is_full(sheet):
            continue
        ground.ring[0], ground.marks[seed] = seed, number + 1
        size, around, top, rings, wait, last = 0, 1, 0, 0, 0, 0
        total, support, inner_roots, level, lowest = 0.0, share[seed], 0.0, 0.0, rank[seed]
        paid = needed = 0.0
        while size < _MOST_UNITS:
            unit, around, change = _grow(
                ground, columns, share, area, limit - total, number + 1, size, around
            )
            if unit < 0:
                break
            if rank[unit] > rank[seed] and share[unit] >= share[seed] - _LEVEL and top < size:
                needed = 0.0  # that unit's own rows go on from here
                break
            if top == size and share[unit] >= share[seed] - _LEVEL:
                top, level, inner_roots = top + 1, level + share[unit], inner_roots + rooted[unit]
                lowest = min(lowest, rank[unit])
            size, total, support, wait = size + 1, total + area[unit], support + change, wait - 1
            is_wide = top > _FEW
            if is_wide and top == size:
                paid = inner_roots
            elif size == 1:
                paid = rooted[unit]
            else:
                paid += rooted[unit] * (rank[unit] >= (lowest if is_wide else rank[seed]))
            needed = (level / top if is_wide else share[seed]) - paid - least
            if needed <= 0:
                break
            if support < needed and wait <= 0 and rings < _MOST_RINGS:
                _write(ground, sheet, columns, roots, rank, top if is_wide else 1, size, around)
                rings, last = rings + 1, size
                wait = around if support < least else 1
        if size > last and support < needed:
            _write(ground, sheet, columns, roots, rank, top if top > _FEW else 1, size, around)
        for place in range(top if top > _FEW else 0):
            ground.done[ground.inside[place]] = 1
