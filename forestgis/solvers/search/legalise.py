"""Turn any plan into one that keeps the spatial rules, and the constraints if it can."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import FELLING_CLASS, OPENING_AREA, OPENING_UNITS, Piecewise
from forestgis.problem.recount import rule_breakers
from forestgis.solvers.run import Run
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.kernels.blobs import grow_blobs
from forestgis.solvers.search.objective import RIGID, true_objective
from forestgis.solvers.search.rings import movable_near
from forestgis.solvers.search.search import Search

_MENDING_SWEEPS, _FIRST_PATCH_ROUNDS, _MENDING_ROUNDS = 8, 2, 30
_BRIEF_SWEEPS = 1
_BLOB_SHARE = 0.9  # of the largest opening, which leaves room to adjust


def legal_search(
    indexed: IndexedModel,
    wanted: Array,
    random: np.random.Generator,
    objective: list[Piecewise] | None = None,
    briefly: bool = False,
) -> Search:
    """A search at a plan near `wanted` that breaks no rule, unless none such is found.

    `briefly` keeps less of it, for a search that is to be heated anyway.
    """
    search = Search(indexed, wanted, random)
    if objective is not None:
        search.climb(objective)
    if not search.breaks_rules:
        return search
    if np.isin(indexed.model.patch_terms["kind"], (OPENING_AREA, OPENING_UNITS)).any():
        search.restart(with_small_openings(indexed, wanted, random))
    for _ in range(_BRIEF_SWEEPS if briefly else _MENDING_SWEEPS):
        if not search.sweep(rule_breakers(indexed.model, search.choice)):
            break
    if not briefly:
        search.restart(search.choice.copy())  # clears what rounding has left of the violation
        if search.breaks_rules:
            _mend_by_patches(search, _FIRST_PATCH_ROUNDS)
    if briefly or search.breaks_rules:
        search.restart(_retreated(indexed, search.choice))
    if search.breaks_rules:
        _mend_by_patches(search, _MENDING_ROUNDS)
    return search


def _retreated(indexed: IndexedModel, choice: Array) -> Array:
    """Put to rest every unit that breaks a rule, and then those that this leaves stranded."""
    choice = choice.copy()
    while True:
        units = rule_breakers(indexed.model, choice)
        if (choice[units] == indexed.resting[units]).all():
            return choice
        choice[units] = indexed.resting[units]


def with_small_openings(indexed: IndexedModel, wanted: Array, random: np.random.Generator) -> Array:
    """From a forest at rest, add the wanted cuttings group by group where the limit allows."""
    model = indexed.model
    patch_terms = model.patch_terms
    openings = model.keeping_patch_terms(
        np.isin(patch_terms["kind"], (OPENING_AREA, OPENING_UNITS))
    )
    search = Search(indexed.of(openings), indexed.resting, random)
    size = _BLOB_SHARE * patch_terms["size"][patch_terms["kind"] == OPENING_AREA].max(initial=0)
    order, taken = np.empty(model.unit_count, np.int32), np.zeros(model.unit_count, bool)
    kinds = np.ascontiguousarray(model.masks[wanted, FELLING_CLASS])
    grow_blobs(
        indexed.arrays, model.area, kinds, random.permutation(model.unit_count), size, taken, order
    )
    search.sweep(order, wanted[order].astype(np.int64))
    return search.choice


def _mend_by_patches(search: Search, rounds: int) -> None:
    """A unit that must be cut, being locked for example, needs its neighbours to join or leave."""
    model = search.model
    for _ in range(rounds):
        units = movable_near(model, rule_breakers(model, search.choice), rings=2)
        search.walk(min(200 * len(units), 100_000), units=units, companions=0.75)
        if not search.breaks_rules:
            return


def rescue(run: Run) -> None:
    """Make the best plan feasible at any cost in utility, by ever stricter penalties."""
    assert run.best is not None
    search = legal_search(run.indexed, run.best, run.random)
    run.keep(search)
    moves = np.clip(100 * len(run.model.movable), 20_000, 200_000)
    for heat in (0.03, 1.0, 30.0):
        for firmness in np.geomspace(1, RIGID, 16):
            if run.must_stop() and heat > 0.03:
                return
            search.climb(true_objective(run.model, firmness))
            search.walk(moves // 4, heat * run.indexed.move_worth / firmness**0.25, companions=0.3)
            run.keep(search)
            if run.shortfall == 0:
                search.climb(true_objective(run.model, RIGID))
                run.walk(search, moves, companions=0.3)
                run.keep(search)
                return
