"""Which columns name the stands."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.read.columns import column_named
from forestgis.read.ids import combined_ids
from forestgis.text import plain

FID = "fid"
# The first five are in the order on which stored plans and schedule tables rely.
_NAMES = (
    "unitid standid gridcellid kuvioid id kuvio kuvionumero kuvionro standnumber standno standnr "
    "standnum stand avdelning avdnr bestand bestandnr bestandsnr compartment"
)
_EXTENSIONS = ("standnumberextension", "alanumero")


def stand_ids(
    frame: pd.DataFrame, given: Sequence[str], origin: str
) -> tuple[Array, tuple[str, ...]]:
    """The ids, and the columns that they come from: none, if the rows had to be numbered."""
    names = list(map(str, frame.columns))
    if given:
        key = [column_named(name, names, origin) for name in given]
        ids = combined_ids(frame[key])
        if fault := _fault(ids):
            raise InputError(
                f"{origin}: id column {_quoted(key)} {fault}. Give each stand its own id. "
                f"{_other_ids(frame, key)}"
            )
        return ids, tuple(key)
    extension = [name for name in names if plain(name) in _EXTENSIONS]
    for guess in id_candidates(names):
        key = [guess]
        if extension and _fault(combined_ids(frame[key])):
            key += extension[:1]
        ids = combined_ids(frame[key])
        fault = _fault(ids)
        if not fault:
            if key != ["unit_id"]:
                note(f"{origin}: the stands are named by {_quoted(key)}.")
            return ids, tuple(key)
        if len(set(ids) - {""}) <= 1:
            note(f"{origin}: column '{guess}' is empty or the same in every row, so it is no id.")
        elif _is_relied_on(guess):
            raise InputError(
                f"{origin}: id column {_quoted(key)} {fault}. Give each stand its own id. "
                f"{_other_ids(frame, key)}"
            )
        else:
            warn(f"{origin}: column '{guess}' {fault}, so it is no id. {_other_ids(frame, key)}")
    note(
        f"{origin} has no id column, so its rows were numbered from 1. These are not your stand "
        'numbers: name their column with id = "…" under [input].'
    )
    return np.arange(1, len(frame) + 1), ()


def id_candidates(columns: Sequence[str]) -> list[str]:
    """The columns that are named like an id, the likeliest first."""
    return [
        column
        for name in _NAMES.split()
        for column in columns
        if plain(column) == name or (len(column) == 10 and name[:10] == column.lower())
    ]


def _is_relied_on(column: str) -> bool:
    """A name that promises one value a stand, so that a repeat is a fault in the data."""
    return plain(column).endswith("id")


def _fault(ids: Array) -> str | None:
    blank = np.flatnonzero(ids == "" if ids.dtype == object else [])
    if len(blank):
        return f"is empty in rows {listed(blank + 1)}"
    repeated = pd.unique(ids[pd.Series(ids).duplicated().to_numpy()])
    return f"repeats {listed(repeated)}" if len(repeated) else None


def _other_ids(frame: pd.DataFrame, key: list[str]) -> str:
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
