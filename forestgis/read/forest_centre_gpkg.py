"""The Finnish Forest Centre's stand GeoPackages, in the older and the 2026 data model."""

import sqlite3
from pathlib import Path

import geopandas as gpd
import pandas as pd

from forestgis.errors import InputError
from forestgis.notices import warn
from forestgis.paths import read_only_sqlite
from forestgis.read.forest_centre import flat_stands
from forestgis.read.forest_centre_protection import codes_of, protected
from forestgis.read.ids import positions_in

_OF_STANDS = ("treestand", "restriction", "specialfeature", "growthplacedata")
_OF_TREE_STANDS = ("treestratum", "treestandsummary")
_SITE_FIELDS = ["maingroup", "subgroup", "fertilityclass", "soiltype", "drainagestate"]

Tables = dict[str, pd.DataFrame]


def read_tables(path: Path, member: str | None) -> Tables:
    """Empty if the file, or that `member` of a zip, is not the Forest Centre's."""
    try:
        with read_only_sqlite(path, member) as database:
            return _tables_in(database, path)
    except (sqlite3.Error, pd.errors.DatabaseError) as error:
        raise InputError(
            f"{path} cannot be read as a database ({error.__cause__ or error}). Close the "
            "programs that are editing it, or fetch or save it again."
        ) from None


def joined_stands(stands: gpd.GeoDataFrame, found: Tables, origin: str) -> gpd.GeoDataFrame:
    stands = stands.rename(columns=lambda c: "standid" if c.lower() == "standid" else c)
    ids = pd.unique(stands["standid"].dropna())
    tables = {
        name: found.get(name, pd.DataFrame(columns=["standid", "treestandid"]))
        for name in (*_OF_STANDS, *_OF_TREE_STANDS)
    }
    for name in _OF_STANDS:
        position = positions_in(ids, tables[name]["standid"])
        tables[name] = tables[name][position >= 0].assign(standid=ids[position[position >= 0]])
    stands = _with_sites(stands, tables["growthplacedata"])
    stands = protected(stands, tables["restriction"], tables["specialfeature"], origin)
    if "restriction" not in found:
        warn(f"{origin} has no restriction table, so its cutting restrictions are not known.")
    if "treestand" not in found:
        return stands

    states = tables["treestand"].rename(columns={"treestandclass": "type", "treedatadate": "date"})
    states = states.reindex(columns=["treestandid", "standid", "type", "date", "developmentclass"])
    states["type"] = pd.to_numeric(states["type"], errors="coerce")
    strata, summaries = (tables[name] for name in _OF_TREE_STANDS)
    return flat_stands(stands, states, strata, summaries, origin)


def _tables_in(database: sqlite3.Connection, path: Path) -> Tables:
    """Dates stay text: they sort as they are, and may hold a leap second."""
    # From SQLite itself, since real files list tables in gpkg_contents that they lack.
    listing = database.execute("SELECT lower(name) FROM sqlite_master").fetchall()
    columns = {
        name: {row[1].lower() for row in database.execute(f"PRAGMA table_info({name})")}
        for name in ("stand", *_OF_STANDS, *_OF_TREE_STANDS)
        if (name,) in listing
    }
    linked = {name for name in columns if "standid" in columns[name]}
    if "stand" not in linked or not linked & set(_OF_STANDS):
        return {}
    tables = {}
    for name in sorted(columns.keys() - {"stand"}):
        key = "standid" if name in _OF_STANDS else "treestandid"
        if key not in columns[name]:
            raise InputError(
                f"{path}: its table '{name}' has no column {key}, so its rows cannot be given to "
                "the stands. Use the file as it was downloaded, or rename that table."
            )
        rows = pd.read_sql(f"SELECT * FROM {name}", database, dtype_backend="numpy_nullable")
        rows = rows.rename(columns=str.lower)
        if "treestandid" in rows:
            rows["treestandid"] = rows["treestandid"].convert_dtypes().astype(str).str.strip()
        tables[name] = rows
    return tables


def _with_sites(stands: gpd.GeoDataFrame, sites: pd.DataFrame) -> gpd.GeoDataFrame:
    if sites.empty:
        return stands
    sites = sites.reindex(columns=["standid", "growthplacedate", *_SITE_FIELDS])
    sites = sites.sort_values("growthplacedate", na_position="first")
    sites = sites.drop_duplicates("standid", keep="last").set_index("standid")
    return stands.assign(**{f: codes_of(stands["standid"].map(sites[f])) for f in _SITE_FIELDS})
