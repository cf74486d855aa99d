"""Yes and no, as people and programs write them."""

from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import warn
from forestgis.read.numbers import MISSING_CODES, to_numbers
from forestgis.text import plain

# Without accents, as `plain` leaves them. Spreadsheets translate true and false too.
_YES = (
    "yes y true t x kylla k tosi ja j sant sann sand jah taip wahr waar oui vrai si sim verdadero "
    "verdadeiro vero tak ano igen da prawda"
)
_NO = (
    "no n false f none ei e epatosi nej nei falskt falsk usann usant ingen ne nein falsch nee "
    "onwaar non faux nao falso nie nem nu"
)
_WORDS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
_ACCESS_TRUE = -1
_BYTE_NODATA = 255
_REMEDY = "Write yes or no, or 1 or 0."


def answers(column: pd.Series) -> tuple[Array, Array]:
    """1 for yes, 0 for no, NaN for empty and numbers as they are; and which are other words."""
    positions, distinct = pd.factorize(column, use_na_sentinel=False)
    written = pd.Series(distinct)
    values, unknown = to_numbers(written)
    values = values.copy()
    for position in np.flatnonzero(np.isnan(values)):
        values[position] = _answer(written[position])
    return values[positions], (unknown & np.isnan(values))[positions]


def is_yes(column: pd.Series, origin: str, remedy: str = _REMEDY) -> Array:
    """For a column that marks or protects. Empty is no, and a code other than 0 is yes."""
    values = _understood(column, origin, remedy)
    lacking = values < _ACCESS_TRUE
    if lacking.any():
        warn(
            f"{origin}: {_seen(values[lacking])} in '{column.name}' was read as empty, and so as "
            f"no ({counted(lacking.sum(), 'time')})."
        )
    return np.asarray((values >= _ACCESS_TRUE) & (values != 0))


def is_allowed(column: pd.Series, origin: str, remedy: str = _REMEDY) -> Array:
    """For a column that permits cutting. Only a clear yes is yes; empty is no."""
    values = _understood(column, origin, remedy)
    lacking = (values < 0) | np.isin(values, (*MISSING_CODES, _BYTE_NODATA))
    if set(np.unique(values[~np.isnan(values)])) == {_ACCESS_TRUE, 0}:
        warn(f"{origin}: '{column.name}' holds 0 and -1; -1 was read as yes, as Access writes it.")
        return np.asarray(values == _ACCESS_TRUE)
    if lacking.any():
        warn(
            f"{origin}: {_seen(values[lacking])} in '{column.name}' was read as unknown, and so as "
            f"no ({counted(lacking.sum(), 'time')}). {remedy}"
        )
    other = ~lacking & (values > 0) & (values != 1)
    if other.any() and not (values[other] % 1).any():  # 2 is often the code for no
        raise _refusal(column, other, origin, remedy)
    if other.any():
        warn(f"{origin}: '{column.name}' holds amounts; every one above 0 was read as yes.")
    return np.asarray(~lacking & (values > 0))


def _answer(value: Any) -> float:
    doubted = pd.isna(value) or "?" in str(value)
    return np.nan if doubted else _WORDS.get(plain(value), np.nan)


def _understood(column: pd.Series, origin: str, remedy: str) -> Array:
    values, unknown = answers(column)
    if unknown.any():
        raise _refusal(column, unknown, origin, remedy)
    return values


def _refusal(column: pd.Series, unknown: Array, origin: str, remedy: str) -> InputError:
    strange, every = (
        listed(f"'{value}'" for value in cells.dropna().unique())
        for cells in (column[unknown], column)
    )
    return InputError(
        f"{origin}: column '{column.name}' must say yes or no, and {strange} is not known as "
        f"either. Its values are {every}. {remedy}"
    )


def _seen(values: Array) -> str:
    return listed(map(figure, np.unique(values)), 3)
