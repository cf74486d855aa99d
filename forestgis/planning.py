"""From a problem to a solution that keeps every limit."""

from forestgis import result
from forestgis.errors import InfeasibleError
from forestgis.problem.problem import Problem
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import Solution


def solved(problem: Problem, solver: Solver) -> tuple[Problem, Solution]:
    """Also the problem that was solved: a rule that was merely assumed must not cost the plan."""
    try:
        return problem, result.feasible_solution(problem, solver)
    except InfeasibleError as error:
        if not problem.can_ease_thinning:
            raise _naming_thinning(problem, error) from None
    problem = problem.with_thinning_as_goal()
    return problem, result.feasible_solution(problem, solver)


def _naming_thinning(problem: Problem, error: InfeasibleError) -> InfeasibleError:
    if len(problem.offered_rows) == len(problem.rows_before_thinning):
        return error
    hint = "Only schedules that keep thin_when_due were tried; thin_when_due = false allows more."
    return InfeasibleError(f"{error}\n{hint}", error.proven)
