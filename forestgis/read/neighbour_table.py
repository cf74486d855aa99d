"""What the cells of a table of neighbours mean: pairs, a list for each unit, or a matrix."""

import re

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.read.ids import positions_in
from forestgis.read.numbers import decimal_mark, to_numbers
from forestgis.text import plain

_LENGTH = r"length|lenm?$|^shapeleng|pituus|l[aä]e?ng[de]|^weight$|^met(re|er)s$|^m$"
_NO_ID = r"^(objectid|fid|oid|index|row|unnamed\d*|nodecount|area|)$"
_NEIGHBOUR = r"neighbo|^nbr?|^adj|naapuri|^n\d"
_BETWEEN_IDS = r"[,;|\s]+"
_REMEDY = "Give one pair a row, under the header 'from', 'to' and, if you have it, 'length'."


def links_in(cells: pd.DataFrame, ids: Array, origin: str, decimal: str | None) -> pd.DataFrame:
    """The ids `one` and `other` as they are written, and `length`, which may be NaN."""
    if cells.empty:
        raise InputError(f"{origin} is empty. {_REMEDY}")
    if _is_matrix(cells, ids):
        note(f"{origin} was read as a matrix, with a row and a column for each unit.")
        rows, columns = cells.iloc[1:, 0].to_numpy(), cells.iloc[0, 1:].to_numpy()
        sizes = _numbers(pd.Series(cells.iloc[1:, 1:].to_numpy().ravel()), origin, decimal)
        links = _links(np.repeat(rows, len(rows)), np.tile(columns, len(rows)), sizes)[sizes > 0]
        return links.assign(length=np.nan) if (links["length"] == 1).all() else links
    names, body = _header_and_body(cells, ids, origin)
    if body.empty:
        return _links([], [])
    if body.shape[1] < 2:
        raise InputError(f"{origin} has only one column. {_REMEDY}")
    lengths = [n for n in body if re.search(_LENGTH, plain(names[n]))]
    if not lengths and (links := _as_lists(body, names, ids, origin)) is not None:
        note(f"{origin} was read as one row a unit, followed by its neighbours.")
        return links
    return _as_pairs(body, names, lengths, ids, origin, decimal)


def _links(
    one: Array | list[str], other: Array | list[str], length: Array | None = None
) -> pd.DataFrame:
    ends = {"one": pd.Series(one, dtype=object), "other": pd.Series(other, dtype=object)}
    return pd.DataFrame(ends).assign(length=np.nan if length is None else length)


def _known(cells: pd.Series, ids: Array) -> Array:
    return positions_in(ids, cells.to_numpy()) >= 0


def _is_matrix(cells: pd.DataFrame, ids: Array) -> bool:
    if not len(cells) == cells.shape[1] > 2 or _known(cells.iloc[:1, 0], ids).all():
        return False
    across, down = (positions_in(ids, side) for side in (cells.iloc[0, 1:], cells.iloc[1:, 0]))
    return bool((across >= 0).all() and sorted(set(across)) == sorted(down))


def _header_and_body(
    cells: pd.DataFrame, ids: Array, origin: str
) -> tuple[list[str], pd.DataFrame]:
    """The rows above the first that holds an id or a number are a title and a header."""
    start = 0
    for _, row in cells.iterrows():
        words = row[row != ""].astype(str)
        is_number = words.str.fullmatch(r"[-+]?\d+([.,]\d*)?").to_numpy(bool)
        names_length = any(re.search(_LENGTH, plain(word)) for word in words.iloc[2:])
        if is_number[:3].any() or (_known(words, ids).any() and not names_length):
            break
        start += 1
    if start > 1:
        note(f"{origin}: the rows above the header were skipped.")
    if not start and cells.iloc[0].astype(str).tolist() == ["0", "1", "2"]:
        warn(f"{origin}: its first row, 0, 1, 2, was read as data. If it is a header, use words.")
    names = cells.iloc[start - 1].astype(str).tolist() if start else [""] * cells.shape[1]
    body = cells.iloc[start:]
    body = body[~(body == names).all(axis=1)]
    if start and not names[0] and all(names[1:3]) and body.shape[1] > 2:  # row numbers
        body = body.iloc[:, 1:]
    return names, body


def _as_lists(body: pd.DataFrame, names: list[str], ids: Array, origin: str) -> pd.DataFrame | None:
    """None if the rows are pairs."""
    units, rest = body.iloc[:, 0], body.iloc[:, 1:]
    if rest.shape[1] == 1:
        cells = rest.iloc[:, 0]
        several = ~_known(cells, ids) & cells.astype(str).str.contains(_BETWEEN_IDS).to_numpy(bool)
        parts = cells[several].astype(str).str.strip("[]() ,;").str.split(_BETWEEN_IDS).explode()
        if not _known(parts, ids).any():
            return None
        others = pd.concat([cells[~several], parts])
        return _links(units[others.index].to_numpy(), others.to_numpy())
    if units.duplicated().any():
        return None
    counts = pd.to_numeric(rest.iloc[:, 0], errors="coerce")
    is_counted = len(body) > 2 and (counts == (rest != "").sum(axis=1) - 1).all()
    rest = rest.iloc[:, 1:] if is_counted else rest
    links = _links(np.repeat(units.to_numpy(), rest.shape[1]), rest.to_numpy().ravel())
    links = links[links["other"] != ""]
    one, other = (positions_in(ids, links[side].to_numpy()) for side in ("one", "other"))
    is_mutual = set(zip(one, other, strict=True)) == set(zip(other, one, strict=True))
    titles = [plain(names[n]) for n in rest]
    is_titled = all(not title or re.search(_NEIGHBOUR, title) for title in titles)
    is_ragged = rest.shape[1] > 2 and (rest.iloc[:, -1] == "").any()
    if is_counted or is_mutual or (is_titled and (any(titles) or is_ragged)):
        return links
    if is_titled and (other >= 0).all():
        raise InputError(
            f"{origin}: its third column could hold border lengths or more neighbours. Add a "
            "header: 'from, to, length', or else 'unit, neighbour 1, neighbour 2'."
        )
    return None


def _as_pairs(
    body: pd.DataFrame,
    names: list[str],
    lengths: list[int],
    ids: Array,
    origin: str,
    decimal: str | None,
) -> pd.DataFrame:
    columns = [n for n in body if n not in lengths]
    meant = [n for n in columns if not re.search(_NO_ID, plain(names[n]))]
    columns = meant if len(meant) > 1 else columns
    with_ids = [n for n in columns if _known(body[n], ids).mean() > 0.5]
    ends = (with_ids if len(with_ids) > 1 and any(names) else columns)[:2]
    others = [n for n in columns if n not in ends]
    if len(ends) < 2 or (not lengths and len(others) > 1) or len(with_ids) > 3:
        raise InputError(f"{origin}: it is not clear which columns hold the ids. {_REMEDY}")
    if len(lengths) > 1:
        lengths = [n for n in lengths if re.search("shar|common|border", plain(names[n]))]
        if len(lengths) != 1:
            raise InputError(f"{origin} has several columns of lengths. {_REMEDY}")
    elif not lengths:
        lengths = [n for n in others if body[n].astype(str).str.match(r"-?\d").any()]
    titles = [f"'{names[n]}'" if names[n] else f"column {n + 1}" for n in (*ends, *lengths)]
    metres = f", and their border lengths in {titles[2]}" if lengths else ""
    note(f"{origin}: the neighbours are in {titles[0]} and {titles[1]}{metres}.")
    length = _numbers(body[lengths[0]], origin, decimal) if lengths else None
    return _links(body[ends[0]].to_numpy(), body[ends[1]].to_numpy(), length)


def _numbers(cells: pd.Series, origin: str, decimal: str | None) -> Array:
    is_text = cells.map(type).eq(str).to_numpy()
    text = cells[is_text].astype("string[pyarrow]").rename("length")
    values = np.array(pd.to_numeric(cells.mask(is_text), errors="coerce"), float)
    values[is_text], unreadable = to_numbers(text, decimal or decimal_mark([text], ".", origin))
    wrong = [*text[unreadable], *cells[(values < 0) | np.isinf(values)]]
    if wrong:
        raise InputError(
            f"{origin}: border lengths must be metres, zero or more, but it has "
            f"{listed(map(repr, wrong), 4)}. Correct those cells, or leave them empty."
        )
    return values
