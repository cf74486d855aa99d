"""Treatment names as other programs and people write them."""

import difflib
import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note, warn
from forestgis.read.yes_no import answers
from forestgis.schedules.table import SELECTION, TREATMENTS
from forestgis.schedules.wide import UNDATED
from forestgis.text import plain

_SYNONYMS = {
    "none": "none donothing notreatment nothing rest lepo eikasittelya ingen ingenatgard - – —",
    "thinning": "thinning thin firstthinning harvennus ensiharvennus harvennushakkuu gallring "
    "tynning",
    "final_felling": "finalfelling clearcut clearcutting clearfelling clearfell "
    "regenerationfelling avohakkuu paatehakkuu uudistushakkuu slutavverkning "
    "foryngringsavverkning kalavverkning sluttavvirkning flatehogst",
}
_MEANINGS = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
_MEANINGS[""] = "none"
MOST_KINDS = 30
_REMEDY = (
    "Say what each means under [schedules.treatments]: none, thinning, final_felling or selection."
)
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


def spelling(treatment: object) -> str:
    """For matching. A sign such as "?" is not an empty cell, and the code 1.0 is 1, not 10."""
    text = str(treatment).strip()
    if _NUMBER.fullmatch(text):
        return re.sub(r"[.,]0$", "", text)
    return plain(text) or text


def meaning_of(treatment: str) -> str | None:
    """One of TREATMENTS, if the word is known. A lone letter or digit is a code, not a no."""
    word = spelling(treatment)
    if word not in _MEANINGS and len(word) > 1 and word.isalpha():
        return "none" if answers(pd.Series([treatment]))[0][0] == 0 else None
    return _MEANINGS.get(word)


def treatment_codes(
    column: pd.Series, mapped: Mapping[str, str], origin: str
) -> tuple[Array, tuple[str, ...]]:
    """Positions in the returned names, which begin with TREATMENTS."""
    codes, written = pd.factorize(column.astype("string").fillna("").str.strip())
    as_typed = {theirs.strip(): _target(theirs, ours) for theirs, ours in mapped.items()}
    own = {spelling(theirs): ours for theirs, ours in as_typed.items()}
    meant = []
    for text in written:
        name = text.removesuffix(UNDATED)
        meant.append(as_typed.get(name) or own.get(spelling(name)) or meaning_of(name) or name)
        if name != text and meant[-1] != "none":
            raise InputError(
                f"{origin}: treatment '{name}' names no period. Add one, as in {name}_1; or if it "
                f'means no treatment, set "{name}" = "none" under [schedules.treatments].'
            )
    others = [name for name in dict.fromkeys(meant) if name not in TREATMENTS]
    others.sort(key=lambda name: name != SELECTION)
    _question_others(
        [name for name in others if plain(name) != SELECTION], as_typed.values(), origin
    )
    guessed = [
        f"{text.removesuffix(UNDATED) or 'empty'} = {name}"
        for text, name in zip(written, meant, strict=True)
        if text != name and spelling(text.removesuffix(UNDATED)) not in own
    ]
    if guessed:
        note(f"{origin}: treatments were read as: {listed(guessed, MOST_KINDS)}.")
    names = (*TREATMENTS, *others)
    return np.array([names.index(name) for name in meant], np.int8)[codes], names


def _target(theirs: str, ours: str) -> str:
    """A mistyped final_felling would be a kind of its own, which no opening rule counts."""
    if known := meaning_of(ours):
        return known
    if difflib.get_close_matches(plain(ours), map(plain, TREATMENTS), cutoff=0.85):
        hint = suggestion(ours, TREATMENTS)
        raise InputError(f"[schedules.treatments] gives '{theirs}' the meaning '{ours}'. {hint}")
    return ours


def _question_others(others: list[str], explained: Iterable[str], origin: str) -> None:
    chosen = set(explained)
    unexplained = [name for name in others if name not in chosen]
    doubtful = [
        name
        for name in unexplained
        if not re.search(r"[^\W\d_]", name)
        or difflib.get_close_matches(plain(name), _MEANINGS, cutoff=0.8)
    ]
    if doubtful or len(others) > MOST_KINDS:
        raise InputError(f"{origin}: unclear treatments: {listed(doubtful or others)}. {_REMEDY}")
    counted_as = "counted as cut, but not as felling"
    if unexplained:
        warn(f"{origin}: {listed(unexplained, MOST_KINDS)}: {counted_as}. {_REMEDY}")
    if kinds := [name for name in others if name in chosen]:
        note(f"{origin}: {listed(kinds, MOST_KINDS)}: {counted_as}, so opening rules ignore it.")
