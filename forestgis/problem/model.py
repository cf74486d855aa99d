"""The problem as the solvers see it: arrays, with no geometry and no names.

Everything that is counted is a *quantity*: one for each goal and constraint row, and a last one
for how far the spatial rules are broken. A quantity is the sum of an additive part and of terms
that depend on which units are in a class together.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forestgis.arrays import Array, owners_of
from forestgis.units import tiles, workable
from forestgis.units.core_pieces import CorePieces
from forestgis.units.footprints import Footprints

# Columns of `masks` that every model has. Bit p of a mask stands for period p + 1.
CUT_CLASS, FELLING_CLASS = 0, 1

# factor × Σ over the periods of: the border share with the class on both sides (pair terms), or
# the class's core hectares less all its hectares (core terms).
TERM = np.dtype([("quantity", "i8"), ("class_index", "i8"), ("periods", "i8"), ("factor", "f8")])

# A statistic of the joined patches of one class in one period.
SMALL, COUNT, NARROW, OPENING_AREA, OPENING_UNITS = range(5)
PATCH_TERM = np.dtype(
    [
        ("kind", "i8"),
        ("class_index", "i8"),
        ("planned_class", "i8"),  # an opening matters only if it holds a unit of this class
        ("bit", "i8"),
        ("size", "f8"),
        ("is_rule", "i8"),
    ]
)
_PATCH_SETTINGS = {
    (SMALL, 1): "min_treatment_unit_ha",
    (SMALL, 0): "min_old_patch_ha",
    (COUNT, 0): "entry_cost",
    (NARROW, 1): "min_width",
    (OPENING_AREA, 1): "max_opening_ha",
    (OPENING_UNITS, 1): "no_adjacent_fellings",
}
# Of SMALL patches: hectares, inner border share, outer border share. The other kinds use the
# first place alone, for the number of patches, the hectares that are too narrow, or the excess of
# the openings over `size`.
STATISTICS = 3
SIZE_TOLERANCE = workable.SIZE_TOLERANCE


@dataclass(frozen=True)
class Piecewise:
    """Straight lines between points, level beyond the ends."""

    x: Array
    y: Array

    def __call__(self, amount: Array | float) -> Array:
        return np.asarray(np.interp(amount, self.x, self.y))


@dataclass(frozen=True, eq=False)
class Model:
    starts: Array  # unit i owns the schedules starts[i]:starts[i + 1]
    area: Array
    values: Array  # schedule × quantity, for the whole unit
    masks: Array  # schedule × class
    a: Array  # each border once
    b: Array
    share: Array  # of all border length
    opening_pairs: Array  # 2 × pair: the units that are one opening when both are open
    opening_area: Array  # what a unit counts for in an opening
    footprints: Footprints
    pair_terms: Array
    core_terms: Array
    pieces: CorePieces
    patch_terms: Array
    patch_factors: Array  # patch term × statistic × quantity
    utilities: tuple[Piecewise, ...]  # weighted; zero for constraints
    limits: Array  # quantity × (min, max)
    reach: Array  # quantity × (least, most) of the additive and pair parts
    slack: Array  # quantity × (least, most) that core terms and patch terms can add
    ranges: Array  # quantity × (least, most) in all
    tiles: Array  # of each unit: compact parts of a large forest, numbered from 0

    @property
    def unit_count(self) -> int:
        return len(self.area)

    @cached_property
    def unit(self) -> Array:
        return owners_of(self.starts)

    @cached_property
    def movable(self) -> Array:
        return np.flatnonzero(np.diff(self.starts) > 1).astype(np.int32)

    @cached_property
    def span(self) -> Array:
        """A scale for each quantity, never zero."""
        width = self.reach[:, 1] - self.reach[:, 0]
        size = np.abs(self.reach).max(axis=1)
        return np.where(width > 1e-9 * size, width, np.maximum(size, 1))

    @cached_property
    def utility_span(self) -> float:
        """A scale for utility. What patches could take away at the very worst is left out."""
        spans = (
            np.ptp(utility(utility.x.clip(least)) if slack[0] < 0 else utility.y)
            for utility, least, slack in zip(
                self.utilities, self.reach[:, 0], self.slack, strict=True
            )
        )
        return float(sum(spans)) or 1.0

    @property
    def looks_beyond_neighbours(self) -> bool:
        return bool(len(self.patch_terms) or len(self.core_terms))

    @property
    def is_spatial(self) -> bool:
        """False if every quantity is a plain sum over the units."""
        return bool(len(self.pair_terms) and len(self.a)) or self.looks_beyond_neighbours

    @property
    def can_be_tiled(self) -> bool:
        """True of a large forest whose rules only ask that cuttings be large or wide enough."""
        terms = self.patch_terms
        is_local = np.isin(terms["kind"], (SMALL, NARROW)) & (terms["is_rule"] == 1)
        return bool(self.tiles.any() and len(terms) and is_local.all() and not len(self.core_terms))

    @property
    def must_be_tiled(self) -> bool:
        return self.can_be_tiled and self.unit_count >= tiles.VAST_UNITS

    @property
    def patch_features(self) -> list[str]:
        """The settings that make the model look beyond a unit's neighbours."""
        present = set(self.patch_terms[["kind", "is_rule"]].tolist())
        core = ["the edge of core area"] if len(self.core_terms) else []
        return [name for key, name in _PATCH_SETTINGS.items() if key in present] + core

    def utility(self, amounts: Array) -> float:
        return float(sum(f(amount) for f, amount in zip(self.utilities, amounts, strict=True)))

    def misses(self, amounts: Array) -> Array:
        """How far each quantity is outside its limits, beyond rounding error."""
        outside = np.maximum(self.limits[:, 0] - amounts, amounts - self.limits[:, 1])
        return np.where(outside > 1e-10 * self.span, outside, 0)

    def shortfall(self, amounts: Array) -> float:
        """Zero for a feasible plan. A broken spatial rule outweighs any missed constraint."""
        misses = self.misses(amounts)
        return float(np.sum(misses[:-1] / self.span[:-1]) + 1e6 * misses[-1])

    def without_patch_terms(self) -> "Model":
        return self.keeping_patch_terms(np.zeros(len(self.patch_terms), bool))

    def keeping_patch_terms(self, kept: Array) -> "Model":
        return replace(
            self, patch_terms=self.patch_terms[kept], patch_factors=self.patch_factors[kept]
        )
