"""Compile, or load from the cache, before the clock starts: that is no part of a time limit."""

from dataclasses import replace
from functools import cache

import numpy as np

from forestgis.problem.model import COUNT, PATCH_TERM, STATISTICS, TERM, Model, Piecewise
from forestgis.settings.solver import Solver
from forestgis.solvers.bounds.relaxation import Relaxation
from forestgis.solvers.dissertation import tabu
from forestgis.solvers.search import legalise
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.search import Search
from forestgis.threads import serial_map
from forestgis.units.core_pieces import NO_PIECES
from forestgis.units.footprints import NO_FOOTPRINTS


def warm_up(model: Model, settings: Solver) -> None:
    _exercise(settings.method == "auto" or settings.bound, settings.method == "tabu")
    if model.looks_beyond_neighbours and (
        settings.bound or settings.method in ("auto", "lp", "mip")
    ):
        _exercise(True, False)
        _exercise_rows(frozenset(model.patch_terms["kind"].tolist()))


@cache
def _exercise(pricing: bool, with_tabu: bool) -> None:
    indexed, random = IndexedModel(_one_unit()), np.random.default_rng(0)
    search = Search(indexed, indexed.resting, random)
    search.walk(0)
    search.sweep()
    if pricing:
        Relaxation(indexed, serial_map).step()
        search.survey(indexed.model.movable)
    if with_tabu:
        tabu.advance(search, tabu.new_memory(search), 0, 1, (1, 1), False)
    legalise.with_small_openings(indexed, indexed.resting, random)


@cache
def _exercise_rows(kinds: frozenset[int]) -> None:
    terms = np.array([(kind, 0, 0, 1, 2, kind != COUNT) for kind in kinds], PATCH_TERM)
    factors, masks = -np.ones((len(terms), STATISTICS, 2)), np.array([[0, 0], [1, 1]])
    model = replace(_one_unit(), masks=masks, patch_terms=terms, patch_factors=factors)
    Relaxation(IndexedModel(model), serial_map).renew_rows()


def _one_unit() -> Model:
    nothing = np.empty(0, np.int32)
    return Model(
        starts=np.array([0, 2]),
        area=np.ones(1),
        values=np.array([[0.0, 0], [1, 0]]),
        masks=np.zeros((2, 2), np.int64),
        a=nothing,
        b=nothing,
        share=np.empty(0),
        opening_pairs=np.array([nothing, nothing]),
        opening_area=np.ones(1),
        footprints=NO_FOOTPRINTS,
        pair_terms=np.empty(0, TERM),
        core_terms=np.empty(0, TERM),
        pieces=NO_PIECES,
        patch_terms=np.empty(0, PATCH_TERM),
        patch_factors=np.empty((0, STATISTICS, 2)),
        utilities=(Piecewise(np.arange(2.0), np.arange(2.0)), Piecewise(np.zeros(1), np.zeros(1))),
        limits=np.array([[-np.inf, np.inf], [-np.inf, 0]]),
        reach=np.array([[0.0, 1], [0, 0]]),
        slack=np.zeros((2, 2)),
        ranges=np.array([[0.0, 1], [0, 0]]),
    )
