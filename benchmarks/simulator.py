"""The simulator against the Forest Centre's own figures. Nothing was fitted to them.

python benchmarks/simulator.py
"""

from pathlib import Path

import pandas as pd
from defusedxml import ElementTree
from measure import shared, show

import forestgis as fg

PRESENT, FORECAST, CUTTING = "2", "3", "1"


def own_figures(path: Path) -> pd.DataFrame:
    rows = {}
    for stand in ElementTree.parse(path).iterfind(".//{*}Stand"):
        states = stand.iterfind(".//{*}TreeStandDataDate")
        volumes = {s.get("type"): s.findtext("{*}TreeStandSummary/{*}Volume") for s in states}
        work = {operation.get("mainType") for operation in stand.iterfind(".//{*}Operation")}
        rows[int(stand.get("id"))] = volumes.get(PRESENT), volumes.get(FORECAST), CUTTING in work
    return pd.DataFrame(rows, ["today", "forecast", "cut"]).T.astype(float)


if __name__ == "__main__":
    path = shared("data/stands_fi/central_finland.xml")
    forest = fg.read_stands(path)
    schedules = fg.simulate(forest, fg.Horizon(periods=1, period_length=10))
    figures = own_figures(path).loc[forest.ids].assign(ours_today=schedules.today["volume"])
    figures["ours_later"] = schedules.to_frame().query("schedule == 0")["volume"].to_numpy()
    uncut = (figures["cut"] == 0) & figures["forecast"].notna()
    totals = figures.drop(columns="cut").mul(forest.area_ha, axis=0)
    show("m³ today, all stands", [totals[["today", "ours_today"]].sum()])
    age = forest.inventory["age"].to_numpy()
    groups = {"all": uncut, "under 30 years": uncut & ~(age >= 30), "older": uncut & (age >= 30)}
    rows = pd.DataFrame(
        {"group": g, "stands": m.sum(), **totals[m].sum()} for g, m in groups.items()
    )
    rows["volume ratio"] = rows["ours_later"] / rows["forecast"]
    growth = rows["ours_later"] - rows["ours_today"]
    rows["growth ratio"] = growth / (rows["forecast"] - rows["today"])
    show("m³ after ten years, stands with no proposed cutting", rows)
