"""The opening rules as rows of a mixed-integer programme: no over-large group is all open."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from forestgis.arrays import Array, starts_of
from forestgis.problem.model import OPENING_AREA, OPENING_UNITS, SIZE_TOLERANCE, Model
from forestgis.problem.recount import rule_breakers
from forestgis.solvers.formulation import Programme, by_unit
from forestgis.solvers.search import Space

_MOST_GROUPS = 30_000  # looked at beforehand, for each layer; the rest are added when broken


def beyond_mip(model: Model) -> list[str]:
    """The settings of this model that the programme has no rows for."""
    openings = np.isin(model.layers["kind"], (OPENING_AREA, OPENING_UNITS))
    return model.keeping_layers(~openings).patch_features


def forbid_large_openings(programme: Programme, space: Space) -> int:
    """The path formulation: each least group of neighbours that is too large. Returns how many."""
    rows_before = programme.row_count
    for layer in space.model.layers:
        is_open, planned = _memberships(space, layer)
        can_open, sizes = is_open.sum(axis=1) > 0, _sizes(space, layer)
        # A group may stay open if it was so at the start; one that needs a felling may not.
        needs_felling = is_open.sum(axis=1) == planned.sum(axis=1)
        groups = [
            g
            for g in _least_groups(space, can_open, sizes, layer["size"])
            if needs_felling[g].any()
        ]
        if groups:
            programme.add_rows([(0, _incidence(space, groups) @ is_open)], -np.inf, _room(groups))

    return programme.row_count - rows_before


def forbid_these_openings(programme: Programme, space: Space, choice: Array) -> None:
    """Rule out the groups around each felling of `choice` that breaks a rule."""
    model = space.model
    for number, layer in enumerate(model.layers):
        is_open, planned = _memberships(space, layer)
        broken = rule_breakers(model.keeping_layers(np.array([number])), choice)
        felled = broken[model.masks[choice[broken], layer["planned_word"]] & layer["bit"] > 0]
        inside, sizes = np.isin(np.arange(model.unit_count), broken), _sizes(space, layer)
        groups = [_grown(space, int(unit), inside, sizes, layer["size"]) for unit in felled[:500]]
        if groups:
            others = _incidence(space, [group[1:] for group in groups]) @ is_open
            programme.add_rows([(0, others + planned[felled[:500]])], -np.inf, _room(groups))


def _memberships(space: Space, layer: np.void) -> tuple[sparse.csr_array, sparse.csr_array]:
    masks = space.model.masks
    is_open, planned = (
        masks[:, layer[word]] & layer["bit"] > 0 for word in ("word", "planned_word")
    )
    return by_unit(space, is_open), by_unit(space, planned)


def _sizes(space: Space, layer: np.void) -> Array:
    return np.ones(space.model.unit_count) if layer["kind"] == OPENING_UNITS else space.model.area


def _neighbours(space: Space, unit: int) -> list[int]:
    first, end = space.core.first_link[unit : unit + 2]
    return list(space.core.links["unit"][first:end].tolist())


def _least_groups(space: Space, allowed: Array, sizes: Array, limit: float) -> Iterator[list[int]]:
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
            for other in _neighbours(space, unit)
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


def _grown(space: Space, seed: int, inside: Array, sizes: Array, limit: float) -> list[int]:
    group, total = [seed], sizes[seed]
    for unit in group:
        for other in _neighbours(space, unit):
            if total <= limit + SIZE_TOLERANCE and inside[other] and other not in group:
                group.append(other)
                total += sizes[other]
    return group


def _incidence(space: Space, groups: list[list[int]]) -> sparse.csr_array:
    units = np.array([unit for group in groups for unit in group], np.int64)
    starts = starts_of(np.array(list(map(len, groups))))
    return sparse.csr_array(
        (np.ones(len(units)), units, starts), (len(groups), space.model.unit_count)
    )


def _room(groups: list[list[int]]) -> Array:
    return np.array([len(group) - 1.0 for group in groups])
