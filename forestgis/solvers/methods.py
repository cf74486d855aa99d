"""The methods by name, and one run of any of them on a model.

A method is a module with `search(run)`, and with `defaults(run)` if parameters scale with size.
"""

import importlib
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from forestgis import progress
from forestgis.arrays import Array
from forestgis.errors import InputError
from forestgis.notices import Notice, collecting, note
from forestgis.problem.model import Model
from forestgis.problem.recount import recount
from forestgis.settings.solver import LOCAL_SEARCHES, PATCH_METHODS, Solver
from forestgis.solvers.bounds.bounding import Bounding
from forestgis.solvers.run import Run
from forestgis.solvers.search.legalise import rescue
from forestgis.threads import thread_map

_MOST_TRACE_POINTS = 400
_MODULES = {"auto": "auto.steps", "lp": "exact.lp", "mip": "exact.mip"}


@dataclass(frozen=True)
class Solution:
    choice: Array
    amounts: Array
    utility: float
    shortfall: float
    bound: float | None
    prices: Array | None
    reason: str  # why the search ended
    seconds: float
    moves: int
    parameters: dict[str, Any]
    trace: Array  # seconds, best feasible utility, bound
    bounds_without: dict[str, float]  # each rule, by its setting
    notices: tuple[Notice, ...] = ()

    @property
    def gap(self) -> float | None:
        return None if self.bound is None else (self.bound - self.utility) / (abs(self.bound) or 1)


def check_method(model: Model, settings: Solver) -> None:
    method = settings.method
    beyond = model.patch_features
    if beyond and method not in PATCH_METHODS:
        raise InputError(
            f"Method '{method}' cannot handle {' or '.join(beyond)}. Remove that, or use one of: "
            f"{', '.join(PATCH_METHODS)}."
        )


def solve_model(model: Model, settings: Solver, start: Array | None = None) -> Solution:
    """The best plan found, feasible or not."""
    check_method(model, settings)
    method = _module_of(settings.method)
    # The matrices are small, so BLAS threads would only hinder ours, and round sums differently.
    with collecting() as notices, thread_map(settings.threads) as mapped, threadpool_limits(1):
        run = Run(model, settings, start, mapped)
        if settings.moves == 2 and settings.method not in LOCAL_SEARCHES:
            note(f"moves = 2 has no effect on method '{settings.method}'.")
        _fill_in_parameters(run, method)
        with run.catching_interrupt():
            if len(model.movable):
                method.search(run)
            stopped = run.must_stop()
            _finish(run)
        if run.interrupted or (stopped and run.reason not in ("target gap reached", "optimal")):
            run.reason = "interrupted" if run.interrupted else "time limit"
    progress.report("Optimising", 1)
    return replace(_solution(run), notices=tuple(notices))


def default_parameters(model: Model, settings: Solver) -> dict[str, Any]:
    """The method's parameters as they would be used on this model."""
    with thread_map(1) as mapped:
        run = Run(model, settings, None, mapped)
    _fill_in_parameters(run, _module_of(settings.method))
    return dict(run.parameters.model_dump())


def _module_of(method: str) -> Any:
    name = _MODULES.get(method, f"dissertation.{method.replace('-', '_')}")
    return importlib.import_module(f"forestgis.solvers.{name}")


def _fill_in_parameters(run: Run, method: Any) -> None:
    scaled = method.defaults(run) if hasattr(method, "defaults") else {}
    unset = {name: value for name, value in scaled.items() if getattr(run.parameters, name) is None}
    run.parameters = run.parameters.model_copy(update=unset)


def _finish(run: Run) -> None:
    if run.best is None:
        run.offer(run.indexed.resting, recount(run.model, run.indexed.resting))
    if len(run.model.movable) == 0:
        run.bound, run.reason = run.utility, "optimal" if run.shortfall == 0 else "impossible"
    elif run.shortfall > 0 and run.reason != "impossible":
        rescue(run)
        # A few large units may keep a flow only by resting, and the bound is still worth having.
        idle = recount(run.model, run.indexed.resting)
        if run.shortfall and not run.model.shortfall(idle):
            run.offer(run.indexed.resting, idle)
    if run.settings.bound and run.bound is None and not run.interrupted:
        run.deadline = math.inf  # the time limit is the method's
        node = Bounding(run).best_node(math.inf)
        if node is not None:
            run.bound, run.prices = node.bound, node.prices


def _solution(run: Run) -> Solution:
    assert run.best is not None
    amounts = recount(run.model, run.best)
    run.utility, run.shortfall = run.model.utility(amounts), run.model.shortfall(amounts)
    if run.bound is not None and 0 < run.utility - run.bound < 1e-7 * run.model.utility_span:
        run.bound = run.utility  # HiGHS's tolerance; anything more must show
    run.record()
    kept = np.unique(np.linspace(0, len(run.trace) - 1, _MOST_TRACE_POINTS).astype(int))
    return Solution(
        run.best,
        amounts,
        run.utility,
        run.shortfall,
        run.bound,
        run.prices,
        run.reason,
        run.seconds,
        run.moves,
        run.parameters.model_dump(),
        np.array(run.trace)[kept],
        run.bounds_without,
    )
