"""The default method: find prices and a bound, then search in ever longer rounds."""

import itertools

from forestgis.problem.recount import recount
from forestgis.solvers.auto.branching import Branching
from forestgis.solvers.auto.chains import Chains
from forestgis.solvers.auto.effort import (
    BOUND_SHARE,
    FEW_UNITS,
    GROWTH,
    WORTHWHILE_GAP,
    WORTHWHILE_SHARE,
    Effort,
    planned_rounds,
)
from forestgis.solvers.auto.tiled import Tiled
from forestgis.solvers.bounds.bounding import Bounding
from forestgis.solvers.run import Run


def search(run: Run) -> None:
    run.offer(run.indexed.resting, recount(run.model, run.indexed.resting))
    bounding = Bounding(run)
    node = bounding.best_node(run.share_of_time(BOUND_SHARE), BOUND_SHARE)
    if node is None:
        run.reason = "impossible"
        return
    run.bound, run.prices = node.bound, node.prices
    run.record()
    tiled = Tiled(run, node, bounding.relaxation.regrets()) if run.model.can_be_tiled else None
    chains = Chains(run, node, tiled)
    if run.start is not None:
        chains.resume(run.start)
    run.reason = _play_rounds(run, bounding, chains, Branching(run, bounding, chains))
    run.bounds_without = bounding.bounds_without()


def _play_rounds(run: Run, bounding: Bounding, chains: Chains, branching: Branching) -> str:
    """Returns why they ended. A time limit is used up; without one, idle rounds end the search."""
    units, rounds = len(run.model.movable), planned_rounds(run.model, run.settings.target_gap)
    patience, idle = (3 if units < FEW_UNITS and run.model.is_spatial else 2), 0
    for number in itertools.count() if run.settings.time_limit else range(rounds):
        before, effort = run.gap, Effort(number, units)
        for step in (chains.play, lambda _: bounding.tighten(), branching.play):
            if not (run.is_settled or run.must_stop()):
                step(effort)
        done = 0 if run.settings.time_limit else GROWTH ** (number + 1.0 - rounds)
        run.report(BOUND_SHARE + (1 - BOUND_SHARE) * done)
        is_idle = before - run.gap < min(WORTHWHILE_SHARE * before, WORTHWHILE_GAP)
        idle = idle + 1 if is_idle else 0
        if run.is_settled or run.must_stop() or (idle >= patience and not run.settings.time_limit):
            break
    if run.reason in ("optimal", "impossible"):
        return run.reason
    if run.is_settled:
        return "target gap reached"
    return "progress stalled" if idle else "last round played"
