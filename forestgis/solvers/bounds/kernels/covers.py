"""Joined sets that are nearly all in a class, and are large or reach a unit of higher rank."""

from forestgis.arrays import Array
from forestgis.compiled import inlined, kernel
from forestgis.solvers.bounds.kernels.writing import Ground, Sheet, end_row, is_full, put

_FEW = 12  # a larger set is not grown again from each of its units


@inlined
def _is_leaf(ground: Ground, unit: int, stamp: int) -> bool:
    joined = 0
    for link in range(ground.first_link[unit], ground.first_link[unit + 1]):
        joined += ground.marks[ground.neighbours[link]] == stamp
    return joined == 1


@kernel
def find_covers(
    ground: Ground,
    sheet: Sheet,
    seeds: Array,
    columns: Array,
    share: Array,
    liking: Array,
    area: Array,
    limit: float,
    rank: Array,
    extra: Array,
    extra_factor: float,
    allowance: Array,
) -> None:
    """Σ shares + extra_factor × the seed's `extra` ≤ the set's size − 1 + (extra_factor > 0).

    A set grows by the best-liked unit beside it, until its area is above `limit` or it holds a
    higher rank than the seed's. It is given up when it lacks the seed's `allowance` of share.
    """
    for number in range(len(seeds)):
        seed, stamp = seeds[number], 2 * number + 2
        if ground.done[seed] or is_full(sheet):
            continue
        ground.ring[0], around, size, total, lacking, is_found = seed, 1, 0, 0.0, 0.0, False
        while around and not is_found and lacking < allowance[seed]:
            best, most = 0, -1.0
            for place in range(around):
                unit = ground.ring[place]
                worth = liking[unit] + 0.2 * (total + area[unit] > limit) * share[unit]
                best, most = (place, worth) if worth > most else (best, most)
            unit, around = ground.ring[best], around - 1
            ground.ring[best], ground.inside[size], ground.marks[unit] = (
                ground.ring[around],
                unit,
                stamp,
            )
            size, total, lacking = size + 1, total + area[unit], lacking + 1 - share[unit]
            is_found = total > limit or rank[unit] > rank[seed]
            for link in range(ground.first_link[unit], ground.first_link[unit + 1]):
                other = ground.neighbours[link]
                if ground.marks[other] < stamp - 1 and share[other] > 0:
                    ground.marks[other], ground.ring[around] = stamp - 1, other
                    around += 1
        kept = size
        for place in range(size - 1, -1 if extra_factor == 0 else 0, -1):
            unit = ground.inside[place]
            ground.done[unit] |= size > _FEW and 2 * place < size
            if total - area[unit] > limit and _is_leaf(ground, unit, stamp):
                ground.marks[unit], kept = stamp - 1, kept - 1
                total, lacking = total - area[unit], lacking - 1 + share[unit]
        if is_found and lacking < allowance[seed]:
            for place in range(size):
                if ground.marks[ground.inside[place]] == stamp:
                    put(sheet, columns[ground.inside[place]], 1.0)
            put(sheet, extra[seed], extra_factor)
            end_row(sheet, kept - 1.0 + (extra_factor > 0))
