"""The most profitable opening from each unit, by trying every joined set that is small enough."""

from typing import NamedTuple

from forestgis.arrays import Array
from forestgis.compiled import kernel

DEEPEST = 24  # units in one opening


class Web(NamedTuple):
    """Units in one period each, with their neighbours and the cliques that they are in."""

    first_link: Array
    neighbours: Array
    first_clique: Array
    cliques: Array
    size: Array  # as a share of the largest opening


class Scratch(NamedTuple):
    is_seen: Array
    touches: Array  # of each clique, by the set so far
    untried: Array
    levels: Array  # (unit, next untried, end of untried) × depth
    sums: Array  # (profit, size) × depth


@kernel
def best_clusters(
    web: Web,
    scratch: Scratch,
    roots: Array,
    worth: Array,
    clique_prices: Array,
    most_sets: int,
    profits: Array,
    members: Array,
) -> int:
    """Of the sets whose lowest unit is each root (Redelmeier's enumeration). Returns their count.

    A set earns its units' `worth`, and pays for each clique that it touches. The profit of a root
    with more than `most_sets` sets is left as NaN.
    """
    levels, sums, untried, all_sets = scratch.levels, scratch.sums, scratch.untried, 0
    for number in range(len(roots)):
        root, best, sets, depth = roots[number], 0.0, 0, 0
        untried[0], levels[1, 0], levels[2, 0] = root, 0, 1
        while depth >= 0:
            if levels[1, depth] == levels[2, depth] or sets > most_sets:
                depth -= 1
                if depth >= 0:
                    unit = levels[0, depth]
                    for link in range(web.first_clique[unit], web.first_clique[unit + 1]):
                        scratch.touches[web.cliques[link]] -= 1
                    for place in range(levels[2, depth], levels[2, depth + 1]):
                        scratch.is_seen[untried[place]] = 0
                continue
            unit = levels[0, depth] = untried[levels[1, depth]]
            levels[1, depth] += 1
            size = sums[1, depth] + web.size[unit]
            if size > 1:
                continue
            profit = sums[0, depth] + worth[unit]
            for link in range(web.first_clique[unit], web.first_clique[unit + 1]):
                clique = web.cliques[link]
                profit -= clique_prices[clique] * (scratch.touches[clique] == 0)
                scratch.touches[clique] += 1
            sets += 1 if depth < DEEPEST - 1 else most_sets + 1
            if profit > best:
                best = profit
                for place in range(DEEPEST):
                    members[number, place] = levels[0, place] if place <= depth else -1
            end = levels[2, depth]
            for link in range(web.first_link[unit], web.first_link[unit + 1]):
                other = web.neighbours[link]
                fits = other > root and size + web.size[other] <= 1
                if fits and worth[other] > 0 and not scratch.is_seen[other]:
                    scratch.is_seen[other], untried[end] = 1, other
                    end += 1
            depth += 1
            levels[1, depth], levels[2, depth] = levels[1, depth - 1], end
            sums[0, depth], sums[1, depth] = profit, size
        if sets <= most_sets:
            profits[number] = best
        all_sets += sets
    return all_sets
