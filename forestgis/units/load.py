"""From input files to a Forest of their own stands or cells."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, counted
from forestgis.notices import collecting, note, quietly, warn
from forestgis.read.columns import NAMES, find_column
from forestgis.read.crs import Plane, plane_for, reprojected
from forestgis.read.dates import year_of_data
from forestgis.read.district_cells import read_district_cells
from forestgis.read.district_stands import read_district
from forestgis.read.districts import Divider, require_units
from forestgis.read.forest_centre_files import read_forest_centre, with_habitats
from forestgis.read.geometry import mended_stands, valid_polygons
from forestgis.read.inventory import build_inventory, inventory_year
from forestgis.read.join import joined
from forestgis.read.layers import CHOOSE_LAYER
from forestgis.read.pieces import ROW
from forestgis.read.raster import Cells, cells_of_layer, read_cells
from forestgis.read.raster_layers import is_raster
from forestgis.read.stand_ids import FID, is_stand_number, stand_ids, uses_fid
from forestgis.read.unit_table import areas_in, is_unit_table, read_unit_table
from forestgis.read.vector import read_layer, with_checked_crs
from forestgis.settings.sources import Input, Units
from forestgis.text import plain, require_file
from forestgis.units.borders import NO_BORDERS
from forestgis.units.coverage import clean_stands, clip_cells
from forestgis.units.forest import Forest
from forestgis.units.given_borders import with_given_borders
from forestgis.units.lattice import SQUARES, cell_shapes, laid_out
from forestgis.units.planning_units import with_geometry

_GRID_COLUMNS = {"gridcellid", "laserheight", "laserh"}


def load_forest(
    source: Input,
    layout: Units,
    wanted: Collection[str] = tuple(NAMES),
    frame: pd.DataFrame | None = None,
    spoken_for: Collection[str] = (),
    borders: pd.DataFrame | None = None,
) -> Forest:
    """Only the `wanted` attributes are looked for, so that no other column can be in the way.

    `spoken_for` are columns whose meaning the plan file gives elsewhere, as in a zone.
    """
    with collecting() as notices:
        if is_unit_table(source) if frame is None else not isinstance(frame, gpd.GeoDataFrame):
            forest = _of_table(read_unit_table(source) if frame is None else frame, source, layout)
        else:
            forest = _of_map(frame, source, layout)
        if not wanted and layout.kind not in (None, forest.kind):
            wanted = _for_new_units(forest, spoken_for)
        forest = with_given_borders(_with_inventory(forest, wanted, spoken_for), borders)
    return replace(forest, notices=tuple(notices))


def of_areas(rows: pd.DataFrame, ids: Array, area: Array, source: Input, layout: Units) -> Forest:
    """Units with no shapes, and as yet no neighbours."""
    layout = layout.model_copy(update={"kind": "stands"})
    shapes = np.full(len(ids), None)
    forest = Forest(rows, ids, area, pd.DataFrame(), shapes, None, source, layout, area)
    return replace(forest, known_borders=NO_BORDERS)


def of_frame(
    frame: gpd.GeoDataFrame, source: Input, layout: Units, wanted: Collection[str]
) -> Forest:
    return _with_inventory(_of_stands(frame, source, layout, None), wanted, ())


def attributes_of(frame: gpd.GeoDataFrame) -> pd.DataFrame:
    shapes = [frame.geometry.name] if isinstance(frame, gpd.GeoDataFrame) else []
    return pd.DataFrame(frame.drop(columns=shapes)).rename(columns=str)


def rows_of_district(rows: pd.DataFrame, source: Input) -> pd.Categorical:
    divider = Divider(source)
    if divider.column is None:
        raise InputError(
            f"{source.name} is a table without geometry, so only a column can split it. Give "
            "--districts the column that names each row's district."
        )
    return divider.by_column(rows)


def _of_table(rows: pd.DataFrame, source: Input, layout: Units) -> Forest:
    if rows.empty:
        raise InputError(f"{source.name} has no data rows. Is it the right table?")
    rows = rows.reset_index(drop=not set(rows.index.names) - {None, *rows.columns})
    rows = _with_index(rows.rename(columns=str), source)
    rows = joined(rows, source) if source.join else rows
    ids, key = stand_ids(rows, source)
    area, column = areas_in(rows, ids, source)
    if source.district:
        ours = rows_of_district(rows, source) == source.district.name
        require_units(ours.sum(), source)
        rows, ids, area = rows[ours].reset_index(drop=True), ids[ours], area[ours]
    spent = [name for name in ("unit_id", "area_ha") if (name,) in (key, (column,))]
    source = source.model_copy(update={"area": column})
    forest = replace(of_areas(rows.drop(columns=spent), ids, area, source, layout), id_columns=key)
    if source.boundary:
        forest.require_shapes("A boundary", "Remove it, and leave the other rows out of the table.")
    if layout.neighbour_distance:
        forest.require_shapes(
            "neighbour_distance", "Remove it, and list such pairs in the table of neighbours."
        )
    return forest


def _of_map(frame: gpd.GeoDataFrame | None, source: Input, layout: Units) -> Forest:
    boundary = boundary_of(source)
    if source.area:
        warn(f"{source.name} has shapes, so its areas were measured, and '{source.area}' not used.")
    if frame is None and is_raster(source):
        if source.join:
            raise InputError(f"{source.name} is a raster, and has no stands for join to match.")
        cells = (read_district_cells if source.district else read_cells)(source, boundary)
        return _of_cells(cells, source, layout, boundary)
    if source.district:
        if frame is not None:
            raise InputError("A district is read from a file. Of a frame, give only its rows.")
        frame = read_district(source, boundary)
    elif frame is None:
        frame = _read_frame(source, boundary)
    else:
        frame = with_checked_crs(_with_index(frame, source), source.crs, source.name)
    if source.join:
        frame = joined(frame, source)
    return _of_stands(with_habitats(frame, source.name), source, layout, boundary)


def _of_stands(
    frame: gpd.GeoDataFrame, source: Input, layout: Units, boundary: gpd.GeoSeries | None
) -> Forest:
    frame = frame.reset_index(drop=True)
    places = frame.pop(ROW).to_numpy() if ROW in frame else np.arange(1, len(frame) + 1)
    ids, key = stand_ids(attributes_of(frame), source)
    ids = ids if key else places
    if key == ("unit_id",):
        frame = frame.drop(columns="unit_id")
    if _GRID_COLUMNS & set(map(plain, frame.columns)) and (cells := cells_of_layer(frame, ids)):
        return replace(_of_cells(cells, source, layout, boundary), id_columns=key)

    whole, usable = mended_stands(frame.geometry.to_numpy(), ids, source.name)
    plane = _plane(frame.crs, frame.total_bounds, source)
    shapes, cut = whole.copy(), np.zeros(len(frame), bool)
    if boundary is not None:
        outline = reprojected(boundary, frame.crs).union_all()
        shapes[usable], cut[usable] = clip_cells(whole[usable], outline)
        outside = usable & (shapely.area(shapes) == 0)
        usable &= ~outside
        _require_forest_inside(bool(usable.any()), source)
        note(f"The stands were cut to the boundary; {outside.sum():,} lie outside it.")
    frame = frame.assign(**{frame.geometry.name: gpd.GeoSeries(shapes, crs=frame.crs)})
    frame, ids, cut = frame[usable].reset_index(drop=True), ids[usable], cut[usable]
    metric = valid_polygons(plane.to_metres(shapes[usable]))
    clean, area = clean_stands(metric, ids, layout.border_tolerance, source.name)
    unclipped = area.copy()
    unclipped[cut] = shapely.area(plane.to_metres(whole[usable][cut]))
    by_stand_number = source.id is None and bool(key) and is_stand_number(key[0])
    return Forest(
        frame,
        ids,
        area / 1e4,
        pd.DataFrame(),
        clean,
        plane,
        source,
        layout.model_copy(update={"kind": "stands"}),
        unclipped / 1e4,
        id_columns=key,
        row_numbers=places[usable] if by_stand_number else None,
    )


def _of_cells(cells: Cells, source: Input, layout: Units, boundary: gpd.GeoSeries | None) -> Forest:
    grid = cells.grid
    plane = _plane(grid.crs, grid.bounds, source)
    squares = cell_shapes(*grid.xy(*SQUARES.corner_points(cells.row, cells.column)))
    outline = None
    if boundary is not None:
        outline = plane.to_metres(reprojected(boundary, grid.crs).union_all())
    metric = plane.to_metres(squares)
    laid = laid_out(SQUARES, cells.row, cells.column, metric, outline)
    _require_forest_inside(len(laid.kept) > 0, source)
    geometry = squares[laid.kept]
    geometry[laid.cut] = plane.to_crs(laid.shapes[laid.cut])
    return Forest(
        with_geometry(cells.values.iloc[laid.kept].reset_index(drop=True), geometry, plane),
        cells.ids[laid.kept],
        shapely.area(laid.shapes) / 1e4,
        pd.DataFrame(),
        laid.shapes,
        plane,
        source,
        layout.model_copy(update={"kind": "square"}),
        shapely.area(metric[laid.kept]) / 1e4,
        known_borders=laid.borders,
        grid=grid,
    )


def _plane(crs: pyproj.CRS, bounds: Any, source: Input) -> Plane:
    """Every district is measured on the plane of the whole."""
    return plane_for(crs, (source.district and source.district.extent) or bounds, source.name)


def _for_new_units(forest: Forest, spoken_for: Collection[str]) -> tuple[str, ...]:
    """Every attribute if they can be read, since only then are they averaged and bars kept."""
    try:
        with quietly():
            _with_inventory(forest, NAMES, spoken_for)
    except InputError as error:
        warn(f"{error} Until then, each new unit only copies the columns of one old unit.")
        return ()
    return tuple(NAMES)


def _with_inventory(forest: Forest, wanted: Collection[str], spoken_for: Collection[str]) -> Forest:
    source, table = forest.source, attributes_of(forest.units)
    size = counted(len(forest), "stand" if forest.kind == "stands" else "cell")
    place = forest.plane.crs.name if forest.has_shapes else "no geometry"
    note(f"{source.name}: {size}, {forest.area_ha.sum():,.1f} ha, {place}.")
    used = [find_column(name, table, source.name) or name for name in spoken_for]
    inventory, columns = build_inventory(
        table, forest.ids, forest.area_ha, forest.unclipped_area_ha, source, wanted, used
    )
    if "origin_year" in columns:  # stored with the plan, so that a check next year agrees with it
        source = source.model_copy(update={"inventory_year": inventory_year(source)})
    year = year_of_data(table, forest.area_ha, source)
    return replace(forest, inventory=inventory, columns=columns, source=source, year_of_data=year)


def _read_frame(source: Input, boundary: gpd.GeoSeries | None) -> gpd.GeoDataFrame:
    path = source.path
    assert path is not None
    require_file(path)
    frame = read_forest_centre(path, source.layer, source.crs, boundary, uses_fid(source))
    if frame is None:
        frame = read_layer(
            path, source.layer, source.crs, source.encoding, boundary, with_fid=uses_fid(source)
        )
    return _with_index(frame, source)


def _with_index(frame: gpd.GeoDataFrame, source: Input) -> gpd.GeoDataFrame:
    """A frame may hold its ids in its index. Without feature ids, `fid` counts the rows."""
    named = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(named) if set(named) & set(source.id_columns) else frame
    if uses_fid(source) and FID not in map(plain, frame.columns):
        return frame.assign(**{FID: np.arange(1, len(frame) + 1)})
    return frame


def boundary_of(source: Input) -> gpd.GeoSeries | None:
    if source.boundary is None:
        return None
    try:
        layer = read_layer(source.boundary, source.boundary_layer, fallback_crs=source.crs)
    except InputError as error:
        remedy = 'Choose one with boundary_layer = "…" under [input] in a plan file.'
        raise InputError(str(error).replace(CHOOSE_LAYER, remedy)) from None
    shapes = valid_polygons(shapely.force_2d(layer.geometry.to_numpy()))
    if not shapely.area(shapes).any():
        raise InputError(f"{source.boundary} has no polygons. Give the estate as an area.")
    return gpd.GeoSeries([shapely.union_all(shapes)], crs=layer.crs)


def _require_forest_inside(found: bool, source: Input) -> None:
    if not found:
        raise InputError(f"Nothing of {source.name} is inside {source.boundary}. Check both CRSs.")
