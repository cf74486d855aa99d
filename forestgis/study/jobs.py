"""One solve as a job: what is sent to a worker, and what comes back."""

from functools import partial

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Model
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import Solution, solve_model
from forestgis.study.runner import Job, Result

_NUMBERS = (
    "utility",
    "shortfall",
    "bound",
    "reason",
    "seconds",
    "moves",
    "parameters",
    "bounds_without",
)
_ARRAYS = ("trace", "amounts", "choice", "prices")


def solve_job(model: Model, solver: Solver, start: Array | None, with_plan: bool = False) -> Job:
    return partial(_solved, model, solver, start, with_plan)


def whole_solve(model: Model, solver: Solver, start: Array | None = None) -> Solution:
    """In a study, Ctrl-C ends the study; a run that it cut short must not count as finished."""
    solution = solve_model(model, solver, start)
    if solution.reason == "interrupted":
        raise KeyboardInterrupt
    return solution


def _solved(model: Model, solver: Solver, start: Array | None, with_plan: bool) -> Result:
    found = vars(whole_solve(model, solver, start))
    arrays = {
        name: np.asarray(found[name]).tolist() for name in _ARRAYS[: None if with_plan else 2]
    }
    return {name: found[name] for name in _NUMBERS} | arrays


def solution_of(result: Result) -> Solution:
    arrays: Result = {
        name: None if result[name] is None else np.array(result[name]) for name in _ARRAYS
    }
    return Solution(**(result | arrays))
