"""How far a plan can be from the best, in the units of a goal."""

from typing import Any

from forestgis.problem.problem import Problem
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import Solution

GAP_FIELDS = ("gap_variable", "gap_amount", "gap_share")


def verdict(problem: Problem, solution: Solution, solver: Solver) -> dict[str, Any]:
    """The fields of the `run` table that judge the plan."""
    return dict.fromkeys(GAP_FIELDS)
