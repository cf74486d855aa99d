"""An earlier plan as a starting point, with the planner's locks."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array, best_of
from forestgis.errors import InputError, counted, listed
from forestgis.notices import note, warn
from forestgis.read.codes import is_marked
from forestgis.read.ids import positions_in
from forestgis.schedules.table import Schedules
from forestgis.schedules.treatments import MEANINGS
from forestgis.text import plain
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
    units = _same_units(units, forest, origin)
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
    locked = is_marked(units["locked"]) if "locked" in units else np.zeros(len(units), bool)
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
    known = {word: names.index(name) for word, name in MEANINGS.items()}
    known |= {plain(name): position for position, name in enumerate(names)}
    columns: list[Array] = []
    while (name := f"treatment_{len(columns) + 1}") in units:
        codes, written = pd.factorize(units[name].fillna(""))
        meant = np.array([known.get(plain(text), -1) for text in written])[codes]
        if (meant < 0).any():
            raise InputError(
                f"{origin}: {name} of units {listed(units['unit_id'][meant < 0])} is "
                f"{listed(map(repr, units[name][meant < 0].unique()))}. Write {listed(names)}."
            )
        columns.append(meant)
    return np.column_stack(columns) if columns else np.empty((len(units), 0), np.int64)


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


def _same_units(units: gpd.GeoDataFrame, forest: Forest, origin: str) -> gpd.GeoDataFrame:
    remedy = "It is a plan of another forest or of other units. Plan without it, and lock anew."
    if units["unit_id"].duplicated().any():
        repeated = listed(units["unit_id"][units["unit_id"].duplicated()].unique())
        raise InputError(f"{origin} has units {repeated} twice. Undo the copy or split.")
    position = positions_in(units["unit_id"], forest.ids)
    if (position < 0).any():
        raise InputError(f"{origin} lacks units {listed(forest.ids[position < 0])}. {remedy}")
    if len(units) > len(forest):
        gone = units["unit_id"].drop(units.index[position])
        warn(f"{origin} has units that this forest lacks; they were left out: {listed(gone)}.")
    units = units.iloc[position]
    then = forest.plane.to_metres(units.geometry.to_crs(forest.plane.crs).to_numpy())
    now = forest.plane.to_metres(forest.units.geometry.to_numpy())
    area = shapely.area(now)
    shift = np.abs(shapely.bounds(then) - shapely.bounds(now)).max(axis=1)
    same = np.abs(shapely.area(then) - area) <= _MOVED_SHARE * area
    same &= shift <= _MOVED_SHARE * np.sqrt(area)
    if not same.all():
        raise InputError(f"{origin}: units {listed(forest.ids[~same])} have other shapes. {remedy}")
    return units
