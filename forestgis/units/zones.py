"""Which units lie in a zone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.columns import column_named
from forestgis.read.crs import Plane, reprojected
from forestgis.read.geometry import polygons_of
from forestgis.read.ids import positions_in, tidy_ids
from forestgis.read.vector import read_layer
from forestgis.read.yes_no import answers, is_yes
from forestgis.settings.aims import Zone
from forestgis.settings.sources import Input
from forestgis.units.forest import Forest
from forestgis.units.overlap import reaching

_MOST_VALUES = 20


def members_of(forest: Forest, zones: Sequence[Zone]) -> dict[str, Array]:
    names = [zone.name.lower() for zone in zones]
    repeated = {zone.name for zone in zones if names.count(zone.name.lower()) > 1}
    if repeated:
        raise InputError(f"Two zones are named {listed(sorted(repeated))}. Rename one.")
    return {zone.name: zone_members(forest, zone) for zone in zones}


def zone_members(forest: Forest, zone: Zone) -> Array:
    remedy = "Check its column and values."
    if zone.path or zone.buffer:
        forest.require_shapes(
            f"Zone '{zone.name}', with its {'path' if zone.path else 'buffer'},",
            "Mark its units in a column of the table, and give only column and values.",
        )
    if zone.path is None:
        member = _by_column(forest, zone)
        if zone.buffer:
            member = member | _overlapping(forest, forest.solid_shapes[member], zone)
    else:
        shapes = _shapes(forest, zone)
        member = _overlapping(forest, shapes, zone)
        if len(shapes) and not member.any():
            distance = shapely.distance(shapes, forest.outline).min()
            remedy = (
                f"Its nearest shape is {figure(distance)} m from the forest. Check its path, "
                "layer, crs, buffer and min_overlap."
            )
    if member.any():
        area = figure(forest.area_ha[member].sum())
        free = " It has no allow = […], so it bars no cutting." if zone.allow is None else ""
        note(f"Zone '{zone.name}': {counted(member.sum(), 'unit')}, {area} ha.{free}")
    elif forest.source.district:
        note(f"Zone '{zone.name}' holds no unit of this district.")
    else:
        effect = "" if zone.allow is None else ", so it protects nothing from cutting"
        warn(f"Zone '{zone.name}' holds no unit{effect}. {remedy}")
    return member


def _by_column(forest: Forest, zone: Zone) -> Array:
    """A limit on cutting holds for the whole stand, also where a cell's centre lies outside it."""
    origin, stands = forest.source.name, forest.made_from or forest
    is_part = forest.source.district is not None
    if zone.column == "unit_id" and "unit_id" not in forest.units:
        return selected(pd.DataFrame({"unit_id": forest.ids}), zone, origin, is_part)

    def marks(rows: pd.DataFrame) -> Array:
        named = rows if stands is forest else rows.assign(parent_stand=stands.ids)
        return selected(named, zone, origin, is_part)

    if zone.allow is None or zone.min_overlap:
        return selected(forest.units, zone, origin, is_part)
    return reaching(forest, marks)


def zone_shapes(zone: Zone, plane: Plane, source: Input) -> tuple[Array, pd.Index]:
    """The zone's valid shapes, in metres, and their rows in its layer."""
    assert zone.path is not None
    layer = read_layer(zone.path, zone.layer, zone.crs, fallback_crs=source.crs)
    layer = layer.reset_index(drop=True)
    if zone.column:
        layer = layer[selected(layer, zone, str(zone.path))]
    blank = shapely.get_num_coordinates(layer.geometry.to_numpy()) == 0
    if blank.any():
        warn(
            f"{zone.path}: rows {listed(layer.index[blank] + 1)} have no shape, so their land is "
            f"not in zone '{zone.name}'. Draw them in."
        )
    layer = layer[~blank]
    shapes = reprojected(layer.geometry.force_2d(), plane.crs).to_numpy()
    shapes = plane.to_metres(shapes)
    broken = ~shapely.is_valid(shapes)
    # The default method would make a hole where two parts of one shape overlap.
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    if broken.any():
        warn(f"{zone.path}: invalid shapes repaired in rows {listed(layer.index[broken] + 1)}.")
    return shapes, layer.index


def _shapes(forest: Forest, zone: Zone) -> Array:
    shapes, index = zone_shapes(zone, forest.plane, forest.source)
    if zone.buffer:
        return shapes
    flat = shapely.area(shapes) == 0
    if flat.any():
        raise InputError(
            f"{zone.path} has lines or points, which cover no area (rows "
            f"{listed(index[flat] + 1)}). Give zone '{zone.name}' a buffer in metres."
        )
    parts, owner = shapely.get_parts(shapes, return_index=True)
    near = shapely.intersects(parts, shapely.envelope(forest.outline))
    thin = shapely.is_empty(shapely.buffer(parts[near], _margin(forest)))
    if thin.any():
        rows = listed(np.unique(index[owner[near][thin]]) + 1)
        warn(
            f"{zone.path}: shapes or parts in rows {rows} are narrower than border_tolerance, and "
            f"put no unit in zone '{zone.name}' by themselves. Give the zone a buffer in metres."
        )
    return shapes


def selected(rows: pd.DataFrame, zone: Zone, origin: str, is_part: bool = False) -> Array:
    """`is_part` where the rows are a district's, which need not have each of the zone's values."""
    column = rows[column_named(str(zone.column), map(str, rows.columns), origin)]
    if zone.values is None:
        remedy = f"Write yes or no, or list those that are in zone '{zone.name}' as values = […]."
        return is_yes(column, origin, remedy)
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    matches = [_holds(pd.Series(distinct), value) for value in zone.values]
    pairs = zip(zone.values, matches, strict=True)
    unmatched = [f"'{value}'" for value, hit in pairs if not (hit.any() or is_part)]
    held = f"It holds {listed(column.dropna().unique(), _MOST_VALUES) or 'nothing'}."
    if len(unmatched) == len(zone.values):
        raise InputError(
            f"{origin}: column '{column.name}' has none of the values of zone '{zone.name}' "
            f"({listed(unmatched, len(unmatched))}). {held}"
        )
    if unmatched:
        warn(
            f"Zone '{zone.name}': nothing in column '{column.name}' of {origin} matches "
            f"{listed(unmatched, len(unmatched))}. {held}"
        )
    return np.asarray(np.any(matches, axis=0)[codes])


def _holds(cells: pd.Series, value: str | float) -> Array:
    """Regardless of case and white space. A tick box matches any way of saying yes or no."""
    if pd.api.types.infer_dtype(cells) == "boolean":
        return np.asarray(answers(cells.astype("Float64"))[0] == answers(pd.Series([value]))[0])
    if not pd.api.types.is_numeric_dtype(cells):
        cells = _folded(pd.Series(tidy_ids(cells)))
    wanted = _folded(pd.Series([value])) if isinstance(value, str) else [value]
    return np.asarray(positions_in(wanted, cells) == 0)


def _folded(text: pd.Series) -> pd.Series:
    letters = text.astype(str).str.normalize("NFKC").str.casefold()
    return letters.str.replace("[\\s\u200b\ufeff]", "", regex=True)


def _margin(forest: Forest) -> float:
    """An unbuffered zone is often drawn along stand borders, and is no more exact than they are."""
    return -forest.layout.border_tolerance / 2


def _overlapping(forest: Forest, shapes: Array, zone: Zone) -> Array:
    shapes = shapes[shapely.dwithin(shapes, shapely.envelope(forest.outline), zone.buffer)]
    area = shapely.buffer(shapely.union_all(shapes), zone.buffer or _margin(forest))
    shapely.prepare(area)
    units = forest.solid_shapes
    share = shapely.covers(area, units).astype(float)
    partly = shapely.intersects(area, units) & (share == 0)
    common = polygons_of(shapely.intersection(units[partly], area))
    share[partly] = shapely.area(common) / shapely.area(units[partly])
    member = np.asarray(share >= max(zone.min_overlap, 1e-9))
    left = ~member & (share >= 1e-9)
    if left.any() and zone.allow is not None:
        warn(
            f"{figure(forest.area_ha[left] @ share[left])} ha of zone '{zone.name}' may still be "
            f"cut, since less than min_overlap of units {listed(forest.ids[left])} lies in it."
        )
    return member
