"""Where the dissertation's local searches begin."""

from forestgis.problem.recount import recount
from forestgis.solvers.run import Run
from forestgis.solvers.search.legalise import legal_search
from forestgis.solvers.search.search import Search


def first_search(run: Run, use_warm_start: bool = True) -> Search:
    """The warm start if there is one, else the best of some random plans."""
    model = run.model
    choice = run.start if use_warm_start else None
    if choice is None:
        plain = model.keeping_patch_terms(model.patch_terms["is_rule"] == 0)
        best = None
        deadline = run.share_of_time(0.1)
        for _ in range(run.parameters.random_searches):
            plan = run.indexed.random_plan(run.random)
            amounts = recount(plain, plan)
            rank = model.shortfall(amounts), -model.utility(amounts)
            if best is None or rank < best:
                best, choice = rank, plan
            if run.must_stop(deadline):
                break
    assert choice is not None
    search = legal_search(run.indexed, choice, run.random)
    run.keep(search)
    return search


def usual_moves(run: Run, sweeps: int, least: int, most: int) -> int:
    """So many moves for each unit, within limits, and fewer where moves are dear."""
    units = len(run.model.movable)
    moves = max(least, min(sweeps * units, max(most, sweeps * units // 20)))
    return max(1, moves // 5) if run.model.looks_beyond_neighbours else moves
