"""Which units are neighbours, and along how many metres."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.read.ids import positions_in
from forestgis.units.edges import Edges

SHORTEST_BORDER = 0.005  # metres; anything shorter is a corner with rounding error
_MANY_UNITS = 4_000


@dataclass(frozen=True)
class Borders:
    """Each pair of neighbours once, as positions with a < b, in sorted order."""

    a: Array
    b: Array
    length: Array

    @classmethod
    def from_pairs(cls, one: Array, other: Array, length: Array) -> "Borders":
        """Repeated pairs are added together."""
        apart = one != other
        a, b = np.minimum(one, other)[apart], np.maximum(one, other)[apart]
        keys, pair = np.unique((a.astype(np.int64) << 32) | b.astype(np.int64), return_inverse=True)
        total = np.bincount(pair, length[apart], len(keys)).astype(float)
        return cls((keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32), total)

    @classmethod
    def from_graph(cls, graph: Any, ids: Array) -> "Borders":
        """From a libpysal Graph over `ids`, whose weights are border lengths."""
        links = graph.adjacency.reset_index()
        one, other = (positions_in(ids, links[side]) for side in ("focal", "neighbor"))
        strangers = pd.concat([links["focal"][one < 0], links["neighbor"][other < 0]]).unique()
        if len(strangers):
            raise InputError(f"The graph has ids that the forest lacks: {listed(strangers)}.")
        weights = links["weight"].to_numpy(dtype=float)
        if not (weights >= 0).all():
            raise InputError("The graph's weights must be border lengths, zero or more.")
        both = cls.from_pairs(one, other, weights)
        directions = cls.from_pairs(one, other, np.ones(len(one))).length
        return cls(both.a, both.b, both.length / directions)

    def to_graph(self, ids: Array) -> Any:
        from libpysal.graph import Graph
        from scipy.sparse import coo_array

        ends = (np.concatenate([self.a, self.b]), np.concatenate([self.b, self.a]))
        lengths = coo_array((np.tile(self.length, 2), ends), shape=(len(ids), len(ids)))
        return Graph.from_sparse(lengths.tocsr(), ids=ids)

    def plus(self, one: Array, other: Array, length: Array) -> "Borders":
        ends = np.concatenate([self.a, one]), np.concatenate([self.b, other])
        return Borders.from_pairs(*ends, np.concatenate([self.length, length]))


NO_BORDERS = Borders(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


def coverage_borders(shapes: Array) -> Borders:
    """Borders of a clean coverage: libpysal's rook neighbours, without its loop over vertices."""
    edges = Edges.of(shapes)
    once = edges.unit < edges.other
    pairs = Borders.from_pairs(edges.unit[once], edges.other[once], edges.length[once])
    if len(shapes) < _MANY_UNITS:  # also counts a stretch that only one side has a vertex on
        return measured(shapes, pairs.a, pairs.b)
    real = pairs.length > SHORTEST_BORDER
    return Borders(pairs.a[real], pairs.b[real], pairs.length[real])


def measured(shapes: Array, one: Array, other: Array) -> Borders:
    """Outlines are intersected, not areas, so that a hair's overlap cannot raise an error."""
    outlines = shapely.boundary(shapes[one]), shapely.boundary(shapes[other])
    length = shapely.length(shapely.intersection(*outlines))
    real = length > SHORTEST_BORDER
    return Borders.from_pairs(one[real], other[real], length[real])


def with_gaps_bridged(borders: Borders, shapes: Array, width: float, any_contact: bool) -> Borders:
    """Add the pairs that lie within `width` of each other, with the length that faces across.

    Unless `any_contact`, pairs that only come close at a corner are left out.
    """
    if width <= 0:
        return borders
    # A unit whose whole outline is shared faces no gap.
    shared = np.bincount(np.append(borders.a, borders.b), np.tile(borders.length, 2), len(shapes))
    facing_out = np.flatnonzero(shapely.length(shapes) - shared > SHORTEST_BORDER)
    rim = shapes[facing_out]
    one, other = facing_out[shapely.STRtree(rim).query(rim, "dwithin", distance=width)]
    known = (borders.a.astype(np.int64) << 32) | borders.b
    new = (one < other) & ~np.isin((one << 32) | other, known)
    one, other = one[new], other[new]
    involved, position = np.unique(np.concatenate([one, other]), return_inverse=True)
    wide = shapely.buffer(shapes[involved], width * 1.001, quad_segs=4)
    outline = shapely.boundary(shapes[involved])
    i, j = position[: len(one)], position[len(one) :]
    near = sum(
        shapely.length(shapely.intersection(outline[p], wide[q])) for p, q in ((i, j), (j, i))
    )
    # The widened shape also takes in a stretch round each end of the facing side.
    overrun = 2 * (width * 1.001 - shapely.distance(shapes[one], shapes[other]))
    facing = np.maximum(near / 2 - overrun, 0)
    keep = np.ones(len(one), bool) if any_contact else facing > 4 * width
    return borders.plus(one[keep], other[keep], facing[keep])
