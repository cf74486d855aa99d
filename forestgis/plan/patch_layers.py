"""Treatment units and old-forest patches as dissolved polygons, or as rows if units have none."""

from collections.abc import Callable
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import listed
from forestgis.plan.chosen import Chosen, group_sums
from forestgis.plan.core_area import CoreAreas
from forestgis.plan.cuttings import kinds_of_groups
from forestgis.threads import ThreadMap
from forestgis.units.coverage import dissolved
from forestgis.units.forest import Forest
from forestgis.units.mesh import Mesh
from forestgis.units.planning_units import with_geometry

_TOTALS = {
    "harvest": "harvest_m3",
    "sawlog": "sawlog_m3",
    "pulpwood": "pulpwood_m3",
    "net_income": "net_income",
}
_MOST_LISTED_STANDS = 40
MESH_FROM_UNITS = 2_000

Dissolve = Callable[[Array], Array]  # from the units' labels to a shape for each label


def dissolver(forest: Forest) -> Dissolve:
    if not forest.has_shapes:
        return lambda labels: np.full(labels.max() + 1, None)
    if len(forest) < MESH_FROM_UNITS:
        return partial(dissolved, forest.solid_shapes)
    return Mesh.of(forest.solid_shapes).dissolved


def treatment_units(chosen: Chosen, dissolve: Dissolve, mapped: ThreadMap) -> gpd.GeoDataFrame:
    forest = chosen.problem.forest
    names = np.array(chosen.problem.schedules.treatment_names, object)
    totals = {new: chosen.values[name] for name, new in _TOTALS.items() if name in chosen.values}

    def of_period(index: int) -> pd.DataFrame:
        labels = chosen.cut_groups[index]
        rows = patch_rows(forest, dissolve, labels, index + 1)
        codes = group_sums(labels, chosen.treatment[:, index]) // rows["n_units"].to_numpy()
        rows.insert(1, "treatment", pd.array(names[codes.astype(np.int64)], "string"))
        rows["harvest_m3"] = np.nan
        for column, amounts in totals.items():
            rows[column] = group_sums(labels, amounts[:, index] * forest.area_ha)
        if _knows_stands(forest):
            rows["stands"] = stand_names(forest, labels)
        return rows if chosen.cutting is None else rows.join(kinds_of_groups(chosen, index))

    return numbered_layer(mapped(of_period, range(len(chosen.cut_groups))), forest)


def core_areas(chosen: Chosen) -> CoreAreas | None:
    """None where there is nothing to measure."""
    forest = chosen.problem.forest
    if forest.has_shapes and any(labels.max() >= 0 for labels in chosen.old_groups.values()):
        return CoreAreas(forest, chosen.problem.rules.edge_width)
    return None


def old_forest_patches(
    chosen: Chosen, dissolve: Dissolve, cores: CoreAreas | None, mapped: ThreadMap
) -> gpd.GeoDataFrame:
    forest = chosen.problem.forest
    groups = chosen.old_groups or {0: np.full(len(forest), -1)}

    def of_period(period: int) -> pd.DataFrame:
        rows = patch_rows(forest, dissolve, groups[period], period)
        if not forest.has_shapes:
            stands = pd.array(_stand_lists(forest, groups[period]), "string")
            return rows.assign(core_area_ha=np.nan, stands=stands)
        core = cores.of(groups[period], rows["shape"].to_numpy()) if cores else 0
        return rows.assign(core_area_ha=np.minimum(core, rows["area_ha"]))

    return numbered_layer(mapped(of_period, groups), forest)


def patch_rows(forest: Forest, dissolve: Dissolve, labels: Array, period: int) -> pd.DataFrame:
    shapes = dissolve(labels)
    return pd.DataFrame(
        {
            "period": np.full(len(shapes), period, np.int32),
            "area_ha": group_sums(labels, forest.area_ha),
            "perimeter_m": shapely.length(shapes),
            "n_units": np.bincount(labels + 1)[1:].astype(np.int32),
            "shape": shapes,
        }
    )


def numbered_layer(periods: list[pd.DataFrame], forest: Forest) -> gpd.GeoDataFrame:
    """Numbered by period, and then from north to south."""
    rows = pd.concat(periods, ignore_index=True)
    north = shapely.bounds(rows["shape"].to_numpy())[:, 3]
    rows = rows.iloc[np.lexsort((-north, rows["period"]))].reset_index(drop=True)
    rows.insert(0, "number", np.arange(1, len(rows) + 1, dtype=np.int32))
    shapes = rows.pop("shape").to_numpy()
    if not forest.has_shapes:
        return rows
    return with_geometry(rows, forest.plane.to_crs(shapes), forest.plane)


def whole_forest(forest: Forest, dissolve: Dissolve) -> gpd.GeoDataFrame:
    row = pd.DataFrame({"area_ha": [forest.area_ha.sum()]})
    if not forest.has_shapes:
        return row
    outline = forest.plane.to_crs(dissolve(np.where(shapely.is_empty(forest.shapes), -1, 0)))
    return with_geometry(row, shapely.orient_polygons(outline), forest.plane)


def _knows_stands(forest: Forest) -> bool:
    return forest.kind == "stands" or forest.parents is not None


def stand_names(forest: Forest, labels: Array) -> pd.Series:
    """The stands of each group; empty for the cells of a raster."""
    if not _knows_stands(forest):
        return pd.Series(None, range(labels.max() + 1), "string")
    names = pd.Series(_stand_lists(forest, labels), dtype="string")
    # Bare row numbers would pass for stand numbers.
    return "row " + names.str.replace(", ", ", row ") if forest.has_row_numbers else names


def _stand_lists(forest: Forest, labels: Array) -> list[str]:
    stands = forest.ids if forest.parents is None else forest.parents.ids[forest.parents.of_unit]
    pairs = pd.DataFrame({"label": labels, "stand": stands})[labels >= 0].drop_duplicates()
    most = _MOST_LISTED_STANDS if forest.has_shapes else len(forest)  # no map shows the rest
    pairs = pairs.sort_values("label", kind="stable")
    ends = np.cumsum(np.bincount(pairs["label"]))
    return [listed(ids, most) for ids in np.split(pairs["stand"].to_numpy(), ends)[:-1]]
