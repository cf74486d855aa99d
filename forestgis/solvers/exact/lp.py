"""The linear programme of section 1.4.1, with border terms: optimum, prices and a rounded plan."""

import numpy as np

from forestgis.arrays import Array
from forestgis.notices import warn
from forestgis.solvers.exact.highs import run_highs
from forestgis.solvers.exact.programme import formulate
from forestgis.solvers.run import Run
from forestgis.solvers.search.search import Search


def search(run: Run) -> None:
    answer = run_highs(run, formulate(run.indexed, integer=False), None, lambda _: None)
    if answer.is_impossible:
        run.reason = "impossible"
        return
    if answer.is_optimal and answer.duals is not None:
        run.bound = answer.bound
        run.prices = answer.duals[: len(run.indexed.move_sizes)] / run.indexed.move_sizes
    improve(run, answer.choice)


def improve(run: Run, choice: Array | None) -> None:
    """One-unit improvements of a rounded plan; or of a resting forest, if HiGHS gave nothing."""
    if choice is None:
        warn("HiGHS found no plan in the time. The plan given is only a quick stand-in; use auto.")
        choice = run.indexed.resting if run.start is None else run.start
    plan = Search(run.indexed, np.asarray(choice), run.random)
    run.keep(plan)
    while plan.sweep() and run.keep(plan) and not run.must_stop():
        pass
