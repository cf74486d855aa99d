"""The spatial reduced-cost method of Study V (section 2.6)."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Piecewise
from forestgis.solvers.dissertation.local_goals import local_slopes
from forestgis.solvers.run import Run
from forestgis.solvers.search.objective import all_rounded, envelope, linear_objective
from forestgis.solvers.search.search import Search

_MOST_SWEEPS = 30
_SETTLING_STEPS = 12


def search(run: Run) -> None:
    """Deterministic: it starts from each unit's first schedule, and draws no random numbers."""
    model, chosen = run.model, run.parameters
    units = Search(run.indexed, model.starts[:-1] if run.start is None else run.start, run.random)
    run.keep(units)
    objective = run.objective
    hulls = [envelope(score.x, score.y) for score in objective]
    span = model.span[:-1]
    scale = np.array(
        [np.ptp(u.y) or model.utility_span / len(objective) for u in model.utilities[:-1]]
    )
    prices, damping, last_miss = (
        local_slopes(model),
        np.ones(len(objective)),
        np.zeros(len(objective)),
    )
    deadline = run.share_of_time(0.8)
    for iteration in range(chosen.iterations):
        units.climb(linear_objective(model, prices))
        for _ in range(_MOST_SWEEPS):
            if not units.sweep() or run.must_stop(deadline):
                break
        run.keep(units)
        run.report(iteration / chosen.iterations)
        steps = chosen.step * damping * scale / span**2
        miss = _wanted(hulls, prices, units.amounts[:-1], steps) - units.amounts[:-1]
        if (np.abs(miss) <= chosen.tolerance * span).all() or run.must_stop(deadline):
            break
        prices = prices + steps * miss
        # Alike cells flip together, so a price can swing about its target. Its steps then shrink.
        damping = np.where(miss * last_miss < 0, damping * 0.85, np.minimum(damping * 1.05, 20))
        last_miss = miss
    _settle(run, units, objective, prices)


def _wanted(hulls: list[Piecewise], prices: Array, amounts: Array, steps: Array) -> Array:
    """The amount of each goal that its next price would call for: the subgradient's target."""
    wanted = []
    for hull, price, amount, step in zip(hulls, prices, amounts, steps, strict=True):
        unbounded = amount + (np.diff(hull.y) / np.diff(hull.x) - price) / step
        wanted.append(hull.x[0] + np.sum(np.clip(unbounded, hull.x[:-1], hull.x[1:]) - hull.x[:-1]))
    return np.array(wanted)


def _settle(run: Run, units: Search, objective: list[Piecewise], prices: Array) -> None:
    """No price splits a group of alike cells. Letting prices answer each single change does."""
    sizes = run.indexed.move_sizes
    for firmness in np.geomspace(1e-4, 10, _SETTLING_STEPS):
        stiffness = firmness * run.indexed.move_worth / sizes**2
        units.climb(all_rounded(objective, prices, stiffness, units.amounts, sizes))
        for _ in range(_MOST_SWEEPS):
            if run.must_stop() or not units.sweep():
                break
        run.keep(units)
    units.climb(objective)
    while not run.must_stop() and units.sweep():
        run.keep(units)
