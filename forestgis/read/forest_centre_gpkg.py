"""The Finnish Forest Centre's stand GeoPackages, in the older and the 2026 data model."""

import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import pandas as pd

from forestgis.read.forest_centre import flat_stands
from forestgis.read.vector import read_layer

_TABLES = ("treestand", "treestratum", "treestandsummary", "restriction", "growthplacedata")
_SITE_FIELDS = ["maingroup", "subgroup", "fertilityclass", "soiltype", "drainagestate"]
_CUTTING_RESTRICTION = 1


def is_forest_centre(path: Path) -> bool:
    try:
        return path.suffix.lower() == ".gpkg" and {"stand", "treestand"} <= _table_names(path)
    except sqlite3.Error:
        return False


def read_geopackage(path: Path, crs: str | None, within: gpd.GeoSeries | None) -> gpd.GeoDataFrame:
    stands = read_layer(path, "stand", crs, within=within)
    tables = _read_tables(path)
    key = stands["standid"].astype(str)
    if not tables["growthplacedata"].empty:
        sites = tables["growthplacedata"].reindex(
            columns=["standid", "growthplacedate", *_SITE_FIELDS]
        )
        sites = sites.sort_values("growthplacedate", na_position="first")
        sites = sites.drop_duplicates("standid", keep="last").set_index("standid")
        for field in _SITE_FIELDS:
            stands[field] = _codes(key.map(sites[field]))
    stands["cuttingrestriction"] = key.map(_restrictions(tables["restriction"])).astype("Int64")

    states = tables["treestand"].rename(columns={"treestandclass": "type", "treedatadate": "date"})
    states = states.reindex(columns=["treestandid", "standid", "type", "date"])
    states["type"] = pd.to_numeric(states["type"], errors="coerce")
    strata, summaries = (_living(tables[name]) for name in ("treestratum", "treestandsummary"))
    flat = flat_stands(stands.assign(standid=key), states, strata, summaries, path.name)
    return flat.assign(standid=stands["standid"].to_numpy())


def _connect(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True))


def _table_names(path: Path) -> set[str]:
    """From SQLite itself, since real files list tables in gpkg_contents that they lack."""
    with _connect(path) as database:
        return {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}


def _read_tables(path: Path) -> dict[str, pd.DataFrame]:
    """Dates stay text: they sort as they are, and may hold a leap second."""
    tables = {name: pd.DataFrame(columns=["standid", "treestandid"]) for name in _TABLES}
    with _connect(path) as database:
        for name in _table_names(path) & set(_TABLES):
            rows = pd.read_sql(f"SELECT * FROM {name}", database, dtype_backend="numpy_nullable")
            rows = rows.rename(columns=str.lower)
            keys = rows.columns.intersection(["standid", "treestandid"])
            tables[name] = rows.astype(dict.fromkeys(keys, str))
    return tables


def _codes(column: pd.Series) -> pd.Series:
    codes = pd.to_numeric(column, errors="coerce").astype(float)
    return codes.where(codes >= 0).astype("Int64")


def _living(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~(_codes(rows["deadtreetype"]).fillna(0) > 0)] if "deadtreetype" in rows else rows


def _restrictions(rows: pd.DataFrame) -> pd.Series:
    """The highest cutting restriction of each stand. Other types restrict silviculture."""
    if "restrictiontype" in rows:
        rows = rows[_codes(rows["restrictiontype"]).fillna(0) == _CUTTING_RESTRICTION]
        rows = rows.assign(cuttingrestriction=rows["restrictioncode"])
    rows = rows.reindex(columns=["standid", "cuttingrestriction"])
    return _codes(rows["cuttingrestriction"]).groupby(rows["standid"]).max()
