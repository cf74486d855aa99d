"""The treatment units and the silvicultural work as lists to work from."""

from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.plan.cuttings import cutting_label
from forestgis.plan.tables import PlanTables
from forestgis.read.crs import reprojected
from forestgis.write import looks, years
from forestgis.write.fields import converted, renamed, shown_summary
from forestgis.write.tables.spreadsheet import write_csv, write_excel
from forestgis.write.work_looks import work_looks

_MORE_LABELS = {
    "years": "Years",
    "calendar_years": "Calendar years",
    "latitude": "Latitude",
    "longitude": "Longitude",
}
_MOST_ROWS = 50_000  # of the sheet by stand; more would be slow to write
# Last in the CSV, so that the other columns keep their places; in Excel, after their kin.
_FOLLOWS = {"calendar_years": "years", "cutting": "treatment", "cutting_areas": "cutting"}


def _rows(plan: PlanTables, layer: gpd.GeoDataFrame) -> pd.DataFrame:
    rows = pd.DataFrame(layer.drop(columns=["geometry", "perimeter_m", "n_units"], errors="ignore"))

    def named(name: Callable[[PlanTables, int], str]) -> pd.Series:
        return layer["period"].map({p: name(plan, p) for p in plan.periods}).astype("string")

    rows.insert(2, "years", named(years.years_from_today))
    if years.has_calendar(plan):
        rows["calendar_years"] = named(years.years_of)
    if "harvest_m3" in rows:
        place = rows.columns.get_loc("harvest_m3") + 1
        rows.insert(place, "harvest_m3_ha", layer["harvest_m3"] / layer["area_ha"])
    rows = converted(plan, rows).round(dict.fromkeys(filter(_is_ours, rows), 0) | {"area_ha": 2})
    if plan.has_shapes:
        points = shapely.get_coordinates(reprojected(layer.representative_point(), 4326).array)
        rows = rows.assign(latitude=points[:, 1].round(5), longitude=points[:, 0].round(5))
    last = [name for name in _FOLLOWS if name in rows]
    return rows[[*rows.columns.drop(last), *last]]


def _by_stand(plan: PlanTables) -> pd.DataFrame:
    """Each stand's own cutting, as those of one treatment unit may differ."""
    parts = []
    for period in plan.periods:
        units = plan.units[plan.units[f"treatment_{period}"] != "none"]
        ids, harvest = units["unit_id"].astype("string"), units.get(f"harvest_{period}", np.nan)
        rows = {
            "period": period,
            "years": years.years_of(plan, period),
            "unit_id": "row " + ids if plan.run.get("row_numbers") else ids,
            "treatment": units[f"treatment_{period}"],
            "cutting": units[f"cutting_{period}"],
            "area_ha": units["area_ha"],
            "harvest_m3": harvest * units["area_ha"],
            "harvest_m3_ha": harvest,
        }
        if plan.has_shapes:
            cuts = plan.treatment_units[plan.treatment_units["period"] == period]
            points = shapely.point_on_surface(units.geometry.to_numpy())
            nearest = shapely.STRtree(cuts.geometry).query_nearest(points, all_matches=False)
            numbers = pd.Series(cuts["number"].to_numpy()[nearest[1]], units.index[nearest[0]])
            rows = {"number": numbers} | rows
        parts.append(pd.DataFrame(rows, units.index))
    table = converted(plan, pd.concat(parts))
    table = table.round({"area_ha": 2, "harvest_m3": 0, "harvest_m3_ha": 0})
    return table.sort_values("number", kind="stable") if plan.has_shapes else table


def _is_ours(column: str) -> bool:
    """The planner may have added columns to a stored plan."""
    return column in _MORE_LABELS or looks.field_label(column) is not None


def _in_words(plan: PlanTables, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.copy()
    for name, kin in _FOLLOWS.items():
        if name in rows and kin in rows:
            column = rows.pop(name)
            rows.insert(rows.columns.get_loc(kin) + 1, name, column)
    if "treatment" in rows:
        words = {look.value: look.label for look in looks.treatment_looks(plan)}
        rows["treatment"] = rows["treatment"].map(words)
        if plan.has_cuttings:
            rows["cutting"] = rows["cutting"].map(cutting_label)
    else:
        words = {look.value: look.label for look in work_looks(plan)}
        rows["work"] = rows["work"].map(lambda work: words.get(work, work))
    shown = plan.display
    return rows.rename(columns=lambda c: looks.field_label(c, shown) or _MORE_LABELS.get(c, c))


def write_worklist(plan: PlanTables, csv: Path) -> None:
    """The workbook and the list of silviculture are named after `csv`."""
    cuts = _rows(plan, plan.treatment_units)
    write_csv(renamed(plan, cuts), csv, for_excel=True)
    periods = shown_summary(plan).round(1)
    sheets = {"Work list": _in_words(plan, cuts), "Periods": periods}
    if work_looks(plan):
        work = _rows(plan, plan.silviculture)
        write_csv(
            renamed(plan, work), csv.with_name(f"{csv.stem}_silviculture.csv"), for_excel=True
        )
        sheets["Silviculture"] = _in_words(plan, work)
    are_stands = plan.settings["units"]["kind"] in ("stands", "segments")
    if plan.has_cuttings and are_stands and 0 < plan.treatment_units["n_units"].sum() <= _MOST_ROWS:
        sheets["Cuttings by stand"] = _in_words(plan, _by_stand(plan))
    write_excel(sheets, csv.with_suffix(".xlsx"))
