"""Which units lie in a zone."""

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.codes import is_marked
from forestgis.read.columns import column_named
from forestgis.read.geometry import polygons_of
from forestgis.read.ids import positions_in
from forestgis.read.vector import read_layer
from forestgis.settings.aims import Zone
from forestgis.units.forest import Forest


def zone_members(forest: Forest, zone: Zone) -> Array:
    if zone.path is None:
        member = _selected(forest.units, zone, forest.source.name)
        if zone.buffer:
            member = member | _overlapping(forest, forest.solid_shapes[member], zone)
    else:
        layer = read_layer(zone.path, zone.layer, zone.crs, fallback_crs=forest.source.crs)
        if zone.column:
            layer = layer[_selected(layer, zone, str(zone.path))]
        shapes = shapely.force_2d(layer.geometry.dropna().to_crs(forest.plane.crs).to_numpy())
        shapes = shapely.make_valid(forest.plane.to_metres(shapes))
        if not zone.buffer and (shapely.get_dimensions(shapes) < 2).any():
            raise InputError(
                f"{zone.path} has lines or points, which cover no area. Give zone '{zone.name}' "
                "a buffer in metres."
            )
        member = _overlapping(forest, shapes, zone)
    if member.any():
        area = figure(forest.area_ha[member].sum())
        note(f"Zone '{zone.name}': {counted(member.sum(), 'unit')}, {area} ha.")
    else:
        warn(f"Zone '{zone.name}' holds no unit. Check its values, its buffer and its CRS.")
    return member


def _selected(rows: pd.DataFrame, zone: Zone, origin: str) -> Array:
    column = rows[column_named(str(zone.column), map(str, rows.columns), origin)]
    if zone.values is None:
        return is_marked(column)
    found = positions_in(pd.unique(pd.Series(zone.values).astype(str)), column) >= 0
    if not found.any():
        raise InputError(
            f"{origin}: column '{column.name}' has none of the values of zone '{zone.name}' "
            f"({listed(zone.values)}). It holds {listed(column.dropna().unique())}."
        )
    return found


def _overlapping(forest: Forest, shapes: Array, zone: Zone) -> Array:
    # An unbuffered zone is often drawn along stand borders, and is no more exact than they are.
    width = zone.buffer or -forest.layout.border_tolerance / 2
    shapes = shapes[shapely.dwithin(shapes, shapely.envelope(forest.outline), zone.buffer)]
    area = shapely.buffer(shapely.union_all(shapes), width)
    shapely.prepare(area)
    units = forest.solid_shapes
    share = shapely.covers(area, units).astype(float)
    partly = shapely.intersects(area, units) & (share == 0)
    common = polygons_of(shapely.intersection(units[partly], area))
    share[partly] = shapely.area(common) / shapely.area(units[partly])
    return np.asarray(share >= max(zone.min_overlap, 1e-9))
