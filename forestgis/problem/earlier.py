"""An earlier plan as a starting point, with the planner's locks."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array, best_of
from forestgis.errors import InputError, counted, listed
from forestgis.notices import note, warn
from forestgis.read.crs import reprojected
from forestgis.read.ids import positions_in
from forestgis.read.yes_no import is_yes
from forestgis.schedules.table import Schedules
from forestgis.schedules.treatments import meaning_of, spelling
from forestgis.units.forest import Forest

_MOVED_SHARE = 0.01  # of a unit's area, or of its width


@dataclass(frozen=True)
class Earlier:
    likeness: Array  # of each schedule to what its unit had
    unlocked: Array | None  # the schedules that the locks leave, if there are locks
    locked: Array
    inexact: Array  # units with no schedule that has their treatments

    def choice(self, rows: Array, starts: Array) -> Array:
        return best_of(self.likeness[rows], starts)


def match_earlier(
    units: gpd.GeoDataFrame, forest: Forest, schedules: Schedules, origin: str
) -> Earlier:
    place = places_of(forest, units, origin)
    if len(units) > len(forest):
        gone = units["unit_id"].drop(units.index[place])
        warn(f"{origin} has units that this forest lacks; they were left out: {listed(gone)}.")
    units = units.iloc[place]
    wanted = treatments_of(units, schedules.treatment_names, origin)
    if wanted.shape[1] != schedules.horizon.periods:
        raise InputError(
            f"{origin} has {counted(wanted.shape[1], 'period')}, and this plan has "
            f"{schedules.horizon.periods}. Use the same horizon, or start afresh."
        )
    unit = schedules.unit
    differences = (schedules.treatment != wanted[unit]).sum(axis=1)
    names = pd.unique(schedules.names)
    same_name = positions_in(names, units["schedule"])[unit] == positions_in(names, schedules.names)
    locked = is_yes(units["locked"], origin) if "locked" in units else np.zeros(len(units), bool)
    inexact = np.minimum.reduceat(differences, schedules.starts[:-1]) > 0
    likeness = 0.5 * same_name - differences
    if not locked.any():
        return Earlier(likeness, None, locked, inexact)
    if (locked & inexact).any():
        raise InputError(f"{origin}: {describe_options(forest, schedules, locked & inexact)}")
    note(
        f"{counted(locked.sum(), 'locked unit')} kept as in {origin}: {listed(forest.ids[locked])}."
    )
    best = np.maximum.reduceat(likeness, schedules.starts[:-1])
    return Earlier(likeness, ~locked[unit] | (likeness == best[unit]), locked, inexact)


def treatments_of(units: pd.DataFrame, names: tuple[str, ...], origin: str) -> Array:
    """Unit × period, as positions in `names`, from the columns that the planner may have edited."""
    known = {spelling(name): position for position, name in enumerate(names)}
    columns: list[Array] = []
    while (name := f"treatment_{len(columns) + 1}") in units:
        codes, written = pd.factorize(units[name].astype("string").fillna(""))
        words = (text if spelling(text) in known else _edited(text) for text in written)
        meant = np.array([known.get(spelling(word), -1) for word in words])[codes]
        if (meant < 0).any():
            raise InputError(
                f"{origin}: {name} of units {listed(units['unit_id'][meant < 0])} is "
                f"{listed(map(repr, units[name][meant < 0].unique()))}. Write {listed(names)}."
            )
        columns.append(meant)
    return np.column_stack(columns) if columns else np.empty((len(units), 0), np.int64)


def _edited(text: str) -> str:
    """N and 0 can only mean no here, whereas F may stand for felling."""
    return "none" if spelling(text) in ("n", "0") else meaning_of(text) or text


def describe_options(forest: Forest, schedules: Schedules, units: Array) -> str:
    first = np.flatnonzero(units)[0]
    rows = np.unique(
        schedules.treatment[schedules.starts[first] : schedules.starts[first + 1]], axis=0
    )
    options = (" / ".join(schedules.treatment_names[code] for code in row) for row in rows)
    return (
        f"no schedule has the treatments given to units {listed(forest.ids[units])}. By period, "
        f"unit {forest.ids[first]} can have: {listed(options, 12)}. Choose one of these."
    )


def places_of(forest: Forest, units: gpd.GeoDataFrame, origin: str) -> Array:
    """The row of a plan's `units` that each unit of the forest has, by id and by shape."""
    remedy = "It is a plan of another forest or of other units. Plan without it, and lock anew."
    if units["unit_id"].duplicated().any():
        repeated = listed(units["unit_id"][units["unit_id"].duplicated()].unique())
        raise InputError(f"{origin} has units {repeated} twice. Undo the copy or split.")
    place = positions_in(units["unit_id"], forest.ids)
    same = _same_shapes(forest, units, place)
    if not same.all() and forest.row_numbers is not None:
        by_row = positions_in(units["unit_id"], forest.row_numbers)
        if _same_shapes(forest, units, by_row).all():
            key = " + ".join(forest.id_columns)
            warn(f"{origin} names the stands by their row numbers; they are now named by '{key}'.")
            return by_row
    if (place < 0).any():
        raise InputError(f"{origin} lacks units {listed(forest.ids[place < 0])}. {remedy}")
    if not same.all():
        what = "shapes" if _both_drawn(forest, units) else "areas"
        raise InputError(f"{origin}: units {listed(forest.ids[~same])} have other {what}. {remedy}")
    return place


def _both_drawn(forest: Forest, units: pd.DataFrame) -> bool:
    return forest.has_shapes and isinstance(units, gpd.GeoDataFrame)


def _same_shapes(forest: Forest, units: gpd.GeoDataFrame, place: Array) -> Array:
    if (place < 0).all():
        return np.zeros(len(place), bool)
    if not _both_drawn(forest, units):
        change = np.abs(units["area_ha"].to_numpy(float)[place] - forest.area_ha)
        return np.asarray((change <= _MOVED_SHARE * forest.area_ha) & (place >= 0))
    then = reprojected(units.geometry.iloc[place], forest.plane.crs).to_numpy()
    then = forest.plane.to_metres(then)
    now = forest.plane.to_metres(forest.units.geometry.to_numpy())
    area = shapely.area(now)
    shift = np.abs(shapely.bounds(then) - shapely.bounds(now)).max(axis=1)
    same = np.abs(shapely.area(then) - area) <= _MOVED_SHARE * area
    return np.asarray(same & (shift <= _MOVED_SHARE * np.sqrt(area)) & (place >= 0))
