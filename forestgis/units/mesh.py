"""Many units dissolved at once, by chaining the sides that no two of a group share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array, items_of, owners_of, starts_of
from forestgis.groups import joined_groups
from forestgis.units.coverage import dissolved

_BATCH = 50_000  # shapes


@dataclass(frozen=True)
class Mesh:
    """The sides of all units, each directed so that its unit lies to the right."""

    shapes: Array
    points: Array  # x + iy
    start: Array  # by side, as are the rest: its first point
    following: Array  # the next side of the same ring
    twin: Array  # the same side in the neighbour, or -1
    unit: Array
    across: Array  # the neighbour, or -1

    @classmethod
    def of(cls, shapes: Array) -> "Mesh":
        from scipy.sparse import csr_array

        batches = (_rings(shapes[n : n + _BATCH], n) for n in range(0, len(shapes), _BATCH))
        corners, sizes, owner = map(np.concatenate, zip(*batches, strict=True))
        start, points = pd.factorize(corners)
        del corners
        start, following = start.astype(np.int32), _following(sizes)
        end, side = start[following], np.arange(len(start), dtype=np.int32)
        twin = csr_array((side + 1, (start, end)), shape=(len(points),) * 2)[end, start] - 1
        twin[twin >= len(side)] = -1  # where units overlap, the numbers of sides were added up
        twin[(twin[twin] != side) | (start[twin] != end) | (end[twin] != start)] = -1
        unit = np.repeat(owner, sizes)
        return cls(shapes, points, start, following, twin, unit, np.where(twin < 0, -1, unit[twin]))

    def dissolved(self, labels: Array) -> Array:
        """As `coverage.dissolved`, which takes the groups whose units do not meet exactly."""
        merged = np.full(labels.max() + 1, None)
        own = np.append(labels, -1).astype(np.int32)
        sides = np.flatnonzero((labels >= 0)[self.unit])
        sides = sides[own[self.unit[sides]] != own[self.across[sides]]]
        if len(sides) == 0:
            return dissolved(self.shapes, labels)
        polygons, label = self._polygons(*self._outlines(sides, own), labels)
        several = np.bincount(label)[label] > 1
        merged[label] = polygons
        if several.any():
            shapely.multipolygons(polygons[several], indices=label[several], out=merged)
        failed = ~shapely.is_valid(merged)
        if failed.any():
            again = np.append(np.where(failed, np.cumsum(failed) - 1, -1), -1)[labels]
            merged[failed] = dissolved(self.shapes, again)
        return merged

    def _outlines(self, sides: Array, own: Array) -> tuple[Array, Array]:
        """The sides in order around rings that never touch themselves, and the rings' sizes."""
        onward, label = self.following[sides], own[self.unit[sides]]
        turning = np.arange(len(sides))
        while len(turning := turning[own[self.across[onward[turning]]] == label[turning]]):
            onward[turning] = self.following[self.twin[onward[turning]]]
        place = np.empty(len(self.start), np.int32)
        place[sides] = np.arange(len(sides))
        after = place[onward]
        # A ring that comes twice to a corner is parted there, as a valid ring may not.
        visits = _cycles(after).astype(np.int64) * len(self.points) + self.start[onward]
        order = np.argsort(visits)
        twice = np.flatnonzero(np.diff(visits[order]) == 0)
        twice = twice[np.diff(twice, prepend=-2) > 1]
        one, other = order[twice], order[twice + 1]
        after[one], after[other] = after[other], after[one]
        order, sizes = _walked(after)
        return sides[order], sizes

    def _polygons(self, sides: Array, sizes: Array, labels: Array) -> tuple[Array, Array]:
        """Sorted by label, with their labels. A group whose rings make no sense has none."""
        starts, corners = starts_of(sizes), self.points[self.start[sides]]
        following, unit = _following(sizes), self.unit[sides[starts[:-1]]]
        area, label = _signed_areas(corners, sizes), labels[unit]
        step, bends = corners[following] - corners, np.empty(len(sides), bool)
        bends[following] = step.real * step.imag[following] != step.imag * step.real[following]
        corners, sizes = corners[bends], np.add.reduceat(bends, starts[:-1], dtype=np.int64)

        is_shell = area < 0
        scattered = np.bincount(label, is_shell, labels.max() + 1) > 1
        part = self._parts(labels, np.append(scattered, False)[labels])[unit] + 1
        _, part = np.unique(label * (part.max() + 1) + part, return_inverse=True)
        odd = (np.bincount(part, is_shell)[part] != 1) | (sizes < 3)
        order = np.lexsort((~is_shell, part))
        order = order[~np.isin(label[order], label[odd])]
        if len(order) == 0:
            return np.empty(0, object), order
        items, starts = items_of(starts_of(sizes), order)
        xy = corners[items].view(float).reshape(-1, 2)
        rings = shapely.linearrings(xy, indices=owners_of(starts))
        polygons = shapely.polygons(rings, indices=np.cumsum(is_shell[order]) - 1)
        return polygons, label[order][is_shell[order]]

    def _parts(self, labels: Array, member: Array) -> Array:
        """Numbers for the members that are joined by sides within a group; others get -1."""
        if not member.any():
            return np.full(len(labels), -1)
        sides = np.flatnonzero(member[self.unit] & (self.across > self.unit))
        a, b = self.unit[sides], self.across[sides]
        alike = labels[a] == labels[b]
        return joined_groups(member, a[alike], b[alike])[0]


def _rings(shapes: Array, first: int) -> tuple[Array, Array, Array]:
    """The corners of all rings, shells clockwise and holes not; the rings' sizes and units."""
    is_plain = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    is_plain &= (shapely.get_num_interior_rings(shapes) == 0) & ~shapely.is_empty(shapes)
    parts, owner = shapely.get_parts(shapes[~is_plain], return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    is_shell = np.append(np.ones(is_plain.sum(), bool), np.diff(part, prepend=-1) > 0)
    owner = np.append(np.flatnonzero(is_plain), np.flatnonzero(~is_plain)[owner[part]])
    xy, ring = shapely.get_coordinates(np.append(shapes[is_plain], rings), return_index=True)
    corners = xy.view(complex).ravel() + 0.0  # so that -0 is 0
    begins_side = np.flatnonzero((np.diff(ring) == 0) & (np.diff(corners) != 0))
    corners, ring = corners[begins_side], ring[begins_side]
    sizes = np.bincount(ring, minlength=len(owner))
    starts, place = starts_of(sizes), np.arange(len(ring))
    backwards = (_signed_areas(corners, sizes) < 0) != is_shell
    place = np.where(backwards[ring], (starts[:-1] + starts[1:] - 1)[ring] - place, place)
    return corners[place], sizes, (owner + first).astype(np.int32)


def _following(sizes: Array) -> Array:
    starts = starts_of(sizes[sizes > 0])
    following = np.arange(1, starts[-1] + 1, dtype=np.int32)
    following[starts[1:] - 1] = starts[:-1]
    return following


def _signed_areas(corners: Array, sizes: Array) -> Array:
    """Negative for clockwise rings."""
    starts = starts_of(sizes)
    ring = owners_of(starts)
    spokes = corners - corners[starts[ring]]
    return np.bincount(ring, (spokes.conj() * spokes[_following(sizes)]).imag, len(sizes)) / 2


def _chain(after: Array) -> object:
    from scipy.sparse import csr_array

    rows = np.arange(len(after) + 1, dtype=np.int32)
    return csr_array((np.ones(len(after)), after, rows), shape=(len(after),) * 2)


def _cycles(after: Array) -> Array:
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(_chain(after), connection="strong")[1])


def _walked(after: Array) -> tuple[Array, Array]:
    """The items of a permutation cycle by cycle, and the cycles' sizes."""
    from scipy.sparse.csgraph import breadth_first_order

    cycle = _cycles(after)
    sizes = np.bincount(cycle)
    last = np.zeros(len(sizes), np.int32)
    np.maximum.at(last, cycle, np.arange(len(after), dtype=np.int32))
    # With each cycle's end led on to the next one's beginning, one walk takes in all.
    first, path = after[last], after.copy()
    path[last] = np.roll(first, -1)
    return breadth_first_order(_chain(path), first[0], return_predecessors=False), sizes
