"""The default method: find prices and a bound, then search in ever longer rounds."""

import itertools

from forestgis.problem.recount import recount
from forestgis.solvers.auto.branching import Branching
from forestgis.solvers.auto.chains import Chains
from forestgis.solvers.auto.effort import (
    BOUND_SHARE,
    FEW_UNITS,
    GROWTH,
    TILED_GAP,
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
    is_vast = run.model.must_be_tiled
    chains = Chains(run, node, Tiled(run, node, bounding.relaxation.regrets()) if is_vast else None)
    if run.start is not None:
        chains.resume(run.start)
    # Tiles take a fraction of the time, and often do as well. If not, their plan is kept out of
    # the rounds, which would seem to stall before they caught up with it.
    trial = run.aside()
    if run.model.can_be_tiled and run.is_ordinary_with_borders and not (is_vast or run.is_settled):
        Tiled(trial, node, bounding.relaxation.regrets()).play(Effort(0, len(run.model.movable)))
    if trial.moves and trial.gap <= max(TILED_GAP, run.settings.target_gap):
        run.take_in(trial)
        if not run.is_settled:
            bounding.tighten()
        run.reason = "target gap reached" if run.is_settled else "last round played"
    else:
        run.reason = _play_rounds(run, bounding, chains, Branching(run, bounding, chains))
        run.take_in(trial)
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
