"""Iterations of tabu search."""

from math import inf
from typing import NamedTuple

import numpy as np

from forestgis.arrays import Array
from forestgis.compiled import inlined, kernel
from forestgis.solvers.search.kernels.evaluator import commit, is_quick, score_move, score_one
from forestgis.solvers.search.kernels.moves import add_second, other_schedule, random_unit
from forestgis.solvers.search.kernels.records import ModelArrays, Patches, State

TALLY = np.dtype([("iteration", "i8"), ("strays", "i8"), ("behind", "f8")])


class Memory(NamedTuple):
    free_at: Array  # the iteration at which each schedule may move again
    best: Array  # the best plan so far
    strays: Array  # the units that have moved since
    is_stray: Array
    tally: Array  # one TALLY; `behind` is how far the plan is below the best
    chosen: Array  # like State.move


@inlined
def _remember(state: State, memory: Memory, size: int, gain: float) -> None:
    tally = memory.tally[0]
    for n in range(size):
        if not memory.is_stray[state.move[0, n]]:
            memory.is_stray[state.move[0, n]] = True
            memory.strays[tally.strays] = state.move[0, n]
            tally.strays += 1
    tally.behind -= gain
    if tally.behind < 0:
        for n in range(tally.strays):
            memory.best[memory.strays[n]] = state.choice[memory.strays[n]]
            memory.is_stray[memory.strays[n]] = False
        tally.behind, tally.strays = 0.0, 0


@kernel
def tabu_steps(
    arrays: ModelArrays,
    patches: Patches,
    state: State,
    memory: Memory,
    units: Array,
    iterations: int,
    candidates: int,
    exit_tenure: int,
    entry_tenure: int,
    pairs: bool,
) -> None:
    tally = memory.tally[0]
    for _ in range(iterations):
        tally.iteration += 1
        best_wait, best_gain, best_size = 1 << 62, -inf, 0
        for _candidate in range(candidates):
            unit = random_unit(state, units)
            new = other_schedule(arrays, state, unit)
            state.move[0, 0], state.move[1, 0] = unit, new
            size = add_second(arrays, state, random_unit(state, units)) if pairs else 1
            floor = best_gain if best_wait == 0 else -inf
            if size == 1:
                gain = score_one(arrays, patches, state, unit, new, is_quick(patches, state), floor)
            else:
                gain = score_move(arrays, patches, state, size, floor)
            if gain < floor or state.running_totals[len(state.running_totals) - 1].change > 1e-12:
                continue
            wait = 0
            for n in range(size if gain <= tally.behind + 1e-14 else 0):  # a new best is never tabu
                leaving, entering = state.choice[state.move[0, n]], state.move[1, n]
                free_at = max(memory.free_at[leaving], memory.free_at[entering])
                wait = max(wait, free_at - tally.iteration)
            if wait < best_wait or (wait == best_wait and gain > best_gain):
                best_wait, best_gain, best_size = wait, gain, size
                for n in range(size):
                    memory.chosen[0, n], memory.chosen[1, n] = state.move[0, n], state.move[1, n]
        for n in range(best_size):
            unit, new = memory.chosen[0, n], memory.chosen[1, n]
            state.move[0, n], state.move[1, n] = unit, new
            memory.free_at[state.choice[unit]] = tally.iteration + 1 + exit_tenure
            memory.free_at[new] = tally.iteration + 1 + entry_tenure
        gain = score_move(arrays, patches, state, best_size, -inf)
        commit(arrays, state, best_size)
        _remember(state, memory, best_size, gain)
