"""The year that the tree data describes."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import listed
from forestgis.notices import note, warn
from forestgis.read.columns import DATE, JOINED, column_named
from forestgis.settings.sources import Input
from forestgis.text import plain

# In the order of preference. The short ones are as a shapefile has them.
_NAMES = (
    "treedatadate treedatada treedatayear inventoryyear inventorydate invyear invdate "
    "yearofinventory measurementyear measurementdate inventointivuosi inventointipvm "
    "inventointipaiva inventointipaivamaara invvuosi mittausvuosi mittauspvm mittauspaiva mittapvm "
    "inventeringsar inventeringsdatum takstar inventurjahr aufnahmejahr"
).split()
# Alone, or in a date of any order. Earlier years are what programs write for an empty date.
_YEAR = r"(?<![\d])(19[5-9]\d|20\d\d)(?:[01]\d[0-3]\d)?(?!\d)"
_NEW_YEAR_IN_UTC = r"-12-31[T ]2[23]:"


def year_of_data(frame: pd.DataFrame, area_ha: Array, source: Input) -> int | None:
    """The year of most of the area, where a column tells."""
    if source.district and (year := source.district.year):
        if source.inventory_year is None:
            note(f"{source.name}: the plan starts from {year}, the year of most of the region.")
        return year
    column = date_column(list(frame.columns), source)
    if column is None:
        return None
    positions, distinct = pd.factorize(frame[column], use_na_sentinel=False)
    text = pd.Series(distinct).astype("string").fillna("")
    years = pd.to_numeric(text.str.extract(_YEAR)[0]) + text.str.contains(_NEW_YEAR_IN_UTC)
    years = years.to_numpy(dtype=float, na_value=np.nan)[positions]
    areas = pd.Series(area_ha).groupby(years).sum()
    if areas.empty:
        if source.inventory_year is None and text.str.strip().ne("").any():
            warn(
                f"{source.name}: '{column}' holds no year in four digits, so the plan has no "
                "calendar years. Set inventory_year under [input]."
            )
        return None
    year, seen = int(areas[::-1].idxmax()), listed(areas.index.astype(int))
    start = f"{source.name}: the plan starts from the tree data of {seen} ('{column}')."
    if source.inventory_year not in (None, year):
        note(f"{start} It is taken, as it is, to be of {source.inventory_year}.")
    elif len(areas) > 1:
        note(
            f"{start} All of it is taken to be of {year}, the year of "
            f"{areas.max() / area_ha.sum():.0%} of the area. For another, set inventory_year under "
            "[input]."
        )
    else:
        note(start)
    return year


def date_column(columns: list[str], source: Input) -> str | None:
    if DATE in source.columns:
        name = source.columns[DATE]
        return column_named(name, columns, source.name) if name else None
    named = {plain(column.removesuffix(JOINED)): column for column in reversed(columns)}
    return next((named[name] for name in _NAMES if name in named), None)
