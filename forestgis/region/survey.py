"""One pass over a whole source, piece by piece: what its districts hold, and what they share."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, counted
from forestgis.notices import quietly, warn
from forestgis.read.columns import find_column
from forestgis.read.crs import Plane, plane_for, transformed
from forestgis.read.dates import date_column, year_of_data
from forestgis.read.district_cells import centres_in, districts_of_cells, strips_of, values_in
from forestgis.read.district_stands import districts_of_stands, planned_shapes
from forestgis.read.districts import Divider
from forestgis.read.join import joined
from forestgis.read.pieces import pieces_of
from forestgis.read.raster import Rasters
from forestgis.read.stand_ids import naming_columns, stand_ids
from forestgis.settings.plan_file import PlanFile
from forestgis.units.convert import cell_area_of
from forestgis.units.load import attributes_of, load_forest, rows_of_district
from forestgis.units.planning_units import ONE_CLIMATE

BOX = ["west", "south", "east", "north"]
_SUMS = {
    "units": "sum",
    "area": "sum",
    "west": "min",
    "south": "min",
    "east": "max",
    "north": "max",
}
_SAMPLE = 5_000  # cells of a strip, for its latitude


@dataclass
class Survey:
    parts: pd.DataFrame  # by district: units, area (ha), and for a map its box
    marks: pd.DataFrame  # the distinct values in the columns that zones name
    shared: dict[str, Any] = field(default_factory=dict)  # keys of [input.district]
    plane: Plane | None = None
    cells_above: dict[str, int] = field(default_factory=dict)


def survey_table(settings: PlanFile, divider: Divider) -> Survey:
    source = divider.source
    whole = load_forest(source.model_copy(update={"district": None}), settings.units, ())
    rows = whole.units.assign(unit_id=whole.ids)
    each = pd.DataFrame({"units": 1, "area": whole.area_ha})
    parts = each.groupby(np.asarray(rows_of_district(rows, source))).sum()
    return Survey(parts, rows[_zone_columns(settings, rows)], {"year": whole.year_of_data})


def survey_cells(settings: PlanFile, divider: Divider, rasters: Rasters) -> Survey:
    grid, parts, marks, latitudes = rasters.grid, [], [], []
    plane = plane_for(grid.crs, grid.bounds, settings.input.name)
    zones = _zone_columns(settings, pd.DataFrame(columns=[*rasters.bands]))
    t, in_row = grid.transform, np.zeros(grid.shape[0], np.int64)
    half = np.array([abs(t.a) + abs(t.b), abs(t.d) + abs(t.e)]) / 2
    for strip in strips_of(rasters):
        if not len(strip.row):
            continue
        xy = centres_in(strip, rasters)
        in_row += np.bincount(strip.row, minlength=len(in_row))
        names = districts_of_cells(strip, rasters, divider)
        parts.append(_summed(names, abs(t.determinant), np.hstack([xy - half, xy + half])))
        some = np.linspace(0, len(xy) - 1, min(len(xy), _SAMPLE)).round().astype(int)
        latitudes.append(_latitudes(xy[some], plane, np.full(len(some), len(xy) / len(some))))
        values = {name: values_in(strip, rasters, name) for name in zones}
        marks.append(pd.DataFrame(values).drop_duplicates())
    if not parts:
        raise InputError(f"{settings.input.name} has no cells with data. Check boundary and CRS.")
    table, above = _in_hectares(parts, plane), np.append(0, np.cumsum(in_row))
    shared = {"extent": grid.bounds, "latitude": _one_latitude(np.concatenate(latitudes))}
    if cell_area_of(settings.units):
        boxes = plane.to_metres(shapely.box(*table[BOX].to_numpy().T))
        shared["corner"] = tuple(shapely.total_bounds(boxes)[[0, 3]])
    tops = {str(name): grid.window_on(box)[1] for name, box in table[BOX].iterrows()}
    cells_above = {name: int(above[top]) for name, top in tops.items()}
    return Survey(table, pd.concat(marks), shared, plane, cells_above)


def survey_stands(
    settings: PlanFile, divider: Divider, boundary: gpd.GeoSeries | None, on_cells: bool
) -> Survey:
    source = divider.source
    parts, kept, boxes, areas, hulls, extents, blank = [], [], [], [], [], [], 0
    for piece in pieces_of(source, boundary):
        if source.join:
            with quietly():
                piece = joined(piece, source)
        shapes, rows = planned_shapes(piece, boundary), attributes_of(piece)
        area, box, crs = shapely.area(shapes), shapely.bounds(shapes), piece.crs
        names, solid = districts_of_stands(piece, shapes, divider), area > 0
        parts.append(_summed(names[solid], area[solid], box[solid]))
        kept.append(rows[_telling_columns(settings, rows, divider)])
        boxes.append(box[solid])
        areas.append(area)
        extents.append(piece.total_bounds)
        blank += int((~solid).sum())
        if on_cells:
            hulls.append(shapely.convex_hull(shapely.geometrycollections(shapes[solid])))
    if not sum(map(len, boxes)):
        raise InputError(f"{source.name} has no polygons. Is it the right layer and boundary?")
    if blank and boundary is None:
        warn(f"{source.name}: {counted(blank, 'stand')} with no area set aside.")
    rows, box, area = pd.concat(kept, ignore_index=True), np.vstack(boxes), np.concatenate(areas)
    extent = (*np.min(extents, axis=0)[:2], *np.max(extents, axis=0)[2:])
    plane = plane_for(crs, extent, source.name)
    weight = area[area > 0] if on_cells else np.ones(len(box))
    shared = {
        "extent": extent,
        "year": year_of_data(rows[area > 0], area[area > 0], source),
        "latitude": _one_latitude(_latitudes((box[:, :2] + box[:, 2:]) / 2, plane, weight)),
    }
    if on_cells:
        west, _, _, north = shapely.total_bounds(plane.to_metres(np.array(hulls)))
        shared["corner"] = (west, north)
    ids, key = _ids(rows, settings)
    marks = rows if "unit_id" in rows else rows.assign(unit_id=ids)
    return Survey(_in_hectares(parts, plane), marks, shared | {"id": list(key)}, plane)


def _ids(rows: pd.DataFrame, settings: PlanFile) -> tuple[Array, tuple[str, ...]]:
    try:
        return stand_ids(rows, settings.input)
    except InputError:
        if not (settings.fvs and settings.input.id is None):  # polygons may share an FVS stand
            raise
    return np.arange(1, len(rows) + 1), ()


def _zone_columns(settings: PlanFile, rows: pd.DataFrame) -> list[str]:
    given = [zone.column for zone in settings.zones if zone.column and not zone.path]
    found = (find_column(name, map(str, rows), settings.input.name) for name in given)
    return list(dict.fromkeys(filter(None, found)))


def _telling_columns(settings: PlanFile, rows: pd.DataFrame, divider: Divider) -> list[str]:
    """The few that must be seen whole."""
    names, source = list(rows), settings.input
    district = divider.column and find_column(divider.column, names, source.name)
    found = [*naming_columns(names, source), date_column(names, source), district]
    return list(dict.fromkeys(filter(None, [*found, *_zone_columns(settings, rows)])))


def _summed(names: Any, area: Array | float, boxes: Array) -> pd.DataFrame:
    each = pd.DataFrame(boxes, columns=BOX).assign(units=1, area=area)
    sums = each.groupby(names, observed=True).agg(_SUMS)
    return sums.set_axis(sums.index.astype(str))


def _in_hectares(parts: list[pd.DataFrame], plane: Plane) -> pd.DataFrame:
    table = pd.concat(parts).groupby(level=0).agg(_SUMS)
    boxes = shapely.box(*table[BOX].to_numpy().T)
    scale = shapely.area(plane.to_metres(boxes)) / shapely.area(boxes)
    return table.assign(area=table["area"] * scale / 1e4)


def _latitudes(xy: Array, plane: Plane, weight: Array) -> Array:
    return np.column_stack([transformed(xy, plane.crs, 4326)[:, 1], weight])


def _one_latitude(weighted: Array) -> float | None:
    latitude, weight = weighted.T
    return float(np.average(latitude, weights=weight)) if np.ptp(latitude) < ONE_CLIMATE else None
