"""A district's model, with its quantities rearranged as another list of aims asks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forestgis.arrays import Array
from forestgis.notices import quietly
from forestgis.problem.aims import Aim, weighted_utility
from forestgis.problem.model import TERM, Model
from forestgis.problem.problem import Problem
from forestgis.settings.aims import Constraint, Goal

IDLE = Goal(variable="cut_area", direction="min")  # for a district that no goal concerns


def neutral(
    sources: Sequence[Goal | Constraint], zones: Sequence[str]
) -> tuple[list[Goal], list[Constraint]]:
    """Those that concern a district with these zones. The goals lose the region's amounts."""
    own = [source for source in sources if source.zone is None or source.zone in zones]
    form = {"direction": "max", "target": None, "utility": None, "weight": 1.0}
    goals = [source.model_copy(update=form) for source in own if isinstance(source, Goal)]
    return goals or [IDLE], [source for source in own if isinstance(source, Constraint)]


def _key(aim: Aim) -> tuple[object, ...]:
    return aim.total.variable, aim.total.zone, *aim.total.factors.tolist()


def rearranged(problem: Problem, aims: list[Aim], factors: Array) -> tuple[Model, Array]:
    """With each quantity times its factor; and their attainable ranges.

    What is asked of a zone that the district does not have is nothing there.
    """
    present = [aim for aim in aims if aim.total.zone in (None, *problem.members)]
    if not {*map(_key, present)} <= {*map(_key, problem.aims)}:
        sources = {id(aim.source): aim.source for aim in present}
        with quietly():
            problem = problem.with_aims(*neutral(list(sources.values()), list(problem.members)))
    model, places = problem.model, {_key(aim): k for k, aim in enumerate(problem.aims)}
    turn = np.zeros((len(model.limits), len(aims) + 1))
    turn[-1, -1] = 1
    for k, aim in enumerate(aims):
        if _key(aim) in places:
            turn[places[_key(aim)], k] = factors[k]
    attainable, ranges = turn.T @ problem.attainable, turn.T @ model.ranges
    with quietly():
        utilities = [
            weighted_utility(aim, attainable[k, 0], attainable[k, 1], ranges[k, 0])
            for k, aim in enumerate(aims)
        ]
    turned = replace(
        model,
        values=model.values @ turn,
        pair_terms=np.sort(_terms(model.pair_terms, turn), order=["class_index", "periods"]),
        core_terms=_terms(model.core_terms, turn),
        patch_factors=model.patch_factors @ turn,
        utilities=(*utilities, model.utilities[-1]),
        limits=np.array([*(aim.limits for aim in aims), model.limits[-1]]),
        reach=turn.T @ model.reach,
        slack=turn.T @ model.slack,
        ranges=ranges,
    )
    return turned.keeping_patch_terms(np.asarray(turned.patch_factors.any(axis=(1, 2)))), attainable


def _terms(terms: Array, turn: Array) -> Array:
    moved = [
        (new, class_index, periods, factor * turn[old, new])
        for old, class_index, periods, factor in terms.tolist()
        for new in np.flatnonzero(turn[old]).tolist()
    ]
    return np.array(moved, TERM)
