"""The region's one GeoPackage, report, work list and QGIS project, from its districts' plans."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.errors import counted, listed
from forestgis.notices import Notice, collecting, quietly, warn
from forestgis.plan.gap import GAP_FIELDS
from forestgis.plan.tables import PlanTables
from forestgis.read.crs import plane_for
from forestgis.region import project, totals
from forestgis.region.edge_notices import tell_edges, warn_of_overlaps
from forestgis.region.edges import Edges, edges_of
from forestgis.region.files import check_region
from forestgis.region.layers import NUMBERS, layers_of, write_geopackage, write_lists
from forestgis.region.report import write_report
from forestgis.region.written import PATCH_LAYERS, Written
from forestgis.write.staging import staged

__all__ = ["check_region", "write_region"]

_GOAL_COLUMNS = ["kind", "variable", "period", "zone", "asked", "reached", "unit"]


def write_region(
    folder: Path,
    plans: dict[str, Path],
    goals: pd.DataFrame,
    run: dict[str, Any],
    notices: Iterable[Notice] = (),
    overwrite: bool = True,
) -> tuple[PlanTables, list[Path]]:
    """The region as one plan, and its files.

    `run` has the title and, where the districts were planned together, the `utility`, `bound`,
    `gap`, the `GAP_FIELDS` and the `verdict` that tells the gap.
    """
    districts = [Written.read(name, path) for name, path in plans.items()]
    inputs = [*plans.values(), *(path for d in districts for path in d.settings.paths())]
    files = check_region(folder, dict.fromkeys(inputs), overwrite)
    totals.require_one_horizon(districts)
    with collecting() as said:
        crs = None if any(d.outline is None for d in districts) else districts[0].tables.forest.crs
        districts = [district.in_system(crs) for district in districts]
        rows = totals.district_rows(districts)
        edges = None
        if crs is not None:
            rows = gpd.GeoDataFrame(rows, geometry=pd.concat([d.outline for d in districts]).array)
            with quietly():
                plane = plane_for(crs, rows.total_bounds, "The region")
            warn_of_overlaps(districts, plane)
            edges = edges_of(districts, plane)
        of_edges = tell_edges(districts, edges)
        run = _run(districts, run)
        if len(warned := rows["district"][rows["warnings"] > 0]):
            warn(
                f"{counted(len(warned), 'district')} had warnings, which their own reports give: "
                f"{listed(warned)}."
            )
    told = pd.DataFrame(dict.fromkeys([*notices, *said]).keys(), columns=["level", "text"])
    region = _region(districts, rows, edges, goals, run, told.astype("string"))
    layers = layers_of(region, rows, edges, folder)
    # The report is what is staged for, as a GeoPackage there would be taken for a plan's.
    with staged(folder / "region.html", files) as new:
        points = write_geopackage(region, layers, districts, new / "region.gpkg")
        if crs is not None:
            project.write_project(region, layers, new / "region.qgz")
        write_report(region, layers, plans, of_edges, new / "region.html", folder)
        write_lists(region, points, new / "region_worklist.csv")
    return region, [file for file in files if file.exists()]


def _run(districts: list[Written], given: dict[str, Any]) -> dict[str, Any]:
    first = districts[0].tables.run
    run = {key: first.get(key) for key in ("method", "seed", "currency", "simulator_version")}
    run |= dict.fromkeys((*NUMBERS, *GAP_FIELDS)) | {"title": "Forest plan of the region"}
    run |= {"created": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"), "stopped": ""}
    run |= {"bound_note": "", "versions": first["versions"], "districts": len(districts)}
    settings = first["settings"] | {"input": dict(first["settings"]["input"])}
    is_split = settings["input"].pop("district", None) is not None
    if not is_split and len(districts) > 1:
        del settings["input"]
    settings["output"] = {k: v for k, v in settings.get("output", {}).items() if k != "title"}
    # A district's own goals are its share of the region's, which the table of goals has.
    settings = {key: table for key, table in settings.items() if key not in ("goal", "constraint")}
    run |= {"settings": settings, "today": totals.today_of(districts)}
    return run | {"inventory_year": totals.common_year(districts)} | given


def _region(
    districts: list[Written],
    rows: pd.DataFrame,
    edges: Edges | None,
    goals: pd.DataFrame,
    run: dict[str, Any],
    notices: pd.DataFrame,
) -> PlanTables:
    """As one plan, whose patch layers have no shapes, and whose `forest` is only its extent."""
    summary = totals.summary_of(districts, run["inventory_year"] is not None)
    forest = pd.DataFrame({"area_ha": [rows["area_ha"].sum()]})
    if edges is not None:
        crossing = summary["period"].map(edges.largest_ha)
        summary["largest_opening_ha"] = np.fmax(summary["largest_opening_ha"], crossing)
        boxes = shapely.union_all(shapely.envelope(rows.geometry.to_numpy()))
        forest = gpd.GeoDataFrame(forest, geometry=[boxes], crs=rows.crs)
    return PlanTables(
        units=pd.concat([district.tables.units for district in districts], ignore_index=True),
        forest=forest,
        borders=pd.DataFrame(),
        trace=pd.DataFrame(),
        goals=goals if len(goals) else pd.DataFrame(columns=_GOAL_COLUMNS),
        summary=summary,
        notices=notices,
        run=run,
        barred=totals.barred_of(districts),
        **{name: totals.patches_of(districts, name) for name in PATCH_LAYERS},
    )
