"""The quantities of a plan, counted from scratch."""

import numpy as np

from forestgis.arrays import Array
from forestgis.groups import joined_groups
from forestgis.problem.model import (
    COUNT,
    NARROW,
    OPENING_AREA,
    SIZE_TOLERANCE,
    SMALL,
    STATISTICS,
    Model,
)
from forestgis.units.footprints import too_narrow


def recount(model: Model, choice: Array) -> Array:
    """`choice` holds a schedule for each unit, as a row of the model."""
    amounts = model.values.take(choice, 0).sum(axis=0)
    masks = model.masks.take(choice, 0).T.copy()
    for quantity, class_index, periods, factor in model.pair_terms:
        both = np.bitwise_count(masks[class_index][model.a] & masks[class_index][model.b] & periods)
        amounts[quantity] += factor * np.sum(both * model.share)
    for quantity, class_index, periods, factor in model.core_terms:
        member = masks[class_index] & periods
        whole = np.bitwise_and.reduceat(member[model.pieces.units], model.pieces.starts[:-1])
        core = np.sum(np.bitwise_count(whole) * model.pieces.area_ha)
        amounts[quantity] += factor * (core - np.sum(np.bitwise_count(member) * model.area))
    for patch_term, factors in zip(model.patch_terms, model.patch_factors, strict=True):
        amounts += _statistics(model, masks, patch_term)[0] @ factors
    return amounts


def rule_breakers(model: Model, choice: Array) -> Array:
    """The units in cuttings that are too small or narrow, or in openings that are too large."""
    masks = model.masks.take(choice, 0).T.copy()
    broken = np.zeros(model.unit_count, bool)
    for patch_term in model.patch_terms[model.patch_terms["is_rule"] > 0]:
        broken |= _statistics(model, masks, patch_term)[1]
    return np.flatnonzero(broken).astype(np.int32)


def _statistics(model: Model, masks: Array, patch_term: np.void) -> tuple[Array, Array]:
    """The patch term's statistics, and the units of the patches that they count."""
    member = masks[patch_term["class_index"]] & patch_term["bit"] > 0
    statistics, is_opening = np.zeros(STATISTICS), patch_term["kind"] >= OPENING_AREA
    if not member.any():
        return statistics, member
    if patch_term["kind"] == NARROW:
        narrow = too_narrow(member, model.footprints)
        statistics[0] = model.area[narrow].sum()
        return statistics, narrow
    labels, count = joined_groups(
        member, *(model.opening_pairs if is_opening else (model.a, model.b))
    )
    if patch_term["kind"] == COUNT:
        statistics[0] = count
        return statistics, member
    area = model.opening_area if is_opening else model.area
    weights = area[member] if patch_term["kind"] in (SMALL, OPENING_AREA) else None
    sizes = np.bincount(labels[member], weights, count)
    if patch_term["kind"] == SMALL:
        small = np.append(sizes < patch_term["size"] - SIZE_TOLERANCE, False)[labels]
        if patch_term["is_rule"]:  # which counts only the hectares
            statistics[0] = model.area[small].sum()
            return statistics, small
        one, other = small[model.a], small[model.b]
        shares = model.share[one & other].sum(), model.share[one ^ other].sum()
        return np.array([model.area[small].sum(), *shares]), small
    planned = masks[patch_term["planned_class"]] & patch_term["bit"] > 0
    large = (sizes > patch_term["size"] + SIZE_TOLERANCE) & (
        np.bincount(labels[planned], None, count) > 0
    )
    statistics[0] = np.sum(sizes[large] - patch_term["size"])
    return statistics, np.append(large, False)[labels]
