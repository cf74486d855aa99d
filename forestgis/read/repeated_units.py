"""The units of a table that has many rows for each, as a table of schedules has."""

import pandas as pd

from forestgis.errors import InputError, counted, listed
from forestgis.notices import note
from forestgis.read.columns import LAND_USE, attribute_named
from forestgis.read.protection import names_a_bar


def one_row_each(rows: pd.DataFrame, key: list[str], area: str, origin: str) -> pd.DataFrame:
    """Ids that repeat by mistake are left to be refused: they are few, or their areas differ."""
    if not key or not set(key) <= set(rows) or area in key or not rows.duplicated(key).any():
        return rows
    units = rows.groupby(key, sort=False, dropna=False)
    varies = units.nunique().gt(1).any()
    if (units.size() > 1).mean() <= 0.5 or varies[area] or not varies.any():
        return rows
    varying = [str(name) for name in varies.index[varies]]
    if bars := [n for n in varying if attribute_named(n) in LAND_USE or names_a_bar(n)]:
        raise InputError(
            f"{origin}: {listed(bars)} may bar cutting, but differs between the rows of a unit. "
            "Give each unit one value, or give the units a table of their own under [input]."
        )
    note(
        f"{origin}: its {len(rows):,} rows are those of {counted(units.ngroups, 'unit')}. Only "
        "columns with one value for each unit were taken as the units' own."
    )
    return units.first().drop(columns=varying).reset_index()
