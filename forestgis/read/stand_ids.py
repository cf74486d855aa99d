"""Which columns name the stands."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.read.columns import column_named
from forestgis.read.ids import combined_ids
from forestgis.settings.sources import Input
from forestgis.text import plain

FID = "fid"
_IDS = ("unitid", "standid", "gridcellid", "kuvioid", "id")
# Stand numbers may start again in each estate, so a repeat in these is no fault in the data.
_NUMBERS = (
    "kuvio kuvionumero kuvionro standnumber standno standnr standnum stand avdelning avdnr bestand "
    "bestandnr bestandsnr compartment"
)
_EXTENSIONS = ("standnumberextension", "alanumero")


def stand_ids(frame: pd.DataFrame, source: Input) -> tuple[Array, tuple[str, ...]]:
    """The ids, and the columns that they come from: none, if the rows had to be numbered."""
    names, origin = list(map(str, frame.columns)), source.name
    if source.district and source.district.id is not None:  # unique in the whole, not only here
        source = source.model_copy(update={"id": source.district.id or ""})
    if source.id_columns:
        key = [column_named(name, names, origin) for name in source.id_columns]
        ids = combined_ids(frame[key])
        if fault := _fault(ids):
            raise _refusal(frame, key, fault, origin)
        return ids, tuple(key)
    guesses = id_candidates(names) if source.id is None else []
    keys = [_extended(frame, guess) for guess in guesses]
    for number, key in enumerate(keys):
        ids = combined_ids(frame[key])
        fault = _fault(ids)
        if not fault:
            if key != ["unit_id"]:
                note(f"{origin}: the stands are named by {_quoted(key)}.")
            return ids, tuple(key)
        is_bare = plain(key[0]) == "id"
        rivals = (not _fault(combined_ids(frame[other])) for other in keys[number + 1 :])
        if _is_unused(ids) or (is_bare and len(ids) > 2 and len(set(ids)) == 1):
            note(f"{origin}: column '{key[0]}' is empty or the same in most rows, so it is no id.")
        elif is_stand_number(key[0]) or (is_bare and any(rivals)):
            warn(f"{origin}: column '{key[0]}' {fault}, so it is no id. {_remedy(frame, key)}")
        else:
            raise _refusal(frame, key, fault, origin)
    note(
        f"{origin} has no id column, so its rows were numbered from 1. These are not your stand "
        'numbers: name their column with id = "…" under [input].'
    )
    return np.arange(1, len(frame) + 1), ()


def id_candidates(columns: Sequence[str]) -> list[str]:
    """The columns that are named like an id, the likeliest first."""
    return [
        column
        for name in (*_IDS, *_NUMBERS.split())
        for column in columns
        if plain(column) == name
        or (len(column) == 10 and name in _NUMBERS and name[:10] == column.lower())
    ]


def naming_columns(columns: Sequence[str], source: Input) -> list[str]:
    """All that `stand_ids` may make the ids of."""
    given = [column_named(name, columns, source.name) for name in source.id_columns]
    return given or [*id_candidates(columns), *(c for c in columns if plain(c) in _EXTENSIONS)]


def uses_fid(source: Input) -> bool:
    return FID in map(str.lower, source.id_columns)


def is_stand_number(column: str) -> bool:
    return plain(column) not in _IDS


def _extended(frame: pd.DataFrame, guess: str) -> list[str]:
    """The parts of a divided Finnish stand share its number, and differ in an extension."""
    extension = [str(name) for name in frame if plain(name) in _EXTENSIONS]
    is_divided = is_stand_number(guess) and _fault(combined_ids(frame[[guess]]))
    return [guess, *extension[:1]] if is_divided else [guess]


def _is_unused(ids: Array) -> bool:
    """As when a program adds a column `Id`, and nobody fills it in."""
    return bool(np.isin(ids.astype(str), ("", "0", "-1")).mean() > 0.5)


def _refusal(frame: pd.DataFrame, key: list[str], fault: str, origin: str) -> InputError:
    return InputError(
        f"{origin}: id column {_quoted(key)} {fault}. Give each stand its own id. "
        f"{_remedy(frame, key)}"
    )


def _fault(ids: Array) -> str | None:
    blank = np.flatnonzero(ids == "" if ids.dtype == object else [])
    if len(blank):
        return f"is empty in rows {listed(blank + 1)}"
    repeated = pd.unique(ids[pd.Series(ids).duplicated().to_numpy()])
    return f"repeats {listed(repeated)}" if len(repeated) else None


def _remedy(frame: pd.DataFrame, key: list[str]) -> str:
    groups = [name for name in frame if name not in key and frame[name].dtype.kind != "f"]
    groups.sort(key=lambda name: frame[name].astype(str).nunique())
    partner = next((n for n in groups[:20] if not _fault(combined_ids(frame[[n, *key]]))), "…")
    several = ", ".join(f'"{name}"' for name in (partner, *key))
    return (
        f'Under [input], id = "…" chooses another column, id = [{several}] makes the id of '
        f'several, and id = "{FID}" uses the layer\'s own row numbers.'
    )


def _quoted(key: list[str]) -> str:
    return " + ".join(f"'{name}'" for name in key)
