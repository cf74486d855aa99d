"""The region's GeoPackage and work list, which take their shapes a district at a time."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from forestgis.errors import InputError
from forestgis.notices import warn
from forestgis.paths import read_only_sqlite, vector_target
from forestgis.plan.tables import PlanTables
from forestgis.region import project, totals
from forestgis.region.edges import Edges
from forestgis.region.written import PATCH_LAYERS, Written
from forestgis.settings.plan_file import relative_to
from forestgis.write.tables.geopackage import storable, write_layers
from forestgis.write.tables.worklist import write_worklist

NUMBERS = ("utility", "bound", "gap", "gap_amount", "gap_share")


def layers_of(
    region: PlanTables, rows: pd.DataFrame, edges: Edges | None, folder: Path
) -> dict[str, pd.DataFrame]:
    """Those of the GeoPackage; the patch layers are as yet empty."""
    layers = {"districts": rows}
    for name in PATCH_LAYERS:
        if (patches := getattr(region, name)) is not None:
            empty = storable(patches).head(0)
            layers[name] = (
                empty if edges is None else gpd.GeoDataFrame(empty, geometry=[], crs=rows.crs)
            )
    if edges is not None and len(edges.strips):
        layers |= {"edge_breaches": edges.breaches, "edge_strips": edges.strips}
    run = region.run | {"settings": relative_to(folder, region.settings)}
    run = {
        k: json.dumps(v, ensure_ascii=False) if isinstance(v, dict) else v for k, v in run.items()
    }
    kinds = dict.fromkeys(NUMBERS, "float") | {"inventory_year": "Int64"}
    layers |= {name: getattr(region, name) for name in ("summary", "goals", "barred", "notices")}
    return layers | {"run": pd.DataFrame([run]).astype(kinds)}


def write_geopackage(
    region: PlanTables, layers: dict[str, pd.DataFrame], districts: list[Written], path: Path
) -> dict[str, Any]:
    """The shapes go in a district at a time. Returns a point in each, for the work list."""
    has_map = isinstance(layers["districts"], gpd.GeoDataFrame)
    points: dict[str, list[Any]] = {name: [] for name in PATCH_LAYERS[:2] if has_map}
    with vector_target(path) as target:
        write_layers(
            layers, Path(target), project.default_styles(region, layers) if has_map else {}
        )
        for district in districts:
            for name in PATCH_LAYERS:
                patches = getattr(district.tables, name)
                if patches is None or patches.empty:
                    continue
                rows = totals.with_district(district.layer(name), district.name)
                pyogrio.write_dataframe(
                    rows, target, name, "GPKG", append=True, promote_to_multi=has_map
                )
                if name in points:
                    points[name].append(rows.representative_point())
    with read_only_sqlite(path) as database:  # GDAL does not report every failure to write
        for name in layers.keys() & PATCH_LAYERS:
            (count,) = database.execute(f"SELECT count(*) FROM {name}").fetchone()
            if count != len(getattr(region, name)):
                raise OSError(f"rows of '{name}' are missing")
    return points


def write_lists(region: PlanTables, points: dict[str, Any], path: Path) -> None:
    """By period, and then by district. The cuttings by stand are in the districts' own lists."""
    listed_layers: dict[str, Any] = {
        "run": region.run | {"settings": region.settings | {"units": {"kind": None}}}
    }
    for name in PATCH_LAYERS[:2]:
        rows = getattr(region, name)
        if rows is not None and points:
            places = pd.concat(points[name]).array if points[name] else []
            rows = gpd.GeoDataFrame(rows, geometry=places, crs=region.forest.crs)
        if rows is not None:
            listed_layers[name] = rows.sort_values("period", kind="stable", ignore_index=True)
    if points:
        listed_layers["units"] = gpd.GeoDataFrame(region.units)
    try:
        write_worklist(replace(region, **listed_layers), path)
    except InputError:
        if not path.exists():
            raise
        warn(f"The region's work list is too long for Excel, and is only in {path.name}.")
