"""Yield curves: volume by age, and which curve each unit follows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.read.columns import column_named
from forestgis.read.ids import positions_in, tidy_ids
from forestgis.read.table import read_table
from forestgis.settings.sources import YieldCurves
from forestgis.text import plain
from forestgis.units.forest import Forest

_NAMES = {
    "curve": ["curve", "curve_id", "yield_curve", "käyrä"],
    "age": ["age", "ikä", "x"],
    "volume": ["volume", "yield", "tilavuus", "y"],
}
_OLDEST = 10_000  # years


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
        return np.interp(place, self.axis, self.volumes)


def read_curves(options: YieldCurves) -> Curves:
    table = read_table(options)
    remedy = "Name its columns under [yield_curves.columns]: curve, age and volume."
    given: dict[str, str] = {str(key): name for key, name in options.columns.items()}
    column = {
        key: table.require([given[key]] if key in given else names, remedy)
        for key, names in _NAMES.items()
    }
    note(
        f"{options.path.name}: columns used: {', '.join(f'{k} ← {c}' for k, c in column.items())}."
    )
    curve, names = pd.factorize(tidy_ids(table.rows[column["curve"]]), sort=True)
    age, volume = table.numbers(column["age"]), table.numbers(column["volume"])
    wrong = ~((age >= 0) & (age < _OLDEST) & (volume >= 0)) | (names.astype(str) == "")[curve]
    if wrong.any():
        raise InputError(
            f"{table.origin}: data rows {listed(table.rows.index[wrong] + 1)} (curves "
            f"{listed(names[np.unique(curve[wrong])])}) have a missing or negative value. Give "
            "every point a curve, an age and a volume."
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


def curves_of_units(forest: Forest, curves: Curves, options: YieldCurves) -> tuple[Array, Array]:
    """Each unit's curve now, and after a felling."""
    now = unit_column(forest, options.stand_column)
    after = now
    if options.after_felling:
        after = unit_column(forest, options.after_felling)
    elif lookup := options.after_felling_table:
        table = read_table(lookup)
        remedy = "Correct after_felling_table under [yield_curves]."
        pairs = table.rows[[table.require([name], remedy) for name in (lookup.key, lookup.curve)]]
        keys, targets = pairs.drop_duplicates().to_numpy().T
        repeated = keys[pd.Series(keys).duplicated().to_numpy()]
        if len(repeated):
            raise InputError(f"{table.origin} gives {listed(repeated)} two curves. Keep one each.")
        column = unit_column(forest, lookup.stand_column)
        after = pd.Series(targets[_found(keys, column, forest, table.origin)], name=lookup.curve)
    else:
        note("A felled unit regrows along the same curve; after_felling can name another.")
    first, second = (_found(curves.names, c, forest, str(options.path)) for c in (now, after))
    _question_unused(curves, np.union1d(first, second), str(options.path))
    return first, second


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


def _found(known: Array, column: pd.Series, forest: Forest, origin: str) -> Array:
    positions = positions_in(known, column)
    lacking = positions < 0
    if lacking.any():
        raise InputError(
            f"{origin} lacks {listed(column[lacking].unique())}, which '{column.name}' gives for "
            f"units {listed(forest.ids[lacking])}. Add the missing rows, or correct the units."
        )
    return positions
