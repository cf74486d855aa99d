"""Districts or estates under one set of goals and limits, from their settings to their plans."""

import uuid
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from forestgis import progress
from forestgis.arrays import Array
from forestgis.errors import InfeasibleError, counted
from forestgis.notices import collecting, note, warn
from forestgis.plan.gap import gap_fields, gap_of
from forestgis.plan.goal_table import goal_table
from forestgis.plan.provenance import checksums, large_file_times
from forestgis.plan.verdict import BEST, WIDE, gap_sentence
from forestgis.problem.aims import described
from forestgis.problem.problem import Problem
from forestgis.problem.reach import nearest_amounts
from forestgis.region.crew import Crew
from forestgis.region.district import District, check_destination
from forestgis.region.master import is_impossible, priced
from forestgis.region.members import Members
from forestgis.region.outputs import check_region, write_region
from forestgis.region.result import RegionPlan
from forestgis.region.settling import Settling
from forestgis.region.shares import Share
from forestgis.region.whole import Region, surveyed
from forestgis.region.writing import write_district
from forestgis.settings.plan_file import relative_to
from forestgis.solvers.diagnosis import missed
from forestgis.study.runner import Result, runner
from forestgis.study.store import KEPT, Store, digest
from forestgis.write.sentences import period_figures
from forestgis.write.tables.spreadsheet import write_csv

_TABLE = "batch.csv"
_PROVEN = "No plans of the districts can meet the region's constraints (proven impossible):"


def plan_together(
    members: Members, folder: Path, overwrite: bool, scheduler: str | None, workers: int | None
) -> RegionPlan:
    inputs = [path for settings in members.districts.values() for path in settings.paths()]
    inputs = list(dict.fromkeys(inputs))
    replaces = overwrite or (folder / KEPT / "study-together").exists()
    check_region(folder, inputs, replaces)
    store = Store.open(folder, "together", [_TABLE], inputs, overwrite)
    with collecting() as notices, runner(scheduler, workers) as pool:
        crew = Crew(_districts(members, folder.absolute(), pool.threads), pool, store)
        with crew.at_work():
            questions = dict.fromkeys(crew.districts, (overwrite,))
            crew.ask("Checking the folder", check_destination, questions, keep=False)
            region = surveyed(crew, members.goals, members.constraints)
            settling = _settled(crew, region, members.target_gap)
            figures, goals = _judged(region, settling)
            written = _written(crew, settling, figures["verdict"], overwrite)
    if crew.reused:
        note(f"An earlier run in {folder} had done {counted(crew.reused, 'step')} of this one.")
    rows = [
        {"estate": name, "units": facts["units"], "area_ha": facts["area"]} | written[name]
        for name, facts in region.facts.items()
    ]
    table = pd.DataFrame(rows).astype({"warnings": "Int64"})
    store.save(_TABLE, partial(write_csv, table, for_excel=True))
    plans = {name: district.path for name, district in crew.districts.items()}
    progress.report("Summing up the region", 0)
    run = figures | {"title": members.title}
    whole, files = write_region(folder, plans, goals, run, [*members.notices, *notices], replaces)
    progress.report("Summing up the region", 1)
    tables = {"goals": goals, "districts": table, "summary": whole.summary}
    tables["shown_summary"] = period_figures(whole)
    return RegionPlan(**figures, **tables, plans=plans, files=files, seconds=crew.seconds)


def _districts(members: Members, folder: Path, threads: int) -> dict[str, District]:
    state = cache(lambda paths: [checksums(list(paths)), large_file_times(list(paths))])
    asked = {
        name: [relative_to(folder, settings.given()), state(tuple(settings.paths()))]
        for name, settings in members.districts.items()
    }
    aims = [aim.model_dump() for aim in (*members.goals, *members.constraints)]
    request = digest(version("forestgis"), list(asked.items()), aims, members.target_gap)
    token = uuid.uuid4().hex
    return {
        name: District(
            settings.with_paths(Path.absolute).overridden({"solver": {"threads": threads}}),
            members.goals,
            members.constraints,
            folder / f"{name}.gpkg",
            request,
            token,
        )
        for name, settings in members.districts.items()
    }


def _settled(crew: Crew, region: Region, target_gap: float) -> Settling:
    model = region.model
    if model.shortfall(nearest := nearest_amounts(model)):
        raise _failure(region, _misses(region, nearest, "can be no nearer than"), True)
    found = priced(crew, region)
    if is_impossible(region, found.bound):
        limits = {
            id(aim.source): aim for aim in reversed(region.aims) if np.isfinite(aim.limits).any()
        }
        dear = {
            id(aim.source) for aim, price in zip(region.aims, found.prices, strict=True) if price
        }
        lines = [f"- {described(aim)}" for key, aim in reversed(limits.items()) if key in dear]
        raise _failure(region, lines, True)
    settling = Settling(crew, region, found, target_gap)
    settling.settle()
    if model.shortfall(settling.amounts):
        lines = _misses(region, settling.amounts, "the nearest plans found have")
        raise _failure(region, lines, is_impossible(region, settling.bound))
    return settling


def _misses(region: Region, amounts: Array, verb: str) -> list[str]:
    rows = np.flatnonzero(region.model.misses(amounts))
    return [missed(region.aims[k], amounts[k], verb) for k in rows]


def _failure(region: Region, lines: list[str], is_proven: bool) -> InfeasibleError:
    head = "No plans were found that meet the region's constraints (not proven impossible):"
    text = "\n  ".join([_PROVEN if is_proven else head, *lines])
    text += "\nEase or remove a constraint" + ("." if is_proven else ", or try another seed.")
    if region.stacked("eases").any():
        text += " Due thinnings were assumed to be made; thin_when_due = false allows more."
    return InfeasibleError(text, is_proven)


def _judged(region: Region, settling: Settling) -> tuple[dict[str, Any], pd.DataFrame]:
    problem, amounts, prices = (
        cast(Problem, region),
        settling.amounts,
        np.append(settling.prices, 0),
    )
    gap = gap_of(problem, amounts, settling.bound, prices)
    assert gap is not None
    is_wide = gap.share > WIDE and (gap.weight > 0.5 or settling.gap > WIDE / 2)
    verdict = gap_sentence(gap, is_wide) if gap.amount else BEST
    if is_wide:
        warn(f"{verdict} Try a smaller target_gap, or more time for each search (time_limit).")
    figures = {"utility": region.model.utility(amounts), "bound": settling.bound}
    figures |= {"gap": settling.gap} | gap_fields(gap)
    return figures | {"verdict": verdict}, goal_table(problem, amounts, prices)


def _written(crew: Crew, settling: Settling, verdict: str, overwrite: bool) -> dict[str, Result]:
    fractions = settling.fractions(np.arange(len(settling.names)))
    questions = {
        name: (settling.plans[name], Share(settling.amounts, part, fraction), verdict, overwrite)
        for name, part, fraction in zip(settling.names, settling.parts, fractions, strict=True)
    }
    return crew.ask("Writing districts", write_district, questions, keep=False)
