"""Identifiers: text stays text, and 11 matches 11.0."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array

KEY_SEPARATOR = "_"  # a spreadsheet would turn 3-12 or 3/12 into a date


class _Number(str):
    """The text of an id that its file holds as a number, whose spelling therefore means nothing."""


def tidy_ids(values: Any) -> Array:
    """Whole numbers as integers, and all else as text."""
    column = _series(values)
    if pd.api.types.is_integer_dtype(column) and column.notna().all():
        return column.to_numpy(dtype=np.int64)
    if pd.api.types.is_float_dtype(column):
        numbers = column.to_numpy(dtype=float, na_value=np.nan)
        if (np.abs(numbers) < 2**53).all() and not (numbers % 1).any():
            return numbers.astype(np.int64)
    if isinstance(column.dtype, pd.StringDtype):
        return column.fillna("").str.strip().to_numpy(dtype=object)
    return np.array([_spelt(value) for value in column.array], dtype=object)


def combined_ids(parts: pd.DataFrame) -> Array:
    """One id from a key of one or more columns; empty where all of them are."""
    if parts.shape[1] == 1:
        return tidy_ids(parts.iloc[:, 0])
    first, *rest = (pd.Series(tidy_ids(part)).astype(str) for _, part in parts.items())
    return first.str.cat(rest, sep=KEY_SEPARATOR).str.rstrip(KEY_SEPARATOR).to_numpy(dtype=object)


def positions_in(known: Any, wanted: Any) -> Array:
    """Where each wanted id is among the distinct known ones, or -1.

    Text matches only the same text. A number also matches another spelling of its value, such as
    "11.0" or "011", unless that would make one id out of two, as of "01" and "1".
    """
    codes, distinct = pd.factorize(_series(wanted), use_na_sentinel=False)
    ours, theirs = tidy_ids(known), tidy_ids(distinct)
    if ours.dtype != object and theirs.dtype != object:
        return _lookup(pd.Series(ours), pd.Series(theirs))[codes]
    our_text, their_text = (pd.Series(ids).astype(str) for ids in (ours, theirs))
    found = _lookup(our_text, their_text)
    if (found < 0).any():  # macOS may store ä as an a and two dots
        composed = _lookup(our_text.str.normalize("NFC"), their_text.str.normalize("NFC"))
        found = np.where(found < 0, composed, found)
    our_numbers, their_numbers = _are_numbers(ours), _are_numbers(theirs)
    if (found < 0).any() and (our_numbers.any() or their_numbers.any()):
        values = _values(their_text)
        equal = _lookup(_values(our_text), values)
        spellings = their_text.str.replace(r"[.,]0+$", "", regex=True).groupby(values)
        alone = (spellings.transform("nunique") == 1).to_numpy()
        by_value = (their_numbers | np.append(our_numbers, False)[equal]) & alone
        found = np.where((found < 0) & by_value, equal, found)
    return found[codes]


def key_positions(known: pd.DataFrame, wanted: pd.DataFrame) -> Array:
    """`positions_in` for keys of several columns, paired in order. Known keys may repeat: a wanted
    key gets the first of its rows. An empty key matches nothing."""
    ours, theirs = [], []
    for (_, our_part), (_, their_part) in zip(known.items(), wanted.items(), strict=True):
        codes, distinct = pd.factorize(_series(tidy_ids(our_part)))
        ours.append(codes)
        theirs.append(positions_in(distinct, their_part))
    keys = pd.MultiIndex.from_arrays(ours)
    first = np.flatnonzero(~keys.duplicated() & (combined_ids(known).astype(str) != ""))
    return np.append(first, -1)[keys[first].get_indexer(pd.MultiIndex.from_arrays(theirs))]


def _series(values: Any) -> pd.Series:
    """Pandas would make plain text of an array that mixes numbers and text."""
    if getattr(values, "dtype", None) == np.dtype(object):
        column = pd.Series(np.asarray(values), dtype=object)
        return column if any(isinstance(v, _Number) for v in column) else column.infer_objects()
    column = pd.Series(values)
    return _series(column.astype(object)) if column.dtype == "category" else column


def _spelt(value: Any) -> str:
    if isinstance(value, _Number):
        return value
    if pd.isna(value):
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return _Number(str(value).removesuffix(".0"))
    return str(value).strip()


def _are_numbers(ids: Array) -> Array:
    if ids.dtype != object:
        return np.ones(len(ids), bool)
    return np.array([isinstance(value, _Number) for value in ids], bool)


def _lookup(keys: pd.Series, wanted: pd.Series) -> Array:
    keys = keys[keys.notna() & ~keys.duplicated(keep=False)]
    return np.append(keys.index.to_numpy(), -1)[pd.Index(keys).get_indexer(wanted)]


def _values(text: pd.Series) -> pd.Series:
    digits = text.str.replace(",", ".")
    values = pd.to_numeric(digits.where(digits.str.fullmatch(r"-?\d+(\.\d*)?")), errors="coerce")
    return values.astype(float).where(values.abs() < 2**53)
