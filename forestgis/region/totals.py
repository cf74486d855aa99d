"""The districts' tables added up to the region's."""

from typing import Any

import numpy as np
import pandas as pd

from forestgis.errors import InputError, listed
from forestgis.notices import warn
from forestgis.plan.gap import GAP_FIELDS
from forestgis.region.written import Written

_CALENDAR = ["first_year", "last_year"]
_MEANS = {
    "mean_treatment_unit_ha": ("cut_ha", "treatment_units"),
    "mean_old_patch_ha": ("old_ha", "old_patches"),
}
_SUMMED = {"thinning_ha": "thinning_ha", "final_felling_ha": "final_felling_ha"}
_SUMMED |= {"harvest": "harvest_m3", "net_income": "net_income", "npv": "npv"}


def require_one_horizon(districts: list[Written]) -> None:
    first = districts[0]
    if odd := [d.name for d in districts if d.settings.horizon != first.settings.horizon]:
        raise InputError(
            f"The periods of {listed(odd)} are not those of {first.name}, so their plans cannot be "
            "added up. Plan all with the same --periods and --period-length."
        )


def common_year(districts: list[Written]) -> int | None:
    years = {district.tables.run.get("inventory_year") for district in districts}
    names = {y: d.name for d in reversed(districts) if (y := d.tables.run.get("inventory_year"))}
    if len(names) > 1:
        told = listed(f"{year} in {name}" for year, name in sorted(names.items()))
        warn(
            f"The districts' trees were measured in different years ({told}), so their periods "
            "begin in different years. They were added up by the period's number, and the region's "
            "totals have no calendar years. To count all from one year, set inventory_year under "
            "[input]."
        )
    return years.pop() if len(years) == 1 else None


def summary_of(districts: list[Written], has_calendar: bool) -> pd.DataFrame:
    rows = pd.concat([d.tables.summary.assign(_area=d.area_ha) for d in districts])
    if "mean_age" in rows:
        rows["mean_age"] *= rows["_area"] / rows["_area"].sum() * len(districts[0].tables.summary)
    periods = rows.drop(columns="_area").groupby("period")
    table = periods.sum(min_count=1)
    table["largest_opening_ha"] = periods["largest_opening_ha"].max()
    for name in table.columns.intersection(["start_year", "end_year", *_CALENDAR]):
        table[name] = periods[name].first()
    for name, (area, count) in _MEANS.items():
        if name in table:
            table[name] = table[area] / np.maximum(table[count], 1)
    return table.drop(columns=[] if has_calendar else _CALENDAR, errors="ignore").reset_index()


def today_of(districts: list[Written]) -> dict[str, float]:
    rows = pd.DataFrame([district.tables.run["today"] for district in districts])
    return {str(name): float(total) for name, total in rows.dropna(axis=1).sum().items()}


def barred_of(districts: list[Written]) -> pd.DataFrame:
    rows = pd.concat([district.tables.barred for district in districts])
    table = rows.groupby(["effect", "reason"], as_index=False).sum()
    return table.sort_values(["effect", "area_ha"], ascending=[True, False], ignore_index=True)


def with_district(rows: Any, name: str) -> Any:
    """After the columns that say when and what, as the work list begins with those."""
    place = len(rows.columns.intersection(["number", "period", "treatment", "work"]))
    rows = rows.copy()
    rows.insert(place, "district", pd.Series(name, rows.index, "string"))
    return rows


def patches_of(districts: list[Written], layer: str) -> pd.DataFrame | None:
    """Without shapes."""
    parts = [(getattr(district.tables, layer), district.name) for district in districts]
    found = [with_district(rows, name) for rows, name in parts if rows is not None]
    return pd.concat(found, ignore_index=True) if found else None


def district_rows(districts: list[Written]) -> pd.DataFrame:
    """Amounts are those of the whole horizon."""
    table = pd.DataFrame(map(_row_of, districts))
    return table.astype({"gap_variable": "string", "gap_amount": float, "gap_share": float})


def _row_of(district: Written) -> dict[str, Any]:
    plan = district.tables
    summary = plan.summary
    row = {"district": district.name, "area_ha": district.area_ha}
    row |= {"n_units": int(plan.units["n_units"].sum())}
    row |= {ours: summary[name].sum() for name, ours in _SUMMED.items() if name in summary}
    if "volume" in summary:
        row["start_volume_m3"] = plan.run["today"].get("volume", np.nan)
        row["end_volume_m3"] = summary["volume"].iloc[-1]
    row |= {name: plan.run.get(name) for name in GAP_FIELDS}
    return row | {"warnings": int((plan.notices["level"] == "warning").sum())}
