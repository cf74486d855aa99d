"""Identifiers: text stays text, and 11 matches 11.0."""

from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed


def tidy_ids(values: Any) -> Array:
    """Whole numbers as integers, and all else as text."""
    column = pd.Series(values)
    if pd.api.types.is_integer_dtype(column) and column.notna().all():
        return column.to_numpy(dtype=np.int64)
    if pd.api.types.is_float_dtype(column) and ((column % 1 == 0) & (column.abs() < 2**53)).all():
        return column.to_numpy(dtype=np.int64)
    return column.astype("string").fillna("").str.strip().to_numpy(dtype=object)


def checked_ids(values: pd.Series, origin: str) -> Array:
    ids = tidy_ids(values)
    blank = np.flatnonzero(ids == "" if ids.dtype == object else [])
    remedy = 'Give each stand its own id, or choose another column with id = "…" under [input].'
    if len(blank):
        rows = listed(row + 1 for row in blank)
        raise InputError(f"{origin}: id column '{values.name}' is empty in rows {rows}. {remedy}")
    repeated = pd.unique(ids[pd.Series(ids).duplicated().to_numpy()])
    if len(repeated):
        raise InputError(
            f"{origin}: id column '{values.name}' repeats {listed(repeated)}. {remedy}"
        )
    return ids


def positions_in(known: Any, wanted: Any) -> Array:
    """Where each wanted id is among the distinct known ones, or -1.

    Equal text matches first. What is left matches by value, where only one id has that value.
    """
    codes, distinct = pd.factorize(pd.Series(wanted), use_na_sentinel=False)
    known_text, wanted_text = (pd.Series(tidy_ids(ids)).astype(str) for ids in (known, distinct))
    found = pd.Index(known_text).get_indexer(wanted_text)
    for meaning in (_letters, _values):
        if (found < 0).any():
            keys = meaning(known_text)
            keys = keys[keys.notna() & ~keys.duplicated(keep=False)]
            matches = pd.Index(keys).get_indexer(meaning(wanted_text[found < 0]))
            found[found < 0] = np.append(keys.index.to_numpy(), -1)[matches]
    return found[codes]


def _letters(text: pd.Series) -> pd.Series:
    """macOS may store ä as an a and two dots."""
    return text.str.normalize("NFC")


def _values(text: pd.Series) -> pd.Series:
    digits = text.str.replace(",", ".")
    values = pd.to_numeric(digits.where(digits.str.fullmatch(r"-?\d+(\.\d*)?")), errors="coerce")
    return values.astype(float).where(values.abs() < 2**53)
