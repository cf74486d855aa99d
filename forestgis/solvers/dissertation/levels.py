"""The falling levels that simulated annealing and threshold accepting have in common."""

import math

from forestgis.errors import InputError
from forestgis.solvers.dissertation.starts import first_search, usual_moves
from forestgis.solvers.run import Run

_IDLE_LEVELS = 5


def usual_iterations(run: Run) -> int:
    return usual_moves(run, 100, 1_000, 500_000)


def descend(run: Run, first: float, multiplier: float, freezing: float, as_threshold: bool) -> None:
    """Stops at the freezing level, or after five levels in which nothing changed.

    If the number of iterations was left open and time is short, the levels share the time.
    """
    if freezing > first:
        raise InputError(
            f"The freezing level ({freezing:.3g}) is above the first one ({first:.3g}). Set both "
            "under [solver.parameters], or neither."
        )
    search = first_search(run)
    levels = math.floor(math.log(freezing / first) / math.log(multiplier) + 1e-9) + 1
    may_hurry = "iterations" not in run.settings.parameters
    iterations, idle = float(run.parameters.iterations), 0
    for number in range(levels):
        level = first * multiplier**number
        deadline = run.share_of_time(1 / (levels - number)) if may_hurry else math.inf
        settings = (0.0, level) if as_threshold else (level, 0.0)
        made = run.walk(search, max(iterations, 1), *settings, deadline=deadline, pairs=run.pairs)
        run.keep(search)
        run.report((number + 1) / levels)
        idle = 0 if made else idle + 1
        if idle == _IDLE_LEVELS or run.must_stop():
            break
        iterations = min(iterations * run.parameters.iteration_multiplier, 1e15)
    run.moves += search.moves
