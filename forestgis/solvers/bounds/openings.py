"""The opening rules as rows of a mixed-integer programme: no over-large group is all open."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from forestgis.arrays import Array, starts_of
from forestgis.problem.model import OPENING_AREA, OPENING_UNITS, SIZE_TOLERANCE, Model
from forestgis.problem.recount import rule_breakers
from forestgis.solvers.exact.programme import Programme, by_unit
from forestgis.solvers.search.indexed import IndexedModel

_MOST_GROUPS = 30_000  # looked at beforehand, for each patch term; the rest are added when broken


def beyond_mip(model: Model) -> list[str]:
    """The settings of this model that the programme has no rows for."""
    openings = np.isin(model.patch_terms["kind"], (OPENING_AREA, OPENING_UNITS))
    return model.keeping_patch_terms(~openings).patch_features


def forbid_large_openings(programme: Programme, indexed: IndexedModel) -> int:
    """The path formulation: each least group of neighbours that is too large. Returns how many."""
    rows_before = programme.row_count
    for patch_term in indexed.model.patch_terms:
        is_open, planned = _memberships(indexed, patch_term)
        can_open, sizes = is_open.sum(axis=1) > 0, _sizes(indexed, patch_term)
        # A group may stay open if it was so at the start; one that needs a felling may not.
        needs_felling = is_open.sum(axis=1) == planned.sum(axis=1)
        groups = [
            g
            for g in _least_groups(indexed, can_open, sizes, patch_term["size"])
            if needs_felling[g].any()
        ]
        if groups:
            programme.add_rows([(0, _incidence(indexed, groups) @ is_open)], -np.inf, _room(groups))

    return programme.row_count - rows_before


def forbid_these_openings(programme: Programme, indexed: IndexedModel, choice: Array) -> None:
    """Rule out the groups around each felling of `choice` that breaks a rule."""
    model = indexed.model
    for number, patch_term in enumerate(model.patch_terms):
        is_open, planned = _memberships(indexed, patch_term)
        broken = rule_breakers(model.keeping_patch_terms(np.array([number])), choice)
        felled = broken[
            model.masks[choice[broken], patch_term["planned_class"]] & patch_term["bit"] > 0
        ]
        inside, sizes = np.isin(np.arange(model.unit_count), broken), _sizes(indexed, patch_term)
        groups = [
            _grown(indexed, int(unit), inside, sizes, patch_term["size"]) for unit in felled[:500]
        ]
        if groups:
            others = _incidence(indexed, [group[1:] for group in groups]) @ is_open
            programme.add_rows([(0, others + planned[felled[:500]])], -np.inf, _room(groups))


def _memberships(
    indexed: IndexedModel, patch_term: np.void
) -> tuple[sparse.csr_array, sparse.csr_array]:
    masks = indexed.model.masks
    is_open, planned = (
        masks[:, patch_term[class_index]] & patch_term["bit"] > 0
        for class_index in ("class_index", "planned_class")
    )
    return by_unit(indexed, is_open), by_unit(indexed, planned)


def _sizes(indexed: IndexedModel, patch_term: np.void) -> Array:
    return (
        np.ones(indexed.model.unit_count)
        if patch_term["kind"] == OPENING_UNITS
        else indexed.model.area
    )


def _neighbours(indexed: IndexedModel, unit: int) -> list[int]:
    first, end = indexed.arrays.first_link[unit : unit + 2]
    return list(indexed.arrays.links["unit"][first:end].tolist())


def _least_groups(
    indexed: IndexedModel, allowed: Array, sizes: Array, limit: float
) -> Iterator[list[int]]:
    fitting = {
        frozenset([int(unit)])
        for unit in np.flatnonzero(allowed & (sizes <= limit + SIZE_TOLERANCE))
    }
    seen: set[frozenset[int]] = set()
    while fitting and len(seen) < _MOST_GROUPS:
        larger = {
            group | {other}
            for group in fitting
            for unit in group
            for other in _neighbours(indexed, unit)
            if allowed[other] and other not in group
        }
        seen |= larger
        large = {group for group in larger if sizes[list(group)].sum() > limit + SIZE_TOLERANCE}
        # A group that holds a smaller over-large one adds nothing.
        yield from sorted(
            sorted(group)
            for group in large
            if all(group - {unit} in fitting or group - {unit} not in seen for unit in group)
        )
        fitting = larger - large


def _grown(
    indexed: IndexedModel, seed: int, inside: Array, sizes: Array, limit: float
) -> list[int]:
    group, total = [seed], sizes[seed]
    for unit in group:
        for other in _neighbours(indexed, unit):
            if total <= limit + SIZE_TOLERANCE and inside[other] and other not in group:
                group.append(other)
                total += sizes[other]
    return group


def _incidence(indexed: IndexedModel, groups: list[list[int]]) -> sparse.csr_array:
    units = np.array([unit for group in groups for unit in group], np.int64)
    starts = starts_of(np.array(list(map(len, groups))))
    return sparse.csr_array(
        (np.ones(len(units)), units, starts), (len(groups), indexed.model.unit_count)
    )


def _room(groups: list[list[int]]) -> Array:
    return np.array([len(group) - 1.0 for group in groups])
