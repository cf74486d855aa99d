"""The public functions. Their arguments are checked as those of a plan file are."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from forestgis.errors import InputError
from forestgis.notices import quietly, warn
from forestgis.pipeline import Stopwatch, forest_of, problem_of
from forestgis.plan.check import Check, broken_rules
from forestgis.plan.provenance import changed_inputs, settings_used
from forestgis.plan.recounted import recounted
from forestgis.plan.stored import read_tables
from forestgis.planning import solved
from forestgis.problem.problem import Problem
from forestgis.read.table import DataTable
from forestgis.region.result import RegionPlan
from forestgis.result import Plan, plan_of
from forestgis.schedules.from_curves import curve_schedules
from forestgis.schedules.from_table import table_schedules
from forestgis.schedules.table import Schedules
from forestgis.settings.base import validated
from forestgis.settings.fvs import Fvs
from forestgis.settings.plan_file import Output, PlanFile, load_settings
from forestgis.settings.recognition import simulator_of
from forestgis.settings.simulator import Simulator
from forestgis.settings.solver import Solver
from forestgis.settings.sources import Horizon, Input, ScheduleTable, Units, YieldCurves
from forestgis.settings.woodstock import Woodstock
from forestgis.units.forest import Forest
from forestgis.units.given_borders import with_stored_borders
from forestgis.units.load import load_forest

File = str | PathLike[str]
_LAYOUT_KEYS = ("border_tolerance", "neighbour_distance")


def read_stands(source: File | pd.DataFrame, **options: Any) -> Forest:
    """Stands from a map layer, a Forest Centre file, a table of areas, or a (Geo)DataFrame.

    `options` are the keys of `[input]`, and `border_tolerance` and `neighbour_distance`.
    `borders` may be a DataFrame too. An FVS database gives its stands, and a Woodstock model its
    strata, without geometry.
    """
    if isinstance(source, pd.DataFrame):
        name = "GeoDataFrame" if isinstance(source, gpd.GeoDataFrame) else "DataFrame"
        return _read({"path": name}, options, source)
    if isinstance(source, str | PathLike) and (model := simulator_of(Path(source))):
        tables = {model: {"path": source}, "input": options}
        return forest_of(validated(PlanFile, tables, "Input"), Stopwatch())
    return _read({"path": source}, options)


def read_rasters(source: File | Mapping[str, File], **options: Any) -> Forest:
    """Cells from a folder, a multiband file, or a file for each attribute, as in {"age": path}.

    `options` are as for `read_stands`.
    """
    return _read({"rasters" if isinstance(source, Mapping) else "path": source}, options)


def _read(
    where: dict[str, Any], options: dict[str, Any], frame: pd.DataFrame | None = None
) -> Forest:
    layout = {key: options.pop(key) for key in _LAYOUT_KEYS if key in options}
    borders = options.pop("borders") if isinstance(options.get("borders"), pd.DataFrame) else None
    source = validated(Input, where | options, "Input")
    return load_forest(source, validated(Units, layout, "Units"), frame=frame, borders=borders)


def simulate(forest: Forest, horizon: Horizon | None = None, **settings: Any) -> Schedules:
    """Schedules from the built-in Finnish simulator. `settings` are the keys of `[simulator]`."""
    from forestgis.schedules.finnish.simulate import simulated_schedules

    simulator = validated(Simulator, settings, "Simulator")
    return simulated_schedules(forest, horizon or Horizon(), simulator)


def read_schedules(
    forest: Forest, source: File | pd.DataFrame, horizon: Horizon | None = None, **options: Any
) -> Schedules:
    """Schedules from a long or wide table. `options` are the keys of `[schedules]`."""
    table = None
    if isinstance(source, pd.DataFrame):
        table, source = DataTable(source.reset_index(drop=True), "The table", "."), "DataFrame"
    file = validated(ScheduleTable, {"path": source} | options, "Schedules")
    return table_schedules(forest, file, horizon or Horizon(), table)


def read_yield_curves(
    forest: Forest, path: File, horizon: Horizon | None = None, **options: Any
) -> Schedules:
    """Schedules from volume-by-age curves. `options` are the keys of `[yield_curves]`."""
    file = validated(YieldCurves, {"path": path} | options, "Yield curves")
    return curve_schedules(forest, file, horizon or Horizon())


def read_fvs(
    forest: Forest, path: File, horizon: Horizon | None = None, **options: Any
) -> Schedules:
    """A schedule for each case of an FVS output database. `options` are the keys of `[fvs]`."""
    from forestgis.schedules.fvs.source import fvs_schedules

    file = validated(Fvs, {"path": path} | options, "FVS")
    return fvs_schedules(forest, file, horizon or Horizon())


def read_woodstock(
    forest: Forest, path: File, horizon: Horizon | None = None, **options: Any
) -> Schedules:
    """Schedules from a Woodstock model. `options` are the keys of `[woodstock]`."""
    from forestgis.schedules.woodstock.source import woodstock_schedules

    model = validated(Woodstock, {"path": path} | options, "Woodstock")
    return woodstock_schedules(forest, model, horizon or Horizon())


def read_problem(source: File, **tables: Mapping[str, Any]) -> Problem:
    """The problem of a plan file, or the default one of a data file.

    Keys can be overridden by table, as in `units={"kind": "hex"}`. Of `[solver]`, only
    `warm_start` is used: give the rest to `solve`.
    """
    overrides = {name: dict(keys) for name, keys in tables.items()}
    return problem_of(load_settings(Path(source), overrides), Stopwatch())


def solve(problem: Problem, method: str = "auto", **settings: Any) -> Plan:
    """Choose a schedule for each unit, or raise InfeasibleError.

    `settings` are the keys of `[solver]`: `seed`, `time_limit`, `target_gap`, `moves`, `threads`,
    `bound` and `parameters`. Ctrl-C ends the search, and the best plan so far is returned.
    """
    if "warm_start" in settings:
        raise InputError("Give warm_start to Problem, since its locks are part of the problem.")
    solver = validated(Solver, {"method": method} | settings, "Solver")
    return plan_of(*solved(problem.suited_to([solver.method]), solver), solver)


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
    **tables: Mapping[str, Any],
) -> RegionPlan:
    """Plan districts or estates together and write them in `folder`, as `batch --together` does.

    `settings` is the shared plan file. Keys can be overridden by table, as in
    `solver={"seed": 2}`. Raises InfeasibleError if the region's constraints are not met.
    """
    from forestgis.region.members import members_of
    from forestgis.region.together import plan_together

    paths = [Path(s) for s in ([sources] if isinstance(sources, str | PathLike) else sources)]
    ways = {"by": districts, "size": district_size}
    ways |= {"layer": district_layer, "name": district_name, "crs": district_crs}
    splitting = {key: value for key, value in ways.items() if value is not None}
    overrides = {name: dict(keys) for name, keys in tables.items()}
    members = members_of(paths, None if settings is None else Path(settings), overrides, splitting)
    return plan_together(members, Path(folder), overwrite, scheduler, workers)


def read_plan(path: File) -> Plan:
    """Reopen a written GeoPackage, with any edits that were made to it."""
    return Plan(**read_tables(Path(path)))


def check(plan: Plan | File, problem: Problem | None = None) -> Check:
    """What a written or edited plan breaks.

    Rules are checked from the geometry of `units`, or from the areas and neighbours that were
    given. Constraints and utility are recounted with `problem`, which by default is rebuilt from
    the plan's own settings and inputs.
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
