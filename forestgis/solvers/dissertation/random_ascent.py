"""Random ascent (Heinonen 2007, section 2.3.1): keep a random move if it is better."""

from typing import Any

from forestgis.solvers.dissertation.starts import first_search, usual_moves
from forestgis.solvers.run import Run

_STAGES = 10
_BETTER = -1e-14  # as a threshold: a move must gain something


def defaults(run: Run) -> dict[str, Any]:
    return {"iterations": usual_moves(run, 2000 if run.pairs else 400, 5_000, 10_000_000)}


def search(run: Run) -> None:
    repeats = run.parameters.repeats
    for repeat in range(repeats):
        climber = first_search(run, use_warm_start=repeat == 0)
        for stage in range(_STAGES):
            moves = (run.parameters.iterations + stage) // _STAGES
            run.walk(climber, moves, 0.0, _BETTER, pairs=run.pairs)
            run.keep(climber)
            run.report((repeat + (stage + 1) / _STAGES) / repeats)
        run.moves += climber.moves
        if run.must_stop():
            return
