"""From input files to a Forest of their own stands or cells."""

from collections.abc import Collection
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, counted
from forestgis.notices import collecting, note
from forestgis.read import forest_centre_gpkg
from forestgis.read.columns import NAMES, match_columns
from forestgis.read.crs import Plane, plane_for
from forestgis.read.forest_centre_xml import read_xml
from forestgis.read.geometry import mended_stands, valid_polygons
from forestgis.read.stand_ids import stand_ids
from forestgis.read.inventory import build_inventory
from forestgis.read.raster import Cells, cells_of_layer, read_cells
from forestgis.read.raster_layers import is_raster
from forestgis.read.vector import read_layer, with_checked_crs
from forestgis.settings.sources import Input, Units
from forestgis.text import plain, require_file
from forestgis.units.coverage import clean_stands, clip_cells
from forestgis.units.forest import Forest
from forestgis.units.lattice import SQUARES, laid_out

_GRID_COLUMNS = {"gridcellid", "laserheight", "laserh"}


def load_forest(
    source: Input,
    layout: Units,
    wanted: Collection[str] = tuple(NAMES),
    frame: gpd.GeoDataFrame | None = None,
) -> Forest:
    """Only the `wanted` attributes are looked for, so that no other column can be in the way."""
    with collecting() as notices:
        boundary = _boundary(source)
        if frame is not None:
            frame = with_checked_crs(frame, source.crs, source.name)
            forest = of_frame(frame, source, layout, wanted, boundary)
        elif is_raster(source):
            forest = _of_cells(read_cells(source, boundary), source, layout, wanted, boundary)
        else:
            forest = of_frame(_read_frame(source, boundary), source, layout, wanted, boundary)
    return replace(forest, notices=tuple(notices))


def of_frame(
    frame: gpd.GeoDataFrame,
    source: Input,
    layout: Units,
    wanted: Collection[str],
    boundary: gpd.GeoSeries | None = None,
) -> Forest:
    frame = frame.reset_index(drop=True)
    names = [str(name) for name in frame.columns if name != frame.geometry.name]
    ids, key = stand_ids(frame[names], source.id_columns, source.name)
    if key == ("unit_id",):
        frame = frame.drop(columns="unit_id")
    if _GRID_COLUMNS & set(map(plain, names)) and (cells := cells_of_layer(frame, ids)):
        return _of_cells(cells, source, layout, wanted, boundary)

    shapes, usable = mended_stands(frame.geometry.to_numpy(), ids, source.name)
    plane = plane_for(frame.crs, frame.total_bounds, source.name)
    if boundary is not None:
        shapes[usable], _ = clip_cells(shapes[usable], boundary.to_crs(frame.crs).union_all())
        outside = usable & (shapely.area(shapes) == 0)
        usable &= ~outside
        _require_forest_inside(bool(usable.any()), source)
        note(f"The stands were cut to the boundary; {outside.sum():,} lie outside it.")
    frame = frame.assign(**{frame.geometry.name: gpd.GeoSeries(shapes, crs=frame.crs)})
    frame, ids = frame[usable].reset_index(drop=True), ids[usable]
    metric = valid_polygons(plane.to_metres(shapes[usable]))
    clean, area = clean_stands(metric, ids, layout.border_tolerance, source.name)
    layout = layout.model_copy(update={"kind": "stands"})
    return _assembled(frame, ids, area, clean, plane, source, layout, wanted)


def _of_cells(
    cells: Cells,
    source: Input,
    layout: Units,
    wanted: Collection[str],
    boundary: gpd.GeoSeries | None,
) -> Forest:
    grid = cells.grid
    plane = plane_for(grid.crs, grid.bounds, source.name)
    squares = shapely.polygons(np.dstack(grid.xy(*SQUARES.corner_points(cells.row, cells.column))))
    outline = None if boundary is None else plane.to_metres(boundary.to_crs(grid.crs).union_all())
    laid = laid_out(SQUARES, cells.row, cells.column, plane.to_metres(squares), outline)
    _require_forest_inside(len(laid.kept) > 0, source)
    geometry = squares[laid.kept]
    geometry[laid.cut] = plane.to_crs(laid.shapes[laid.cut])
    values = cells.values.iloc[laid.kept].reset_index(drop=True)
    frame = with_geometry(values, geometry, plane)
    layout = layout.model_copy(update={"kind": "square"})
    area = shapely.area(laid.shapes)
    ids = cells.ids[laid.kept]
    forest = _assembled(frame, ids, area, laid.shapes, plane, source, layout, wanted)
    return replace(forest, known_borders=laid.borders, grid=grid)


def with_geometry(values: pd.DataFrame, geometry: Array, plane: Plane) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(values, geometry=gpd.array.GeometryArray(geometry, crs=plane.crs))


def _assembled(
    frame: gpd.GeoDataFrame,
    ids: Array,
    area: Array,
    shapes: Array,
    plane: Plane,
    source: Input,
    layout: Units,
    wanted: Collection[str],
) -> Forest:
    area_ha = area / 1e4
    noun = "stand" if layout.kind == "stands" else "cell"
    note(f"{source.name}: {counted(len(ids), noun)}, {area_ha.sum():,.1f} ha, {plane.crs.name}.")
    names = [str(name) for name in frame.columns if name != frame.geometry.name]
    matched = match_columns(names, source.columns, wanted, source.name)
    inventory = build_inventory(frame, matched, ids, area_ha, source)
    return Forest(frame, ids, area_ha, inventory, shapes, plane, source, layout, area_ha, columns=matched)


def _read_frame(source: Input, boundary: gpd.GeoSeries | None) -> gpd.GeoDataFrame:
    path = source.path
    assert path is not None
    require_file(path)
    if path.suffix.lower() == ".xml":
        return read_xml(path, source.crs)
    if source.layer in (None, "stand") and forest_centre_gpkg.is_forest_centre(path):
        return forest_centre_gpkg.read_geopackage(path, source.crs, boundary)
    return read_layer(path, source.layer, source.crs, source.encoding, boundary)


def _boundary(source: Input) -> gpd.GeoSeries | None:
    if source.boundary is None:
        return None
    layer = read_layer(source.boundary, source.boundary_layer, fallback_crs=source.crs)
    shapes = valid_polygons(shapely.force_2d(layer.geometry.to_numpy()))
    if not shapely.area(shapes).any():
        raise InputError(f"{source.boundary} has no polygons. Give the estate as an area.")
    return gpd.GeoSeries([shapely.union_all(shapes)], crs=layer.crs)


def _require_forest_inside(found: bool, source: Input) -> None:
    if not found:
        raise InputError(f"Nothing of {source.name} is inside {source.boundary}. Check both CRSs.")
