"""The forest's totals, by period and today."""

import numpy as np
import pandas as pd

from forestgis.plan.chosen import Chosen
from forestgis.plan.cuttings import areas_by_kind
from forestgis.schedules.table import SELECTION


def period_summary(chosen: Chosen, cuts: pd.DataFrame, patches: pd.DataFrame) -> pd.DataFrame:
    schedules, area = chosen.problem.schedules, chosen.problem.forest.area_ha
    periods = pd.RangeIndex(1, schedules.horizon.periods + 1, name="period")
    length = float(schedules.horizon.period_length)
    table = pd.DataFrame(
        {"start_year": (periods - 1) * length, "end_year": periods * length}, periods
    )

    def by_period(rows: pd.DataFrame, column: str, how: str) -> pd.Series:
        return rows.groupby("period")[column].agg(how).reindex(periods, fill_value=0)

    for code, name in enumerate(schedules.treatment_names[:3]):
        table[f"{name}_ha" if code else "uncut_ha"] = area @ (chosen.treatment == code)
    table["cut_ha"] = by_period(cuts, "area_ha", "sum").astype(float)
    table["treatment_units"] = by_period(cuts, "area_ha", "count")
    table["mean_treatment_unit_ha"] = by_period(cuts, "area_ha", "mean").astype(float)
    table["largest_opening_ha"] = chosen.largest_openings
    if chosen.old_groups:
        table["old_ha"] = by_period(patches, "area_ha", "sum").astype(float)
        table["old_core_ha"] = by_period(patches, "core_area_ha", "sum").astype(float)
        if not chosen.problem.forest.has_shapes:
            table["old_core_ha"] = np.nan
        table["old_patches"] = by_period(patches, "area_ha", "count")
        table["mean_old_patch_ha"] = by_period(patches, "area_ha", "mean").astype(float)
    for name, values in chosen.values.items():
        column = "mean_age" if name == "age" else name
        while column.lower() in map(str.lower, table.columns):
            column += "_total"
        table[column] = area @ values / (area.sum() if name == "age" else 1)
    later = areas_by_kind(chosen)
    if SELECTION in schedules.treatment_names:
        selected = chosen.treatment == schedules.treatment_names.index(SELECTION)
        later = {"selection_ha": area @ selected} | later
    if (year := schedules.first_year or chosen.problem.forest.inventory_year) is not None:
        later["first_year"] = year + np.floor(table["start_year"].to_numpy()).astype(int)
        later["last_year"] = year + np.ceil(table["end_year"].to_numpy()).astype(int) - 1
    taken = set(map(str.lower, table.columns))  # a table's own variables keep their names
    later = {name: column for name, column in later.items() if name.lower() not in taken}
    return table.assign(**later).reset_index()


def today_summary(chosen: Chosen, patches: pd.DataFrame) -> dict[str, float]:
    today, area = chosen.problem.schedules.today, chosen.problem.forest.area_ha
    known = [
        name
        for name in ("volume", "carbon", "dead_wood")
        if name in today and np.isfinite(today[name]).any()
    ]
    totals: dict[str, float] = {name: float(np.nansum(area * today[name])) for name in known}
    if 0 in chosen.old_groups:
        totals["old_ha"] = float(patches["area_ha"][patches["period"] == 0].sum())
    return totals
