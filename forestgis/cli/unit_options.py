"""The schedules that some units of a written plan may be locked to."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import quietly, warn
from forestgis.pipeline import Stopwatch, forest_of, schedules_of
from forestgis.plan.provenance import changed_inputs
from forestgis.plan.stored import read_tables
from forestgis.plan.tables import PlanTables
from forestgis.problem.allowed import allowed_rows
from forestgis.problem.earlier import match_earlier, places_of
from forestgis.read.ids import positions_in
from forestgis.read.yes_no import is_yes
from forestgis.schedules.table import Schedules
from forestgis.settings.base import validated
from forestgis.settings.plan_file import PlanFile
from forestgis.units.zones import members_of


def options_of(path: Path, unit_ids: list[str]) -> dict[str, Any]:
    """Zones, bars and size limits are heeded, and locks are not. No model is built."""
    plan, watch = PlanTables(**read_tables(path)), Stopwatch()
    asked = positions_in(plan.units["unit_id"], pd.Series(unit_ids))
    if (asked < 0).any():
        unknown = listed(np.array(unit_ids)[asked < 0])
        raise InputError(f"{path} has no units {unknown}. Take the ids from its unit_id column.")
    settings = _settings_of(plan)
    with quietly():
        forest = forest_of(settings, watch)
        members = members_of(forest, settings.zones)
        schedules = schedules_of(settings, forest, watch, members)
        allowed = allowed_rows(forest, schedules, settings.zones, members, settings.rules, None)
        earlier = match_earlier(plan.units.assign(locked=False), forest, schedules, plan.name)
        units = positions_in(places_of(forest, plan.units, plan.name), asked)
    if (units < 0).any():
        gone = listed(np.array(unit_ids)[units < 0])
        raise InputError(f"{settings.input.name} no longer has units {gone}. Plan anew.")
    locked = np.zeros(len(plan.units), bool)
    if "locked" in plan.units:
        locked = is_yes(plan.units["locked"], plan.name)
    answers = []
    for unit, place in zip(units, asked, strict=True):
        first, end = np.searchsorted(allowed, schedules.starts[unit : unit + 2])
        rows = allowed[first:end]
        nearest = earlier.likeness[rows].argmax()
        has_it = not earlier.inexact[unit] and earlier.likeness[rows[nearest]] > -1
        options = _described(schedules, rows, int(nearest) if has_it else None)
        answers.append(
            {
                "unit_id": forest.ids[[unit]].tolist()[0],
                "area_ha": float(forest.area_ha[unit]),
                "locked": bool(locked[place]),
                "current": options[nearest]["schedule"] if has_it else None,
                "schedules": options,
            }
        )
    currency = settings.output.currency or schedules.currency
    return {"periods": schedules.horizon.periods, "currency": currency, "units": answers}


def _settings_of(plan: PlanTables) -> PlanFile:
    settings = validated(PlanFile, plan.settings | {"solver": {}}, plan.name)
    if lost := [path for path in settings.paths() if not path.exists()]:
        raise InputError(
            f"{plan.name} was made from {lost[0]}, which is no longer there, so its schedules "
            "cannot be listed. Put it back, or plan anew."
        )
    if changed := changed_inputs(plan.run["checksums"], settings.paths()):
        warn(f"{listed(changed)} changed after {plan.name} was made; it is used as it is now.")
    return settings


def _described(schedules: Schedules, rows: Array, current: int | None) -> list[dict[str, Any]]:
    """Amounts are per hectare."""
    columns: dict[str, Array | None] = dict.fromkeys(("cuttings", "harvest", "npv"))
    columns["schedule"] = schedules.names[rows]
    columns["treatments"] = np.array(schedules.treatment_names)[schedules.treatment[rows]]
    columns["current"] = np.arange(len(rows)) == current
    if schedules.cutting is not None:
        columns["cuttings"] = np.array(schedules.cutting_names)[schedules.cutting[rows]]
    if "harvest" in schedules.values:
        columns["harvest"] = schedules.at("harvest", rows).astype(float).round(2)
    if "npv" in schedules.values:
        columns["npv"] = schedules.at("npv", rows).astype(float).sum(axis=1).round(2)
    lists = [[None] * len(rows) if c is None else c.tolist() for c in columns.values()]
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]
