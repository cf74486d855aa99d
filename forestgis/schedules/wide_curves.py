"""Yield tables with a column for each curve or for each age, as a row for each point."""

import re

import numpy as np
import pandas as pd

from forestgis.errors import InputError, listed
from forestgis.notices import note
from forestgis.read.ids import tidy_ids
from forestgis.read.table import DataTable

_AGE_IN_NAME = re.compile(r"(\D*?)(\d+(?:[.,]\d+)?)(\D*)")


def by_curve(table: DataTable, age: str) -> DataTable:
    """A row is an age, and every other column of numbers is a curve."""
    curves = [str(name) for name in table.rows if name != age and table.is_numeric(str(name))]
    if not curves:
        raise InputError(f"{table.origin} has ages, but no column of volumes. Add one a curve.")
    note(f"{table.origin}: each column is a curve: {listed(curves)}.")
    names = np.array(curves, object)[None, :]
    return _points(table, curves, names, table.numbers(age)[:, None])


def by_age(table: DataTable, curve: str) -> DataTable | None:
    """A row is a curve, and the columns are named as 10, 20 or as age_10, age_20."""
    families: dict[tuple[str, str], dict[str, float]] = {}
    for name in map(str, table.rows):
        if name != curve and (match := _AGE_IN_NAME.fullmatch(name)):
            family = families.setdefault((match[1].lower(), match[3].lower()), {})
            family[name] = float(match[2].replace(",", "."))
    series = [family for family in families.values() if len(family) > 1]
    if not series:
        return None
    if len(series) > 1:
        raise InputError(
            f"{table.origin}: the columns like {listed(next(iter(found)) for found in series)} "
            "could each be the volumes by age. Keep one series."
        )
    note(f"{table.origin}: each row is a curve, with its ages in the columns {listed(series[0])}.")
    others = [name for name in map(str, table.rows) if name not in (curve, *series[0])]
    if unused := [name for name in others if table.is_numeric(name)]:
        note(
            f"{table.origin}: the columns {listed(unused)} hold numbers, but were not used. If "
            f"they are volumes, name each by its age, like {next(iter(series[0]))}."
        )
    ages = np.array([*series[0].values()])[None, :]
    return _points(table, [*series[0]], tidy_ids(table.rows[curve])[:, None], ages)


def _points(table: DataTable, columns: list[str], names: np.ndarray, ages: np.ndarray) -> DataTable:
    """An empty cell is no point: curves may begin and end at different ages."""
    volumes = np.column_stack([table.numbers(name) for name in columns])
    given = ~np.isnan(volumes)
    points = {
        key: np.broadcast_to(values, volumes.shape)[given]
        for key, values in (("curve", names), ("age", ages), ("volume", volumes))
    }
    return table.with_rows(pd.DataFrame(points, table.rows.index[np.nonzero(given)[0]]))
