"""The exact mixed-integer programme, with border terms, and the rules' rows as they are broken."""

import numpy as np

from forestgis.problem.recount import recount
from forestgis.solvers.bounds.rows.pool import Pool
from forestgis.solvers.exact.highs import EVERY_NODE, Answer, run_highs
from forestgis.solvers.exact.lp import improve, likely_rows
from forestgis.solvers.exact.programme import formulate
from forestgis.solvers.run import Run
from forestgis.solvers.search.legalise import legal_search


def search(run: Run) -> None:
    """Solves to optimality, unless `target_gap` was set."""
    if run.start is not None:
        run.offer(run.start, recount(run.model, run.start))
    gap = run.settings.target_gap if "target_gap" in run.settings.model_fields_set else 0
    answer = branch_and_cut(run, likely_rows(run), gap)
    if answer.is_impossible:
        return
    if not answer.is_optimal or run.best is None:  # an early incumbent can be very poor
        improve(run, run.best)
    if answer.status == "kTimeLimit":
        run.reason = "time limit"


def branch_and_cut(run: Run, pool: Pool, gap: float, most_nodes: int = EVERY_NODE) -> Answer:
    """From the run's best plan, if it has a feasible one."""
    programme = formulate(run.indexed, pool, integer=True)
    ceiling = float(sum(utility.y.max() for utility in run.model.utilities))

    def consider(answer: Answer) -> None:
        if answer.bound is not None:
            run.prove(min(answer.bound, ceiling))
        if answer.choice is not None:  # how many answers are seen in passing must not matter
            random = np.random.default_rng(run.settings.seed)
            run.keep(legal_search(run.indexed, answer.choice, random))

    while True:
        guess = run.best if run.shortfall == 0 else None
        answer = run_highs(run, programme, guess, consider, gap, most_nodes)
        if answer.choice is None or run.must_stop() or run.gap <= gap:
            break
        broken = pool.add_broken(answer.point)
        if len(broken) == 0:
            break
        programme.add_rule_rows(broken)
    if answer.is_impossible and run.shortfall > 0:
        run.reason = "impossible"
    elif answer.is_optimal and run.gap < 1e-6:
        run.reason = "optimal"
    return answer
