"""The model in the form that compiled moves need."""

import copy
from functools import cached_property

import numpy as np

from forestgis.arrays import Array, best_of, owners_of, starts_of
from forestgis.problem.model import COUNT, CUT_CLASS, FELLING_CLASS, NARROW, SMALL, Model
from forestgis.solvers.class_periods import ClassPeriods
from forestgis.solvers.search.kernels.records import (
    LINK,
    ModelArrays,
    Patches,
)

_USUAL_PATCH_UNITS = 24
_SAMPLED_MOVES = 20_000


def _linked(count: int, a: Array, b: Array, share: Array) -> tuple[Array, Array]:
    """Each unit's first link, and the links."""
    ends = np.concatenate([a, b])
    order = np.argsort(ends, kind="stable")
    links = np.empty(len(ends), LINK)
    links["unit"], links["share"] = np.concatenate([b, a])[order], np.tile(share, 2)[order]
    return starts_of(np.bincount(ends, minlength=count)), links


def _sets_by_unit(count: int, starts: Array, units: Array) -> tuple[Array, Array]:
    """Each unit's first place in the second array, which lists the sets that it is in."""
    first = starts_of(np.bincount(units, minlength=count))
    return first, owners_of(starts)[np.argsort(units, kind="stable")]


class IndexedModel:
    """The model with its neighbour lists, shared by all searches of one solve."""

    def __init__(self, model: Model) -> None:
        self.model = model
        first_link, links = _linked(model.unit_count, model.a, model.b, model.share)
        self.class_periods = ClassPeriods.of(model)
        self.arrays = ModelArrays(
            model.starts,
            model.values,
            model.masks,
            first_link,
            links,
            model.pair_terms,
            self.class_periods.bytes,
            self.class_periods.factors,
        )

    def of(self, model: Model) -> "IndexedModel":
        """For a model that differs only in its patch terms."""
        other = copy.copy(self)
        other.model = model
        for name in ("_piece_lists", "largest_patch"):
            other.__dict__.pop(name, None)
        return other

    @cached_property
    def _piece_lists(self) -> tuple[Array, Array]:
        return _sets_by_unit(
            self.model.unit_count, self.model.pieces.starts, self.model.pieces.units
        )

    @cached_property
    def footprint_lists(self) -> tuple[Array, Array]:
        footprints = self.model.footprints
        return _sets_by_unit(self.model.unit_count, footprints.starts, footprints.units)

    @cached_property
    def _opening_links(self) -> tuple[Array, Array]:
        model, (one, other) = self.model, self.model.opening_pairs
        if len(one) == len(model.a):  # they include the borders
            return self.arrays.first_link, self.arrays.links
        return _linked(model.unit_count, one, other, np.zeros(len(one)))

    @cached_property
    def links(self) -> tuple[Array, Array]:
        """Each unit's first link, and the neighbour at the end of each."""
        return self.arrays.first_link, self.arrays.links["unit"].copy()

    @cached_property
    def opening_links(self) -> tuple[Array, Array]:
        return self._opening_links[0], self._opening_links[1]["unit"].copy()

    def new_patches(self) -> Patches:
        model, pieces = self.model, self.model.pieces
        # Of the rules, the width is the quickest to check, and one broken rule ends the checking.
        order = np.lexsort((model.patch_terms["kind"] != NARROW, model.patch_terms["is_rule"]))
        return Patches(
            model.area,
            model.patch_terms[order],
            model.patch_factors[order],
            model.core_terms,
            *self._piece_lists,
            pieces.starts,
            pieces.units,
            pieces.area_ha,
            *self._opening_links,
            model.opening_area,
            *self.footprint_lists,
            model.footprints.starts,
            model.footprints.units,
            np.zeros((2, model.unit_count + 1), np.int64),
            np.zeros(2 * model.unit_count + 2, np.int32),
        )

    @cached_property
    def largest_patch(self) -> int:
        """Enough units in one move to make or remove a patch that a rule or an entry hinges on."""
        model, terms = self.model, self.model.patch_terms
        least = terms["size"][terms["kind"] == SMALL].max(initial=0) / np.mean(model.area)
        entries = np.abs(model.patch_factors[terms["kind"] == COUNT, 0]) / self.move_sizes
        wanted = min(int(max(4 * least, 20 * entries.max(initial=0))), 5000)
        return max(_USUAL_PATCH_UNITS, wanted, int(np.diff(model.footprints.starts).max(initial=0)))

    @cached_property
    def resting(self) -> Array:
        """The plan that cuts least, and so is likeliest to keep the spatial rules."""
        counts = np.bitwise_count(self.model.masks[:, [CUT_CLASS, FELLING_CLASS]]).astype(np.int16)
        return best_of(-counts[:, 0] - 64 * counts[:, 1], self.model.starts)

    def random_plan(self, random: np.random.Generator) -> Array:
        return random.integers(self.model.starts[:-1], self.model.starts[1:])

    @cached_property
    def _sampled_changes(self) -> Array:
        model, random = self.model, np.random.default_rng(0)
        units = (
            random.choice(model.movable, _SAMPLED_MOVES) if len(model.movable) else model.movable
        )
        one, other = random.integers(model.starts[units], model.starts[units + 1], (2, len(units)))
        return np.asarray(model.values[one] - model.values[other])

    @cached_property
    def move_correlations(self) -> Array:
        """Quantity × quantity: how one-unit moves change them together."""
        changes = self._sampled_changes / self.move_sizes
        products = changes.T @ changes + 1e-6 * np.eye(changes.shape[1])
        return np.asarray(products / np.sqrt(np.outer(np.diag(products), np.diag(products))))

    @cached_property
    def move_sizes(self) -> Array:
        """By quantity, how much a typical one-unit move changes it."""
        model, changes = self.model, np.abs(self._sampled_changes)
        sizes = changes.sum(axis=0) / np.maximum((changes > 0).sum(axis=0), 1)
        return np.where(sizes > 1e-9 * model.span, sizes, model.span / max(len(model.movable), 1))

    @cached_property
    def move_worth(self) -> float:
        """How much utility a typical one-unit move is worth: the scale of temperatures."""
        model = self.model
        total = 0.0
        for utility, ends, size, span in zip(
            model.utilities, model.reach, self.move_sizes, model.span, strict=True
        ):
            inside = np.clip(np.concatenate([utility.x, ends]), *ends)
            total += np.ptp(utility(inside)) * size / span
        return total or 1 / model.unit_count
