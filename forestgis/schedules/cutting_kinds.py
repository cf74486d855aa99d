"""A schedule table's text column `cutting`: the finer kind of each treatment."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import listed
from forestgis.notices import note
from forestgis.read.table import DataTable
from forestgis.schedules.table import NONE
from forestgis.schedules.treatments import MOST_KINDS, meaning_of
from forestgis.text import plain


def cutting_column(table: DataTable) -> str | None:
    """A column of numbers by that name is a variable like any other."""
    named = (str(name) for name in table.rows if plain(name) == "cutting")
    return next((name for name in named if not table.is_numeric(name)), None)


def cutting_codes(
    column: pd.Series, treatment: Array, treatment_names: tuple[str, ...], origin: str
) -> tuple[Array, tuple[str, ...]] | None:
    """Positions in the returned names. A cutting with no kind is named after its treatment."""
    codes, written = pd.factorize(column.astype("string").fillna("").str.strip())
    if len(written) > MOST_KINDS:
        note(f"{origin}: '{column.name}' has over {MOST_KINDS} different texts, so it is not used.")
        return None
    is_named = np.array([meaning_of(text) != "none" for text in written])[codes]
    is_cut = treatment != NONE
    if (stray := is_named & ~is_cut).any():
        kinds = listed(written[np.unique(codes[stray])])
        note(f"{origin}: the cutting {kinds} is ignored in rows whose treatment is none.")
    if not (is_named & is_cut).any():
        return None
    texts = [*written, *treatment_names]
    codes = np.where(is_named & is_cut, codes, len(written) + treatment.astype(np.int64))
    # Spellings that differ only in case are one kind: a GeoPackage could not tell their columns.
    spelt = {text.lower(): text for text in sorted(texts[code] for code in np.unique(codes))}
    names = ("none", *(text for text in spelt.values() if text != "none"))
    position = {name.lower(): code for code, name in enumerate(names)}
    return np.array([position.get(text.lower(), NONE) for text in texts], np.int8)[codes], names
