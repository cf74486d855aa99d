"""Reopening and checking a written plan."""

from pathlib import Path

from forestgis.errors import InputError
from forestgis.notices import quietly, warn
from forestgis.pipeline import Stopwatch, forest_of, problem_of
from forestgis.plan.check import Check, broken_rules
from forestgis.plan.provenance import changed_inputs, settings_used
from forestgis.plan.recounted import recounted
from forestgis.plan.stored import read_tables
from forestgis.problem.problem import Problem
from forestgis.result import Plan
from forestgis.settings.base import validated
from forestgis.settings.keywords import File
from forestgis.settings.plan_file import Output, PlanFile
from forestgis.settings.solver import Solver
from forestgis.units.given_borders import with_stored_borders


def read_plan(path: File) -> Plan:
    """Reopen a written plan, with any edits that were made to it.

    Args:
        path: The plan's GeoPackage.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(9)
        >>> goals = [fg.Goal(variable="npv", direction="max")]
        >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
        >>> plan = fg.solve(problem)
        >>> len(fg.read_plan(plan.to_geopackage("plan.gpkg")).units)
        9
    """
    return Plan(**read_tables(Path(path)))


def check(plan: Plan | File, problem: Problem | None = None) -> Check:
    """Find the rules and constraints that a written or edited plan breaks.

    Rules are checked from the geometry of `units`, or from the areas and neighbours that were
    given.

    Args:
        plan: A plan, or the path of its GeoPackage.
        problem: What constraints and utility are recounted with. By default it is rebuilt from the
            plan's own settings and input files, so give it if the forest came from no file.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(9)
        >>> goals = [fg.Goal(variable="npv", direction="max")]
        >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
        >>> plan = fg.solve(problem)
        >>> fg.check(plan, problem).ok
        True
    """
    plan = plan if isinstance(plan, Plan) else read_plan(plan)
    used = plan.settings if problem is None else settings_used(problem, Solver(), Output())
    if problem is not None:
        # What is assumed only now was no rule of a plan that was made without it.
        own = plan.settings.get("rules", {})
        for name in {"min_width", "opening_distance"} & set(problem.assumed_rules):
            used["rules"][name] = own.get(name, 0)
    settings = validated(PlanFile, used, plan.name)
    problem = problem or _rebuilt(plan, settings)
    breaches = broken_rules(plan, settings, problem)
    counted = Check([], None) if problem is None else recounted(plan, problem)
    return Check(breaches + counted.breaches, counted.utility)


def _rebuilt(plan: Plan, settings: PlanFile) -> Problem | None:
    settings = settings.model_copy(update={"solver": Solver()})
    lost = [path for path in settings.paths() if not path.exists()]
    if lost:
        cause = f"{plan.name} was made from {lost[0]}, which is no longer there"
        if settings.constraints:
            raise InputError(
                f"{cause}, so its constraints cannot be recounted. Put it back, or name the plan "
                "file with --source."
            )
        warn(f"{cause}. Only the rules were checked.")
        return None
    changed = changed_inputs(plan.run["checksums"], settings.paths())
    if changed:
        warn(
            f"{', '.join(changed)} changed after {plan.name} was made; "
            "the recount uses it as it is now."
        )
    with quietly():
        forest = forest_of(settings, Stopwatch())
        if plan.run.get("given_borders") and not forest.has_given_borders:
            # They came from Python, and only the plan has them.
            forest = with_stored_borders(forest, plan.borders, plan.name)
        return problem_of(settings, Stopwatch(), forest=forest, checked=plan)
