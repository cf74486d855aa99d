"""From a plan file to a problem, and from a problem to a plan."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from forestgis.errors import InputError
from forestgis.pipeline import Stopwatch, problem_of
from forestgis.planning import solved
from forestgis.problem.problem import Problem
from forestgis.region.result import RegionPlan
from forestgis.result import Plan, plan_of
from forestgis.settings.base import validated
from forestgis.settings.keywords import File, Keywords, given, keys_of
from forestgis.settings.plan_file import PlanFile, load_settings
from forestgis.settings.solver import Solver

Keys = Mapping[str, Any] | None


def _as_tables(keywords: Keywords) -> Keywords:
    """A plan file's own tables can be passed on: `class` is no Python name, and [] says nothing."""
    return {
        "classes" if name == "class" else name: value
        for name, value in keywords.items()
        if not (isinstance(value, dict | list) and not value and name != "sources")
    }


def _overrides(arguments: Keywords) -> dict[str, Keywords]:
    tables = {name: dict(keys or {}) for name, keys in given(PlanFile, arguments).items()}
    return {PlanFile.model_fields[name].alias or name: keys for name, keys in tables.items()}


def _without_warm_start(keywords: Keywords) -> Keywords:
    if "warm_start" in keywords:
        raise InputError("Give warm_start to Problem, since its locks are part of the problem.")
    return keywords


@keys_of(PlanFile, first=_as_tables)
def read_problem(
    source: File,
    *,
    input: Keys = None,
    units: Keys = None,
    horizon: Keys = None,
    schedules: Keys = None,
    yield_curves: Keys = None,
    fvs: Keys = None,
    woodstock: Keys = None,
    simulator: Keys = None,
    classes: Keys = None,
    rules: Keys = None,
    solver: Keys = None,
    output: Keys = None,
) -> Problem:
    """Read the problem of a plan file, or make the default one for a data file.

    Of `[solver]`, only `warm_start` is used: give the rest to `solve`.

    Args:
        source: A plan file (.toml), a data file or a folder of rasters.
        input, units, horizon, schedules, yield_curves, fvs, woodstock, simulator, rules, solver,
            output: Keys that replace those of the plan file's table of that name, as in
            units={"kind": "hex"}. A key that is None stays as it is.
        classes: The same for `[class]`, as in {"old": {"age": {"min": 100}}}.

    Example:
        >>> import forestgis as fg
        >>> problem = fg.read_problem(fg.sample_path("plan.toml"), rules={"max_opening_ha": 3})
        >>> problem.rules.max_opening_ha
        3.0
    """
    return problem_of(load_settings(Path(source), _overrides(locals())), Stopwatch())


@keys_of(Solver, first=_without_warm_start)
def solve(
    problem: Problem,
    method: str = "auto",
    *,
    seed: int = 1,
    time_limit: float | None = None,
    moves: int | None = None,
    target_gap: float = 0.001,
    threads: int | None = None,
    bound: bool = False,
    parameters: Mapping[str, float | str] | None = None,
) -> Plan:
    """Choose a schedule for each unit. The keywords are the keys of `[solver]`.

    Ctrl-C ends the search, and the best plan so far is returned. InfeasibleError is raised if
    no plan is found that meets the constraints and rules.

    Args:
        problem: The forest, its schedules and what is asked of them.
        method: "auto", "random-ascent", "hero", "annealing", "threshold", "tabu", "automaton",
            "reduced-cost", "lp" or "mip".
        seed: Of the random numbers. Without a time limit, the same seed gives the same plan.
        time_limit: The longest search, in seconds; by default there is no limit.
        moves: 1 or 2, the units that a local search changes at once; by default 1.
        target_gap: The search stops once the proven gap is within this share: 0.01 is 1 %.
        threads: How many processor cores a search may use.
        bound: True proves a bound also for a method that has none of its own.
        parameters: The method's own, as in {"iterations": 500}; the others are scaled to the
            problem.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(9)
        >>> goals = [fg.Goal(variable="npv", direction="max")]
        >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
        >>> plan = fg.solve(problem, seed=2, target_gap=0.01)
        >>> bool(plan.gap <= 0.01)
        True
    """
    solver = validated(Solver, given(Solver, locals()), "Solver")
    return plan_of(*solved(problem.suited_to([solver.method]), solver), solver)


@keys_of(PlanFile, first=_as_tables)
def plan_region(
    sources: File | Sequence[File],
    folder: File,
    settings: File | None = None,
    *,
    districts: File | None = None,
    district_layer: str | None = None,
    district_name: str | None = None,
    district_crs: str | None = None,
    district_size: int | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    input: Keys = None,
    units: Keys = None,
    horizon: Keys = None,
    schedules: Keys = None,
    yield_curves: Keys = None,
    fvs: Keys = None,
    woodstock: Keys = None,
    simulator: Keys = None,
    classes: Keys = None,
    rules: Keys = None,
    solver: Keys = None,
    output: Keys = None,
) -> RegionPlan:
    """Plan districts or estates under shared goals and constraints, as `batch --together` does.

    InfeasibleError is raised if the region's constraints are not met.

    Args:
        sources: A data file or plan file for each estate, or one source to be split into districts.
        folder: Where the region's files and each district's plan are written.
        settings: The plan file that they share.
        districts: The source's column of district names, or a map file of the districts.
        district_layer, district_name, district_crs: That file's layer, its column of names, and its
            coordinate system if that is missing or wrong.
        district_size: Instead, split the source into tiles of about this many units.
        overwrite: True replaces results that are already in the folder.
        scheduler: The address of a Dask scheduler, or "local"; by default this machine does the
            work.
        workers: How many processes work at once; by default it follows the processor cores.
        input, units, horizon, schedules, yield_curves, fvs, woodstock, simulator, rules, solver,
            output: Keys that replace those of the plan file's table of that name, as in
            units={"kind": "hex"}. A key that is None stays as it is.
        classes: The same for `[class]`, as in {"old": {"age": {"min": 100}}}.

    Example:
        >>> import forestgis as fg
        >>> for seed, name in enumerate(["north.csv", "south.csv"]):
        ...     fg.synthetic_forest(6, seed=seed).units.drop(columns="geometry").assign(
        ...         area_ha=2, temperature_sum=1200
        ...     ).to_csv(name, index=False)
        >>> region = fg.plan_region(["north.csv", "south.csv"], "region", workers=1)
        >>> sorted(region.plans)
        ['north', 'south']
    """
    from forestgis.region.members import members_of
    from forestgis.region.together import plan_together

    overrides = _overrides(locals())
    paths = [Path(s) for s in ([sources] if isinstance(sources, str | PathLike) else sources)]
    ways = {"by": districts, "size": district_size}
    ways |= {"layer": district_layer, "name": district_name, "crs": district_crs}
    splitting = {key: value for key, value in ways.items() if value is not None}
    members = members_of(paths, None if settings is None else Path(settings), overrides, splitting)
    return plan_together(members, Path(folder), overwrite, scheduler, workers)
