"""Many estates, one plan each. A plan that is already there for the same input is kept."""

from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

import pandas as pd

from forestgis import progress
from forestgis.display import Display
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.pipeline import Stopwatch, problem_of
from forestgis.plan.gap import GAP_FIELDS
from forestgis.plan.provenance import checksums, large_file_times
from forestgis.plan.stored import read_run, read_tables
from forestgis.plan.tables import PlanTables
from forestgis.planning import solved
from forestgis.read.datasets import sidecars_of, visible_in
from forestgis.result import plan_of
from forestgis.settings.plan_file import Overrides, PlanFile, load_settings, relative_to
from forestgis.study.runner import Job, Result, runner
from forestgis.study.shown import goal_units, shown_gaps
from forestgis.study.store import Store, digest
from forestgis.write.bundle import check_bundle, write_or_keep
from forestgis.write.ownership import is_ours
from forestgis.write.staging import was_cut_short
from forestgis.write.tables.spreadsheet import write_csv

_TABLE = "batch.csv"
_COLUMNS = ["estate", "status", "utility", "gap", "warnings", "error", "exit_status", *GAP_FIELDS]


def plan_estates(
    sources: list[Path],
    folder: Path,
    shared: Path | None,
    overrides: Overrides,
    overwrite: bool,
    scheduler: str | None,
    workers: int | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table in metric units, and as it is shown.

    `shared` is a plan file whose settings apply to each source that is only data.
    """
    named = named_estates([source.absolute() for source in sources])
    return plan_each(dict(named), sources, folder, shared, overrides, overwrite, scheduler, workers)


def plan_each(
    named: dict[str, Path | PlanFile],
    inputs: list[Path],
    folder: Path,
    shared: Path | None,
    overrides: Overrides,
    overwrite: bool,
    scheduler: str | None,
    workers: int | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    store = Store.open(folder, "batch", [_TABLE], inputs, overwrite)
    done: dict[str, Result] = {}
    with runner(scheduler, workers) as pool:
        overrides = overrides | {"solver": overrides.get("solver", {}) | {"threads": pool.threads}}
        jobs: dict[str, Job] = {
            name: partial(
                _plan_estate,
                source,
                folder.absolute() / f"{name}.gpkg",
                shared and shared.absolute(),
                overrides,
                overwrite,
            )
            for name, source in named.items()
        }
        progress.report("Planning estates", 0)
        for name, result in pool.results(jobs):
            done[name] = {"estate": name, "status": "failed", "exit_status": 0} | result
            if "error" in result:
                warn(f"{name} failed: {result['error']}")
            progress.report("Planning estates", len(done) / len(jobs))
    table = pd.DataFrame([done[name] for name in named]).reindex(columns=_COLUMNS)
    table = table.astype({"warnings": "Int64", "error": "string", "gap_variable": "string"})
    table = table.astype(dict.fromkeys(("gap", "gap_amount", "gap_share"), float))
    shown = shown_gaps(table, [done[name].get("shown", (Display(), {})) for name in named])
    store.save(_TABLE, partial(write_csv, shown, for_excel=True))
    return table, shown


def estates_among(given: list[Path]) -> list[Path]:
    """Patterns are expanded, as the Windows shell does not. A file's sidecars are no estates."""
    sources = []
    for path in given:
        beside = visible_in(path.parent) if path.parent.is_dir() and not path.exists() else []
        sources += [file for file in beside if fnmatch(file.name, path.name)] or [path]
    sidecars = {part for source in sources for part in sidecars_of(source)} & set(sources)
    if sidecars:
        note(f"These belong to another file, and are no estates: {listed(sorted(sidecars), 3)}.")
    return [source for source in dict.fromkeys(sources) if source not in sidecars]


def named_estates(sources: list[Path]) -> dict[str, Path]:
    """By file name, or by folder and file name where that is needed to tell them apart."""
    stems = [source.stem.lower() for source in sources]
    names = [
        s.stem if stems.count(s.stem.lower()) == 1 else f"{s.parent.name}_{s.stem}" for s in sources
    ]
    lowered = [name.lower() for name in names]
    clashing = [
        source for source, name in zip(sources, lowered, strict=True) if lowered.count(name) > 1
    ]
    if clashing:
        raise InputError(f"The plans of {listed(clashing)} would have the same name. Rename one.")
    return dict(zip(names, sources, strict=True))


def _plan_estate(
    source: Path | PlanFile, path: Path, shared: Path | None, overrides: Overrides, overwrite: bool
) -> Result:
    if isinstance(source, PlanFile):
        settings, inputs = source.overridden(overrides), []
    else:
        settings, inputs = load_settings(source, overrides, shared), [source]
    asked = relative_to(path.parent, settings.given())
    asked["solver"].pop("threads")
    request = digest(asked, checksums(settings.paths()), *large_file_times(settings.paths()))
    run = read_run(path) if not overwrite and is_ours(path) else {}
    if run.get("request") == request:
        if not was_cut_short(path):
            return {"status": "kept"} | _figures(run, path)
        overwrite = True
    elif run:
        raise InputError(
            f"{path} already exists, and was made from other data or settings than there are now. "
            "Add --overwrite to plan again, or choose another folder."
        )
    inputs += settings.paths()
    check_bundle(path, inputs, overwrite, settings.output, settings.horizon.periods)
    problem, solution = solved(problem_of(settings, Stopwatch()), settings.solver)
    if solution.reason == "interrupted":
        raise KeyboardInterrupt
    plan = plan_of(problem, solution, settings.solver, settings.output)
    write_or_keep(
        replace(plan, run=plan.run | {"request": request}), path, overwrite, settings.output
    )
    warnings = int((plan.notices["level"] == "warning").sum())
    return {"status": "planned", "warnings": warnings} | _figures(plan.run, path)


def _figures(run: Result, path: Path) -> Result:
    shown = Display.of(run["settings"].get("output", {}), run["currency"] or "")
    units = goal_units(PlanTables(**read_tables(path))) if shown.is_us else {}
    figures = {name: run.get(name) for name in ("utility", "gap", *GAP_FIELDS)}
    return figures | {"shown": (shown, units)}
