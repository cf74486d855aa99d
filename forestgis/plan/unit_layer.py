"""The `units` layer: our columns, then all of the user's."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from forestgis.errors import listed
from forestgis.notices import note
from forestgis.plan.chosen import Chosen
from forestgis.units.forest import Forest
from forestgis.units.load import attributes_of


def bare_units(forest: Forest, more: Mapping[str, Any] | None = None) -> gpd.GeoDataFrame:
    ours = {"unit_id": forest.ids, "area_ha": forest.area_ha, **(more or {})}
    theirs = attributes_of(forest.units)
    theirs.columns = _free_names(list(map(str, theirs.columns)), [*ours, "geometry"])
    table = pd.concat([pd.DataFrame(ours), theirs], axis=1)
    if not forest.has_shapes:
        return table
    return gpd.GeoDataFrame(table, geometry=forest.units.geometry.array, copy=False)


def planned_units(chosen: Chosen, more: Mapping[str, Any] | None = None) -> gpd.GeoDataFrame:
    problem = chosen.problem
    forest, schedules = problem.forest, problem.schedules
    columns: dict[str, Any] = {
        "schedule": schedules.names[chosen.rows],
        "locked": problem.earlier.locked if problem.earlier else np.zeros(len(forest), bool),
    }
    for column, kinds, of_units in (
        ("treatment", schedules.treatment_names, chosen.treatment),
        ("cutting", schedules.cutting_names, chosen.cutting),
    ):
        for period, codes in enumerate(() if of_units is None else of_units.T, 1):
            names = pd.array(kinds, "string[pyarrow]")
            columns[f"{column}_{period}"] = names.take(codes.astype(np.int64))
    for name in ("harvest", "volume", "age", "dead_wood"):
        for period, amounts in enumerate(chosen.values[name].T if name in chosen.values else (), 1):
            columns[f"{name}_{period}"] = amounts.round(3)
    columns |= {f"old_{period}": labels >= 0 for period, labels in chosen.old_groups.items()}
    for name in ("age", "volume", "dead_wood"):
        if name in schedules.today:
            columns[f"start_{name}"] = schedules.today[name].round(3)
    cuttable = forest.inventory["cuttable"].to_numpy()
    columns["cuttable"] = cuttable if schedules.may_cut is None else schedules.may_cut
    columns["productive"] = forest.inventory["productive"].to_numpy()
    columns |= more or {}
    columns |= {f"zone_{name}": member for name, member in problem.members.items()}
    return bare_units(forest, columns)


def _free_names(names: list[str], ours: list[str]) -> list[str]:
    """A GeoPackage does not tell `Area` from `area`."""
    taken, free = {name.lower() for name in ours}, []
    originals = {name.lower() for name in names}
    for name in names:
        new = name
        while new.lower() in taken or (new != name and new.lower() in originals):
            new += "_input"
        taken.add(new.lower())
        free.append(new)
    renamed = [f"{old} → {new}" for old, new in zip(names, free, strict=True) if old != new]
    if renamed:
        note(f"Columns whose names were taken are kept under new ones: {listed(renamed)}.")
    return free
