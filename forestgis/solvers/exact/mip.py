"""The exact mixed-integer programme, with border terms and opening rules."""

import numpy as np

from forestgis.problem.recount import recount
from forestgis.solvers.bounds.openings import forbid_large_openings, forbid_these_openings
from forestgis.solvers.exact.highs import EVERY_NODE, Answer, run_highs
from forestgis.solvers.exact.lp import improve
from forestgis.solvers.exact.programme import formulate
from forestgis.solvers.run import Run
from forestgis.solvers.search.legalise import legal_search


def search(run: Run) -> None:
    """Solves to optimality, unless `target_gap` was set."""
    if run.start is not None:
        run.offer(run.start, recount(run.model, run.start))
    answer = branch_and_cut(
        run, run.settings.target_gap if "target_gap" in run.settings.model_fields_set else 0
    )
    if answer.is_impossible:
        return
    if not answer.is_optimal or run.best is None:  # an early incumbent can be very poor
        improve(run, run.best)
    if answer.status == "kTimeLimit":
        run.reason = "time limit"


def branch_and_cut(run: Run, gap: float, most_nodes: int = EVERY_NODE) -> Answer:
    """From the run's best plan, if it has a feasible one."""
    model = run.model
    programme = formulate(run.indexed, integer=True)
    forbid_large_openings(programme, run.indexed)
    ceiling = float(sum(utility.y.max() for utility in model.utilities))

    def consider(answer: Answer) -> None:
        if answer.bound is not None:
            run.prove(min(answer.bound, ceiling))
        if answer.choice is not None:  # how many answers are seen in passing must not matter
            run.keep(
                legal_search(run.indexed, answer.choice, np.random.default_rng(run.settings.seed))
            )

    while True:
        guess = run.best if run.shortfall == 0 else None
        answer = run_highs(run, programme, guess, consider, gap, most_nodes)
        if answer.choice is None or run.must_stop() or recount(model, answer.choice)[-1] == 0:
            break
        forbid_these_openings(programme, run.indexed, answer.choice)
    if answer.is_impossible and run.shortfall > 0:
        run.reason = "impossible"
    elif answer.is_optimal and run.gap < 1e-6:
        run.reason = "optimal"
    return answer
