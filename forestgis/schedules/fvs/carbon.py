"""The stand's carbon, from the report of FVS's Fire and Fuels Extension."""

import pandas as pd

from forestgis.arrays import Array
from forestgis.notices import note, warn
from forestgis.schedules.fvs.database import Runs, opened
from forestgis.schedules.fvs.timing import Timeline
from forestgis.schedules.measures import measure_named
from forestgis.settings.fvs import Fvs

_USUAL_UNITS = {"fvs_carbon": "short tons/acre", "fvs_carbon_metric": "t/ha"}
_NUMBERS = ["year", "total_stand_carbon", "total_removed_carbon"]


def carbon_stock(runs: Runs, bounds: Array, options: Fvs) -> Array | None:
    """Case × bound, in t/ha; None unless every case has it."""
    with opened(options.path) as database:
        table = next((name for name in _USUAL_UNITS if name in database.tables), None)
        if table is None:
            return None
        origin = f"{runs.origin}: {database.tables[table]}"
        rows = database.rows(table, ["caseid", *_NUMBERS]).reindex(columns=["caseid", *_NUMBERS])
    case = runs.cases.index.get_indexer(pd.Index(rows["caseid"]))
    rows = rows[_NUMBERS].apply(pd.to_numeric, errors="coerce").assign(case=case)
    year, left, removed = (rows[name] for name in _NUMBERS)
    rows = rows.assign(carbon=left + removed.fillna(0), carbon_left=left)
    rows = rows[(case >= 0) & year.between(0, 9999) & left.between(0, 1e9)]
    if rows["case"].nunique() < len(runs.cases):
        warn(f"{origin} lacks some of the cases, so the plan has no carbon.")
        return None
    unit = options.carbon_unit or _USUAL_UNITS[table]
    (note if options.carbon_unit else warn)(
        f"{origin}: Total_Stand_Carbon was read as {unit}, and as what is left after a cut; it "
        "stays level after its last year. FVS does not record the unit, so check carbon_unit "
        "under [fvs] against the run's CarbCalc keyword."
    )
    rows = rows.drop_duplicates(["case", "year"], keep="last").sort_values(["case", "year"])
    return Timeline(rows, bounds).stock("carbon") * measure_named(unit, origin).factor
