"""Tabu search (section 2.3.5): make the best of a sample of moves, and do not undo it soon."""

from typing import Any

import numpy as np

from forestgis.problem.recount import recount
from forestgis.solvers.dissertation.starts import first_search, usual_moves
from forestgis.solvers.run import Run
from forestgis.solvers.search.kernels.tabu import TALLY, Memory, tabu_steps
from forestgis.solvers.search.search import Search

_USUAL_CANDIDATES = 100
_SLICE_MOVES = 200_000


def defaults(run: Run) -> dict[str, Any]:
    units = len(run.model.movable)
    return {
        "iterations": usual_moves(run, 100, 2_000, 200_000),
        "candidates_percent": min(50.0, 100 * _USUAL_CANDIDATES / len(run.model.values)),
        "exit_tenure": max(2, min(units // 10, 20)),
        "entry_tenure": max(1, min(units // 20, 5)),
    }


def new_memory(search: Search) -> Memory:
    model = search.model
    return Memory(
        np.zeros(len(model.values), np.int64),
        search.choice.copy(),
        np.zeros(model.unit_count, np.int64),
        np.zeros(model.unit_count, bool),
        np.zeros(1, TALLY),
        np.zeros((2, 2), np.int64),
    )


def advance(
    search: Search,
    memory: Memory,
    iterations: int,
    candidates: int,
    tenures: tuple[int, int],
    pairs: bool,
) -> None:
    data = search.indexed.arrays, search.patches, search.state, memory, search.model.movable
    tabu_steps(*data, iterations, candidates, *tenures, pairs)


def search(run: Run) -> None:
    chosen, model = run.parameters, run.model
    climber = first_search(run)
    memory = new_memory(climber)
    candidates = max(1, round(chosen.candidates_percent / 100 * len(model.values)))
    size = max(1, _SLICE_MOVES // candidates // (10 if model.looks_beyond_neighbours else 1))
    for done in range(0, chosen.iterations, size):
        count = min(size, chosen.iterations - done)
        tenures = chosen.exit_tenure, chosen.entry_tenure
        advance(climber, memory, count, candidates, tenures, run.pairs)
        run.moves += count * candidates
        run.keep(climber)
        run.report((done + count) / chosen.iterations)
        if run.must_stop():
            break
    run.offer(memory.best, recount(model, memory.best))
