"""One source's districts, each planned by itself, and summed up as a region."""

from pathlib import Path
from typing import Any

import pandas as pd

from forestgis.notices import collecting, note, warn
from forestgis.region.members import split_source
from forestgis.region.outputs import check_region, write_region
from forestgis.settings.aims import Goal
from forestgis.settings.plan_file import Overrides
from forestgis.study.batch import plan_each
from forestgis.study.store import KEPT


def plan_apart(
    sources: list[Path],
    folder: Path,
    shared: Path | None,
    overrides: Overrides,
    splitting: dict[str, Any],
    overwrite: bool,
    scheduler: str | None,
    workers: int | None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `plan_estates`."""
    with collecting() as notices:
        whole, districts = split_source(sources, shared, overrides, splitting)
        if whole.constraints or not all(map(_has_no_amount, whole.goals)):
            warn(
                "Each district is held to the goals and constraints by itself, with their whole "
                "amounts. Add --together if they are meant for the sum of the districts."
            )
    replaces = overwrite or (folder / KEPT / "study-batch").exists()
    files = check_region(folder, whole.paths(), replaces)
    table, shown = plan_each(
        dict(districts), whole.paths(), folder, None, {}, overwrite, scheduler, workers
    )
    if not table["exit_status"].any():
        plans = {name: folder / f"{name}.gpkg" for name in districts}
        run = {"title": whole.output.title or f"Regional plan: {whole.input.title}"}
        _, files = write_region(folder, plans, pd.DataFrame(), run, notices, replaces)
        note(f"The districts are summed up in {', '.join(file.name for file in files)}.")
    else:
        stale = " The region's files in the folder are of an earlier run."
        warn(
            "The districts were not summed up as a region, since some have no plan."
            + stale * any(file.exists() for file in files)
        )
    return table, shown


def _has_no_amount(goal: Goal) -> bool:
    return goal.direction is not None
