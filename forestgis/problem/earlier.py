"""An earlier plan as a starting point, with the planner's locks."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array, best_of
from forestgis.errors import InputError, counted, listed
from forestgis.notices import note, warn
from forestgis.problem.prescribed import far_fetched, is_prescribed
from forestgis.read.crs import reprojected
from forestgis.read.ids import positions_in
from forestgis.read.yes_no import is_yes
from forestgis.schedules.table import CUTTINGS, SELECTION, Schedules
from forestgis.schedules.treatments import meaning_of, spelling
from forestgis.units.forest import Forest

_MOVED_SHARE = 0.01  # of a unit's area, or of its width


@dataclass(frozen=True)
class Earlier:
    likeness: Array  # of each schedule to what its unit had
    unlocked: Array | None  # the schedules that the locks leave, if there are locks
    locked: Array
    inexact: Array  # units with no schedule that has their treatments and kinds of cutting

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
    unit, firsts = schedules.unit, schedules.starts[:-1]
    differences = (schedules.treatment != wanted[unit]).sum(axis=1)
    differences += far_fetched(units, wanted, schedules)
    other_kinds, is_meant = _other_cuttings(units, wanted, schedules, origin)
    names = pd.unique(schedules.names)
    same_name = positions_in(names, units["schedule"])[unit] == positions_in(names, schedules.names)
    locked = is_yes(units["locked"], origin) if "locked" in units else np.zeros(len(units), bool)
    inexact = np.minimum.reduceat(differences + other_kinds * is_meant[unit], firsts) > 0
    # The treatments count first, then their kinds, and last the schedule's name.
    likeness = -differences - (other_kinds + 0.5 * ~same_name) / (wanted.shape[1] + 1)
    if not locked.any():
        return Earlier(likeness, None, locked, inexact)
    if (locked & inexact).any():
        raise InputError(f"{origin}: {describe_options(forest, schedules, locked & inexact)}")
    note(
        f"{counted(locked.sum(), 'locked unit')} kept as in {origin}: {listed(forest.ids[locked])}."
    )
    is_best = likeness == np.maximum.reduceat(likeness, firsts)[unit]
    unlocked = np.where(locked[unit], is_best, ~is_prescribed(schedules))
    return Earlier(likeness, unlocked, locked, inexact)


def _other_cuttings(
    units: pd.DataFrame, wanted: Array, schedules: Schedules, origin: str
) -> tuple[Array, Array]:
    """By schedule, the periods in which its kind of cutting is not the plan's; and the units whose
    kinds are meant. Where a treatment was edited and its kind was not, the rest are only wishes."""
    other, is_meant = np.zeros(len(schedules), int), np.ones(len(units), bool)
    if schedules.cutting is None:
        return other, is_meant
    names, unit = schedules.cutting_names, schedules.unit
    known = {spelling(name): position for position, name in enumerate(names)}
    # Kind × treatment. The last kind is for an empty cell or an unknown word.
    fits = np.array(
        [[CUTTINGS.get(n) == t for t in (*schedules.treatment_names, "")] for n in (*names, "?")]
    )
    fits[schedules.cutting, schedules.treatment] = True
    for period, treatment in enumerate(wanted.T):
        if (column := f"cutting_{period + 1}") not in units:
            continue
        codes, written = pd.factorize(units[column].astype("string").fillna("").str.strip())
        kind = np.array([known.get(spelling(text or "none"), -1) for text in written])[codes]
        if (kind < 0).any():
            warn(
                f"{origin}: {column} of units {listed(units['unit_id'][kind < 0])} is "
                f"{listed(map(repr, units[column][kind < 0].unique()))}, so only the treatment "
                f"counts. The kinds of cutting are {listed(names, len(names))}."
            )
        is_fit = fits[kind, treatment]
        is_meant &= is_fit
        other += is_fit[unit] & (schedules.cutting[:, period] != kind[unit])
    return other, is_meant


def treatments_of(units: pd.DataFrame, names: tuple[str, ...], origin: str) -> Array:
    """Unit × period, as positions in `names`, from the columns that the planner may have edited.
    Selection cutting, if it is not among the names, comes after them."""
    known = {SELECTION: len(names)} | {spelling(name): n for n, name in enumerate(names)}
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
    own = np.arange(schedules.starts[first], schedules.starts[first + 1])
    own = own[~is_prescribed(schedules)[own]]
    names, kinds = schedules.treatment_names, schedules.cutting_names

    def told(row: int, period: int) -> str:
        name = names[schedules.treatment[row, period]]
        kind = name if schedules.cutting is None else kinds[schedules.cutting[row, period]]
        return name if kind in (name, "none") else f"{name} ({kind})"

    own = own[np.lexsort(schedules.treatment[own].T[::-1])]
    periods = range(schedules.horizon.periods)
    options = dict.fromkeys(" / ".join(told(row, period) for period in periods) for row in own)
    return (
        f"no schedule has the treatments given to units {listed(forest.ids[units])}. By period, "
        f"unit {forest.ids[first]} can have: {listed(options, 24)}. Choose one of these."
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
