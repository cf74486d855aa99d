"""The linear programme of section 1.4.1, with borders and rules: its optimum, and a rounding."""

import numpy as np

from forestgis.arrays import Array, best_of
from forestgis.notices import warn
from forestgis.solvers.bounds.bounding import Bounding
from forestgis.solvers.bounds.rows.openings import Opening
from forestgis.solvers.bounds.rows.pool import Pool
from forestgis.solvers.exact.highs import run_highs
from forestgis.solvers.exact.programme import formulate
from forestgis.solvers.run import Run
from forestgis.solvers.search.legalise import legal_search

_DRAWN_PLANS, _MOST_UNITS_TO_DRAW = 20, 2_000
_DRAWN_OPENINGS, _ENOUGH_ROWS = 60, 6_000
_SMALL_FALL = 2e-5  # of the bound; the rows of a large forest would never end


def likely_rows(run: Run) -> Pool:
    """Rows found by the relaxation, and by plans drawn from it: HiGHS is slow to start anew."""
    if not run.model.looks_beyond_neighbours:
        return Pool(run.indexed)
    bounding, model = Bounding(run), run.model
    node = bounding.best_node(run.share_of_time(0.3))
    run.prove(node.bound if node else None)
    pool, shares = bounding.relaxation.pool, bounding.relaxation.plan.shares
    for _ in range(_DRAWN_PLANS if len(model.movable) < _MOST_UNITS_TO_DRAW else 0):
        drawn = best_of(np.log(shares + 1e-3) + run.random.gumbel(size=len(shares)), model.starts)
        pool.add_broken(pool.of_schedules @ np.bincount(drawn, minlength=len(shares)))
    others = [rule for rule in pool.rules if not isinstance(rule, Opening)]
    for density in np.linspace(0.3, 0.9, _DRAWN_OPENINGS if len(others) < len(pool.rules) else 0):
        if len(pool.rows) < _ENOUGH_ROWS:  # an estate has few too large sets, so most can be listed
            pool.add_broken(np.append(0.0, run.random.random(pool.width - 1) < density), others)
    return pool


def search(run: Run) -> None:
    pool = likely_rows(run)
    programme = formulate(run.indexed, pool, integer=False)
    answer, before = run_highs(run, programme, None, lambda _: None), np.inf
    while answer.bound is not None and answer.bound < before - _SMALL_FALL * abs(answer.bound):
        broken, before = pool.add_broken(answer.point), answer.bound
        if len(broken) == 0:
            break
        programme.add_rule_rows(broken)
        later = run_highs(run, programme, None, lambda _: None)
        answer = later if later.is_optimal or later.is_impossible else answer
    if answer.is_impossible:
        run.reason = "impossible"
        return
    if answer.is_optimal and answer.duals is not None:
        run.prove(answer.bound)
        run.prices = answer.duals[: len(run.indexed.move_sizes)] / run.indexed.move_sizes
    improve(run, answer.choice)


def improve(run: Run, choice: Array | None) -> None:
    """One-unit improvements of a rounded plan; or of a resting forest, if HiGHS gave nothing."""
    if choice is None:
        warn("HiGHS found no plan in the time. The plan given is only a quick stand-in; use auto.")
        choice = run.indexed.resting if run.start is None else run.start
    plan = legal_search(run.indexed, np.asarray(choice), run.random)
    run.keep(plan)
    while plan.sweep() and run.keep(plan) and not run.must_stop():
        pass
