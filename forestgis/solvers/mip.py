"""The exact mixed-integer programme, with border terms and opening rules."""

import math

from forestgis.problem.recount import recount
from forestgis.solvers.formulation import formulate
from forestgis.solvers.highs import Answer, run_highs
from forestgis.solvers.legalise import legal_search
from forestgis.solvers.lp import improve
from forestgis.solvers.openings import forbid_large_openings, forbid_these_openings
from forestgis.solvers.run import Run


def search(run: Run) -> None:
    """Solves to optimality, unless `target_gap` was set."""
    model = run.model
    programme = formulate(run.space, integer=True)
    forbid_large_openings(programme, run.space)
    if run.start is not None:
        run.offer(run.start, recount(model, run.start))

    def consider(answer: Answer) -> None:
        if answer.bound is not None:
            run.bound = min(answer.bound, math.inf if run.bound is None else run.bound)
        if answer.choice is not None:
            run.keep(legal_search(run.space, answer.choice, run.random.spawn(1)[0]))

    while True:
        answer = run_highs(run, programme, run.best if run.shortfall == 0 else None, consider)
        if answer.is_impossible:
            run.reason = "impossible"
            return
        if answer.choice is None or run.must_stop() or recount(model, answer.choice)[-1] == 0:
            break
        forbid_these_openings(programme, run.space, answer.choice)
    if run.best is None:
        improve(run, None)
    run.reason = "optimal" if answer.is_optimal and run.gap < 1e-6 else run.reason
    if answer.status == "kTimeLimit":
        run.reason = "time limit"
