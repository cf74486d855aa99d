"""The two shapes of row that several rules share: covers and moats."""

import numpy as np

from forestgis.arrays import Array
from forestgis.solvers.bounds.kernels.covers import find_covers
from forestgis.solvers.bounds.kernels.moats import find_carried, find_moats
from forestgis.solvers.bounds.kernels.writing import written
from forestgis.solvers.bounds.rows.columns import BROKEN, Rows

Links = tuple[Array, Array]  # each unit's first link, and the unit at each link's other end


def covers(
    links: Links,
    point: Array,
    columns: Array,
    area: Array,
    limit: float,
    random: np.random.Generator,
    extra: Array | None = None,
    rank: Array | None = None,
) -> Rows:
    """A joined set above `limit` is not all in the class.

    With `extra`, it may be, but a member's extra column is then 1. With `rank` too, the set is one
    that reaches a higher rank than the member's, and its extra column is then 0.
    """
    share, nothing = point[columns], np.zeros(len(columns), np.int32)
    factor = 0.0 if extra is None else -1.0 if rank is None else 1.0
    extra, rank = nothing if extra is None else extra, nothing if rank is None else rank
    allowance = (factor <= 0) + factor * point[extra] - BROKEN
    seeds = random.permutation(np.flatnonzero(1 - share < allowance))
    liking = (
        share
        + 0.1 * random.random() * np.minimum(area / limit, 1)
        + 0.02 * random.random(len(area))
    )
    arguments = seeds, columns, share, liking, area, float(limit), rank, extra, factor, allowance
    return Rows(*written(find_covers, links, len(point), *arguments))


def moats(
    links: Links,
    point: Array,
    columns: Array,
    area: Array,
    limit: float,
    roots: Array | None = None,
    rank: Array | None = None,
) -> Rows:
    """A unit in the class has a way out of any joined set below `limit`, or a root inside it."""
    share, nothing = point[columns], np.zeros(len(columns), np.int32)
    roots, rank = nothing if roots is None else roots, nothing if rank is None else rank
    order, carried = np.flatnonzero(share > BROKEN / 2), share.copy()
    order = order[np.argsort((-1e4 * share[order]).astype(np.int16), kind="stable")]
    find_carried(*links, order, float(limit), np.full(len(area), -1), area.copy(), carried)
    seeds = np.flatnonzero((share - np.maximum(point[roots], carried) > BROKEN) & (area < limit))
    seeds = seeds[np.lexsort((-rank[seeds], -share[seeds].round(1)))]
    arguments = seeds, columns, share, area, float(limit), roots, point[roots], rank, BROKEN
    return Rows(*written(find_moats, links, len(point), *arguments))
