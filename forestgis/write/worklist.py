"""The treatment units as a list to work from."""

from pathlib import Path

import pandas as pd
import shapely

from forestgis.plan.tables import PlanTables
from forestgis.read.crs import reprojected
from forestgis.write import looks
from forestgis.write.spreadsheet import write_csv, write_excel

_MORE_LABELS = {
    "years": "Years",
    "harvest_m3_ha": "Harvest (m³/ha)",
    "latitude": "Latitude",
    "longitude": "Longitude",
}


def work_rows(plan: PlanTables) -> pd.DataFrame:
    cuts = plan.treatment_units
    rows = pd.DataFrame(cuts.drop(columns=["geometry", "perimeter_m", "n_units"], errors="ignore"))
    years = {period: looks.years_of(plan, period) for period in plan.periods}
    rows.insert(2, "years", cuts["period"].map(years).astype("string"))
    place = rows.columns.get_loc("harvest_m3") + 1
    rows.insert(place, "harvest_m3_ha", cuts["harvest_m3"] / cuts["area_ha"])
    rows = rows.round(dict.fromkeys(filter(_is_ours, rows), 0) | {"area_ha": 2})
    if not plan.has_shapes:
        return rows
    points = shapely.get_coordinates(reprojected(cuts.representative_point(), 4326).array).round(5)
    return rows.assign(latitude=points[:, 1], longitude=points[:, 0])


def _is_ours(column: str) -> bool:
    """The planner may have added columns to a stored plan."""
    return column in _MORE_LABELS or looks.field_label(column) is not None


def write_worklist(plan: PlanTables, csv: Path, excel: Path) -> None:
    rows = work_rows(plan)
    write_csv(rows, csv, for_excel=True)
    labels = {
        name: looks.field_label(name, plan.run["currency"]) or _MORE_LABELS.get(name, name)
        for name in rows
    }
    treatments = {look.value: look.label for look in looks.treatment_looks(plan)}
    rows = rows.assign(treatment=rows["treatment"].map(treatments)).rename(columns=labels)
    write_excel({"Work list": rows, "Periods": plan.summary.round(1)}, excel)
