"""The least groups of cells that hold a circle of a given width."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from forestgis import limits
from forestgis.arrays import Array, items_of, owners_of, starts_of
from forestgis.units.erosion import eroded_around
from forestgis.units.planning_units import PlanningUnits
from forestgis.units.whole_cells import WholeCells, sides_of

_TOUCHING = 0.999  # of the radius: a circle that only touches a cell does not need it
_TOUCHING_AT_EDGE = 0.99  # buffers are drawn with chords


@dataclass(frozen=True)
class Footprints:
    """Footprint f is the units `units[starts[f]:starts[f + 1]]`.

    A unit is wide enough when all of one of its footprints is treated like it. A unit that is in
    no footprint is always wide enough.
    """

    starts: Array
    units: Array

    @classmethod
    def of_rows(cls, rows: Array) -> "Footprints":
        return cls(np.arange(len(rows) + 1) * rows.shape[1], rows.ravel())

    @classmethod
    def joined(cls, parts: list["Footprints"]) -> "Footprints":
        sizes = np.concatenate([np.diff(part.starts) for part in parts])
        units = np.concatenate([part.units for part in parts], dtype=np.int32)
        return cls(starts_of(sizes), units)

    @cached_property
    def matrix(self) -> Any:
        """Footprint × unit, up to the last unit that is in one."""
        from scipy.sparse import csr_array

        starts = self.starts.astype(self.units.dtype)
        return csr_array((np.ones(len(self.units), bool), self.units, starts))

    @cached_property
    def has_any(self) -> Array:
        return np.bincount(self.units) > 0

    def only(self, kept: Array) -> "Footprints":
        items, starts = items_of(self.starts, kept)
        return Footprints(starts, self.units[items])

    def sums(self, amounts: Array) -> Array:
        """Of the units' amounts, for each footprint."""
        return np.asarray(np.add.reduceat(amounts[self.units], self.starts[:-1]))


NO_FOOTPRINTS = Footprints(np.zeros(1, np.int64), np.empty(0, np.int32))
_KNOWN: WeakKeyDictionary[PlanningUnits, dict[float, Footprints]] = WeakKeyDictionary()


def too_narrow(member: Array, footprints: Footprints) -> Array:
    """The members that have footprints, but none that holds only members."""
    if not (len(footprints.units) and member.any()):
        return np.zeros(len(member), bool)
    whole = ~(footprints.matrix @ ~member[: footprints.matrix.shape[1]])
    narrow = np.zeros(len(member), bool)
    narrow[: footprints.matrix.shape[1]] = footprints.has_any & ~(whole @ footprints.matrix)
    return narrow & member


def _footprint_size(forest: PlanningUnits, width: float) -> float:
    """About how many cells a footprint has."""
    return float((width / np.sqrt(forest.area_ha.max() * 1e4) + 1) ** 2 * np.pi / 4)


def can_have_footprints(forest: PlanningUnits, width: float) -> bool:
    return len(forest) * _footprint_size(forest, width) <= limits.CELL_PAIRS


def footprints(forest: PlanningUnits, width: float) -> Footprints:
    known = _KNOWN.setdefault(forest, {})
    if width not in known:
        known[width] = _found(forest, width)
    return known[width]


def _found(forest: PlanningUnits, width: float) -> Footprints:
    """By pattern among whole cells, and from the nearest circle in the forest for the others."""
    if not (forest.is_cells and forest.has_shapes):
        return NO_FOOTPRINTS
    limits.refuse_above(
        limits.CELL_PAIRS,
        len(forest) * _footprint_size(forest, width),
        f"min_width = {width:g} would tie about {{}} pairs of cells together",
        "Use a smaller min_width, or larger cells.",
    )
    shapes, radius = forest.solid_shapes, width / 2
    whole = WholeCells.among(shapes, sides_of(forest.kind))
    parts = [NO_FOOTPRINTS, *(_by_pattern(whole, radius) if whole else ())]
    is_left = np.ones(len(forest), bool)
    for part in parts:
        is_left[part.units] = False
    large = np.flatnonzero(is_left & (forest.area_ha * 1e4 >= np.pi * radius**2))
    wide = large[~shapely.is_empty(shapely.buffer(shapes[large], -_TOUCHING * radius))]
    is_left[wide] = False
    parts.append(Footprints.of_rows(wide[:, None]))
    if is_left.any():
        parts.append(_by_nearest_circle(shapes, np.flatnonzero(is_left), radius))
    return _without_lone_cells(Footprints.joined(parts), len(forest))


def _patterns(whole: WholeCells, radius: float) -> list[Array]:
    """The fewest places that a circle on a cell's centre, corner or mid-side can cover."""
    places, cells = whole.around(radius)
    centres = np.concatenate([[0], whole.model, whole.steps / 2])
    points = shapely.points(centres.real, centres.imag)
    covered = shapely.distance(points[:, None], cells) < _TOUCHING * radius
    fewest = covered[covered.sum(axis=1) == covered.sum(axis=1).min()]
    return list(np.unique([places[row] - places[row][0] for row in fewest], axis=0))


def _by_pattern(whole: WholeCells, radius: float) -> list[Footprints]:
    """Each pattern wherever all its cells are there, and meet with no gap between them."""
    across, moves = whole.across(), whole.in_steps(whole.steps).round().astype(int)
    found = []
    for pattern in _patterns(whole, radius):
        places = {(i, j) for i, j in pattern.tolist()}
        cells_at = {(0, 0): np.arange(len(whole.units), dtype=np.int32)}
        fits, queue = np.ones(len(whole.units), bool), [(0, 0)]
        for i, j in queue:
            for side, (di, dj) in enumerate(moves.tolist()):
                if (place := (i + di, j + dj)) in places:
                    reached = across[side][cells_at[i, j]]
                    fits &= reached >= 0
                    if place not in cells_at:
                        cells_at[place] = reached
                        queue.append(place)
        rows = np.column_stack([cells[fits] for cells in cells_at.values()])
        found.append(Footprints.of_rows(whole.units.astype(np.int32)[rows]))
    return found


def _by_nearest_circle(shapes: Array, cells: Array, radius: float) -> Footprints:
    """Cells that no circle inside the forest reaches get none."""
    tree, reach = shapely.STRtree(shapes), _TOUCHING_AT_EDGE * radius
    centres = eroded_around(tree, cells, _TOUCHING * radius, radius)
    is_reached = shapely.dwithin(centres, shapes[cells], reach)
    own, centres = shapes[cells[is_reached]], centres[is_reached]
    if len(own) == 0:
        return NO_FOOTPRINTS
    points = shapely.get_point(shapely.shortest_line(centres, shapely.centroid(own)), 0)
    missed = ~shapely.dwithin(points, own, reach)
    points[missed] = shapely.get_point(shapely.shortest_line(centres[missed], own[missed]), 0)
    circle, units = tree.query(points, "dwithin", distance=reach)
    found = Footprints(starts_of(np.unique(circle, return_counts=True)[1]), units)
    tags = np.random.default_rng(0).integers(2**63, size=len(shapes), dtype=np.uint64)
    return found.only(np.sort(np.unique(found.sums(tags), return_index=True)[1]))


def _without_lone_cells(found: Footprints, unit_count: int) -> Footprints:
    """A cell that is wide enough alone needs a footprint only if it is in another's too."""
    is_group = np.diff(found.starts) > 1
    if is_group.all():
        return found
    in_group = np.zeros(unit_count, bool)
    in_group[found.units[is_group[owners_of(found.starts)]]] = True
    return found.only(np.flatnonzero(in_group[found.units[found.starts[:-1]]]))
