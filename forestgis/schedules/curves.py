"""Yield curves: volume by age, and which curve each unit follows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.read.columns import column_named
from forestgis.read.ids import positions_in, tidy_ids
from forestgis.read.plausibility import question_amounts
from forestgis.read.table import DataTable, read_table
from forestgis.schedules.conversion import is_us_name
from forestgis.schedules.measures import measure_named
from forestgis.schedules.wide_curves import by_age, by_curve
from forestgis.settings.sources import CurveLookup, YieldCurves
from forestgis.text import plain
from forestgis.units.forest import Forest

_NAMES = {
    "curve": ["curve", "curve_id", "yield_curve", "käyrä"],
    "age": ["age", "ikä", "x"],
    "volume": ["volume", "yield", "tilavuus", "y"],
}
_OLDEST = 10_000  # years
_MOST_VOLUME = 4000  # m³/ha; assumed, as a curve may run to ages that no stand has reached
_OTHER_UNITS = 'For cubic feet an acre, set volume = "ft3/acre" under [yield_curves.units].'
NO_CURVE = -1
NOT_FOREST = (
    "Land that is not forest needs neither age nor curve if it has 0 in the column that may_cut "
    "names under [yield_curves]."
)


@dataclass(frozen=True)
class Curves:
    """All curves laid end to end on one age axis, so that one interpolation reads them all."""

    names: Array
    axis: Array
    volumes: Array
    last_age: Array

    def volume(self, curve: Array, age: Array) -> Array:
        """Straight between the points, from nothing at age 0, and level after the last point."""
        place = curve * _OLDEST + np.minimum(age, self.last_age[curve])
        return np.where(curve == NO_CURVE, 0, np.interp(place, self.axis, self.volumes))


def read_curves(options: YieldCurves) -> Curves:
    table = _as_points(options)
    curve, names = pd.factorize(tidy_ids(table.rows["curve"]), sort=True)
    age = table.numbers("age") * options.scale.get("age", 1)
    volume = table.numbers("volume") * _volume_factor(options)
    wrong = ~((age >= 0) & (age < _OLDEST) & (volume >= 0)) | (names.astype(str) == "")[curve]
    if wrong.any():
        raise InputError(
            f"{table.origin}: data rows {listed(table.rows.index[wrong] + 1)} (curves "
            f"{listed(names[np.unique(curve[wrong])])}) have a missing or impossible value. "
            "Give every point a curve, an age and a volume."
        )
    points = pd.DataFrame({"place": curve * _OLDEST + age, "volume": volume}).drop_duplicates()
    clash = points["place"][points["place"].duplicated()]
    if len(clash):
        places = (f"curve {names[int(p // _OLDEST)]} age {p % _OLDEST:g}" for p in clash)
        raise InputError(f"{table.origin} has two volumes for {listed(places, 4)}. Keep one.")
    origins = pd.DataFrame({"place": np.arange(len(names)) * _OLDEST, "volume": 0.0})
    points = pd.concat([points, origins]).drop_duplicates("place").sort_values("place")
    last_age = pd.Series(age).groupby(curve).max().to_numpy()
    return Curves(names, points["place"].to_numpy(), points["volume"].to_numpy(), last_age)


def _as_points(options: YieldCurves) -> DataTable:
    """A row for each point, with the columns curve, age and volume."""
    table = read_table(options, labels=[*_NAMES["curve"], options.columns.get("curve", "curve")])
    table = table.with_rows(table.rows.rename(columns=str))
    remedy = "Name its columns under [yield_curves.columns]: curve, age and volume."
    given = {str(key): table.require([name], remedy) for key, name in options.columns.items()}
    found = {key: given.get(key) or table.find(names) for key, names in _NAMES.items()}
    if not found["volume"] and found["age"] and not found["curve"]:
        # With ages that repeat, it is a long table whose other columns have names of their own.
        if not table.rows[found["age"]].duplicated().any():
            return by_curve(table, found["age"])
    elif not found["volume"] and not found["age"]:
        curve = found["curve"] or table.find([options.stand_column]) or str(table.rows.columns[0])
        if points := by_age(table, curve):
            return points
    column = {key: found[key] or table.require(names, remedy) for key, names in _NAMES.items()}
    if len(set(column.values())) < len(column):
        raise InputError(f"{table.origin}: curve, age and volume need a column each. {remedy}")
    note(
        f"{options.path.name}: columns used: {', '.join(f'{k} ← {c}' for k, c in column.items())}."
    )
    if is_us_name(column["volume"]) and not (options.units or "volume" in options.scale):
        warn(f"{table.origin}: '{column['volume']}' was read as m³/ha. {_OTHER_UNITS}")
    numbers = {key: table.numbers(column[key]) for key in ("age", "volume")}
    return table.with_rows(pd.DataFrame({"curve": table.rows[column["curve"]], **numbers}))


def _volume_factor(options: YieldCurves) -> float:
    factor = options.scale.get("volume", 1.0)
    if unit := options.units.get("volume"):
        measure = measure_named(unit, f"{options.path}: the volume", "volume" in options.scale)
        if measure.yearly or not measure.per_area:
            raise InputError(f"{options.path}: '{unit}' is no volume on an area. {_OTHER_UNITS}")
        factor *= measure.factor
    if factor != 1:
        note(f"{options.path.name}: converted: volume × {factor:.5g}.")
    return factor


def curves_of_units(
    forest: Forest, curves: Curves, options: YieldCurves, may_cut: Array
) -> tuple[Array, Array]:
    """Each unit's curve now, and after a felling. A unit that may not be cut can have NO_CURVE."""
    now = unit_column(forest, options.stand_column)
    origin = str(options.path)
    first = second = _found(curves.names, now, may_cut, forest, origin)
    if options.after_felling:
        after = unit_column(forest, options.after_felling)
        second = _found(curves.names, after, may_cut, forest, origin)
    elif options.after_felling_table:
        after = _looked_up(options.after_felling_table, forest, may_cut)
        second = _found(curves.names, after, may_cut, forest, origin)
    else:
        note("A felled unit regrows along the same curve; after_felling can name another.")
    strangers = (first == NO_CURVE) & (tidy_ids(now).astype(str) != "")
    if strangers.any():
        warn(
            f"{origin} lacks {listed(now[strangers].unique())}, which '{now.name}' gives for units "
            f"{listed(forest.ids[strangers])}. They may not be cut, and were given no volume."
        )
    used = np.setdiff1d(np.union1d(first, second), [NO_CURVE])
    _question_points(curves, used, origin)
    _question_unused(curves, used, origin)
    return first, second


def _looked_up(lookup: CurveLookup, forest: Forest, needed: Array) -> pd.Series:
    table = read_table(lookup, labels=[lookup.key, lookup.curve])
    remedy = "Correct after_felling_table under [yield_curves]."
    pairs = table.rows[[table.require([name], remedy) for name in (lookup.key, lookup.curve)]]
    keys, targets = (column for _, column in pairs.drop_duplicates().items())
    if keys.duplicated().any():
        repeated = listed(keys[keys.duplicated()])
        raise InputError(f"{table.origin} gives {repeated} two curves. Keep one each.")
    place = _found(keys, unit_column(forest, lookup.stand_column), needed, forest, table.origin)
    return targets.iloc[place].reset_index(drop=True).where(place >= 0)


def _question_points(curves: Curves, used: Array, origin: str) -> None:
    curve = (curves.axis // _OLDEST).astype(int)
    points = np.isin(curve, used)
    remedy = f"A cubic foot an acre is 0.06997 m³/ha. {_OTHER_UNITS}"
    names = curves.names[curve[points]]
    volumes = curves.volumes[points]
    refuse = bool((volumes > _MOST_VOLUME).any())
    question_amounts("volume", volumes, names, f"{origin}: a curve", remedy, refuse)
    # The last point says little: some programs close every curve at age 999.
    ages = pd.Series(curves.axis % _OLDEST)[points & (curves.axis % _OLDEST > 0)]
    first = ages.groupby(curve[ages.index]).min()
    what, names = f"{origin}: the first age of a curve", curves.names[first.index]
    question_amounts("age", first.to_numpy(), names, what, "Give ages, not calendar years.")


def _question_unused(curves: Curves, used: Array, origin: str) -> None:
    """A mistyped name takes a point away from its curve, and makes a new curve of it."""
    unused = ~np.isin(np.arange(len(curves.names)), used)
    points = np.bincount((curves.axis // _OLDEST).astype(int), curves.axis % _OLDEST > 0)
    spelling = pd.Series(curves.names).map(plain)
    doubtful = unused & ((points < 2) | spelling.isin(spelling[used]).to_numpy())
    if doubtful.any():
        warn(
            f"{origin}: no unit follows the curves "
            f"{listed(map(repr, curves.names[doubtful].tolist()))}, "
            "which look like mistyped names of others. Check them: their points were not used."
        )


def unit_column(forest: Forest, name: str) -> pd.Series:
    return forest.units[column_named(name, map(str, forest.units.columns), forest.source.name)]


def _found(known: Any, column: pd.Series, needed: Array, forest: Forest, origin: str) -> Array:
    positions = positions_in(known, column)
    lacking = (positions < 0) & needed
    if lacking.any():
        names = (name or "(empty)" for name in pd.unique(tidy_ids(column[lacking]).astype(str)))
        raise InputError(
            f"{origin} lacks {listed(names)}, which '{column.name}' gives for units "
            f"{listed(forest.ids[lacking])}. Add the missing rows, or correct the units; it has "
            f"{listed(known)}. {NOT_FOREST}"
        )
    return positions
