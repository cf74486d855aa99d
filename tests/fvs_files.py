"""Made-up FVS databases, small enough to work by hand."""

import sqlite3
from contextlib import closing

import geopandas as gpd
import pandas as pd
import shapely

M3_HA = 0.028316846592 / 0.40468564224  # in a cubic foot an acre
YEARS = (2020, 2030, 2040, 2050)


def case(stand, label, cuts=None, years=YEARS, age=70):
    """It starts at 2,000 and grows 50 a year. `cuts` are shares by year. Age is never reset."""
    rows, volume = [], 2000.0
    for year, following in zip(years, (*years[1:], years[-1]), strict=True):
        cut = volume * (cuts or {}).get(year, 0)
        rows.append((stand, label, year, age + year - years[0], volume, cut))
        volume += 50 * (following - year) - cut
    return pd.DataFrame(rows, columns=["StandID", "MgmtID", "Year", "Age", "stock", "cut"])


def usual_cases(stand, **keys):
    cuts = {"NONE": {}, "CC": {2030: 1}, "THIN": {2020: 0.3}}
    return [case(stand, label, shares, **keys) for label, shares in cuts.items()]


def database(path, cases, table="FVS_Summary2", spell=str):
    rows = pd.concat(
        [one.assign(CaseID=f"{table.replace('2', '')}-{n}") for n, one in enumerate(cases)]
    )
    runs = rows[["CaseID", "StandID", "MgmtID"]].drop_duplicates().assign(SamplingWt=10)
    left = rows["stock"] - rows["cut"]
    if "2" in table:
        after = rows.assign(RmvCode=2, stock=left, cut=0)[rows["cut"] > 0]
        rows = pd.concat([rows.assign(RmvCode=(rows["cut"] > 0) * 1), after])
    else:
        rows["ATBA"] = left / 20
    unit = "CuM" if "Metric" in table else "CuFt"
    rows = rows.assign(BA=rows["stock"] / 20, BdFt=rows["stock"] * 5, RBdFt=rows["cut"] * 5)
    rows = rows.assign(**{f"T{unit}": rows["stock"] * 2, f"RT{unit}": rows["cut"] * 2})
    rows = rows.rename(columns={"stock": f"M{unit}", "cut": f"RM{unit}"}).drop(columns="MgmtID")
    with closing(sqlite3.connect(path)) as file:
        for name, frame in ((table, rows), ("FVS_Cases", runs)):
            frame.rename(columns=spell).to_sql(spell(name), file, index=False, if_exists="append")
    return path


def polygons(**columns):
    """A row of squares of one hectare."""
    count = len(next(iter(columns.values())))
    boxes = [shapely.box(5e5 + 100 * n, 5e6, 5e5 + 100 * n + 100, 5e6 + 100) for n in range(count)]
    return gpd.GeoDataFrame(columns, geometry=boxes, crs=26911)
