"""Treatment names as other programs and people write them."""

import difflib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.schedules.table import TREATMENTS
from forestgis.schedules.wide import UNDATED
from forestgis.text import plain

_SYNONYMS = {
    "none": "none donothing notreatment nothing rest lepo eikasittelya",
    "thinning": "thinning thin firstthinning harvennus ensiharvennus harvennushakkuu",
    "final_felling": "finalfelling clearcut clearcutting clearfelling clearfell "
    "regenerationfelling "
    "avohakkuu paatehakkuu uudistushakkuu",
}
MEANINGS = {word: name for name, words in _SYNONYMS.items() for word in words.split()} | {
    "": "none"
}
_MOST_KINDS = 30
_REMEDY = "Say what each means under [schedules.treatments]: none, thinning or final_felling."


def treatment_codes(
    column: pd.Series, mapped: Mapping[str, str], origin: str
) -> tuple[Array, tuple[str, ...]]:
    """Positions in the returned names, which begin with TREATMENTS."""
    codes, written = pd.factorize(column.astype("string").fillna("").str.strip())
    own = {plain(theirs): MEANINGS.get(plain(ours), ours) for theirs, ours in mapped.items()}
    known = MEANINGS | own
    meant = []
    for text in written:
        name = text.removesuffix(UNDATED)
        meant.append(known.get(plain(name), name))
        if name != text and meant[-1] != "none":
            raise InputError(
                f"{origin}: treatment '{name}' names no period. Add one, as in {name}_1; or if it "
                f'means no treatment, set "{name}" = "none" under [schedules.treatments].'
            )
    others = [name for name in dict.fromkeys(meant) if name not in TREATMENTS]
    unexplained = [name for name in others if name not in own.values()]
    doubtful = [
        name
        for name in unexplained
        if plain(name).isdigit() or difflib.get_close_matches(plain(name), MEANINGS, cutoff=0.8)
    ]
    if doubtful or len(others) > _MOST_KINDS:
        raise InputError(f"{origin}: unclear treatments: {listed(doubtful or others)}. {_REMEDY}")
    if unexplained:
        warn(f"{origin}: {listed(unexplained)}: counted as cut, but not as felling. {_REMEDY}")
    guessed = [
        f"{text.removesuffix(UNDATED) or 'empty'} = {name}"
        for text, name in zip(written, meant, strict=True)
        if text != name and plain(text.removesuffix(UNDATED)) not in own
    ]
    if guessed:
        note(f"{origin}: treatments were read as: {listed(guessed)}.")
    names = (*TREATMENTS, *others)
    return np.array([names.index(name) for name in meant], np.int8)[codes], names
