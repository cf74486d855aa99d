"""Columns whose names suggest protection. None of them is passed over in silence."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import counted, listed
from forestgis.notices import note, warn
from forestgis.read.codes import translated
from forestgis.read.columns import JOINED, MARKS, attribute_named
from forestgis.read.land_use import attribute
from forestgis.read.yes_no import answers, is_allowed
from forestgis.settings.sources import Input
from forestgis.text import plain

# A column of just such a name bars; one that only holds such a word gets a warning.
_BARRING = re.compile(
    "(is)?(restricted|restrictions|protected|protection|protectedarea|reserved?|naturereserve|"
    "conservation|setaside|nocut|nocutting|noharvest|donotcut|keyhabitat|natura2000|suojelu|"
    "suojeltu|suojelualue|rauhoitettu|rajoitus|hakkuukielto|skyddad|skydd|reservat|naturreservat|"
    "nyckelbiotop|vern|vernet|verna|fredet|nøkkelbiotop|schutz|geschutzt|schutzgebiet|naturschutz)"
)
_SUGGESTIVE = re.compile(
    "restri|protec|^prot(?!o)|reserv|conserv|setaside|no(t)?(cut|harv|fell|log)|exclu|habitat|"
    "biotop|natura(?!l)|nature|sssi|wilderness|heritage|riparian|oldgrowth|operab|^thlb|"
    "(can|may|allow)(cut|harv|fell)|(cut|cutting|harvest|felling)(ok|allow|ban|perm)|suoj|rauhoi|"
    "rajoit|kielto|metsalaki|^mete|^metso|luonto|skydd|naturv|^vern|fred(et|a|n)|schutz|kaitse"
)
# The Forest Centre's restriction of planting and tending says nothing of cutting.
_OF_SILVICULTURE = "silvicultu"
_MOST_CLASSES = 200


def suggests_protection(column: str) -> bool:
    name = plain(column)
    named = _BARRING.fullmatch(name) or _SUGGESTIVE.search(name)
    return bool(named) and not name.startswith(_OF_SILVICULTURE)


def names_a_bar(column: str) -> bool:
    return bool(_BARRING.fullmatch(plain(column.removesuffix(JOINED))))


def add_protection(
    inventory: pd.DataFrame, frame: pd.DataFrame, used: Collection[str], source: Input
) -> None:
    """Bars the units that are marked in columns to which no other meaning was given."""
    for name in (str(name) for name in frame if name not in used):
        known = attribute_named(name)
        mark = known or "protected"
        if mark not in MARKS or source.columns.get(mark) == "":
            continue
        column = frame[name].astype("string") if frame[name].dtype.kind == "O" else frame[name]
        if not known and not suggests_protection(name):
            _question_words(column, source.name)
            continue
        if mark in source.values:
            column, _, _ = translated(column, source.values[mark])
        if mark == "may_cut":
            note(f"{source.name}: column '{name}' must allow cutting too.")
            inventory[mark] = np.fmin(attribute(inventory, mark), is_allowed(column, source.name))
            continue
        values, words = answers(column)
        marked = words | ((values >= -1) & (values != 0))
        if known or names_a_bar(name):
            inventory[mark] = np.fmax(attribute(inventory, mark), marked)
            _say_barred(column, mark, marked, words, source.name)
        elif marked.any():
            warn(
                f"{source.name}: column '{name}' may say what must not be cut, but was not used. "
                f"It holds {listed(column.dropna().unique(), 4)}. Under [input.columns], "
                f'protected = "{name}" bars where it says yes, may_cut = "{name}" bars where it '
                'says no, and protected = "" says that no such column matters.'
            )


def _say_barred(column: pd.Series, mark: str, marked: Array, words: Array, origin: str) -> None:
    taken = f"{origin}: column '{column.name}' was taken to mark protected land"
    remedy = f'If no column of the kind does, set {mark} = "" under [input.columns].'
    if words.any():
        warn(
            f"{taken}, also where it says {listed(column[words].unique(), 4)}. Give such words as "
            f'"yes" or "no" under [input.values.{mark}]. {remedy}'
        )
    elif marked.any():
        note(f"{taken} ({counted(marked.sum(), 'unit')}). {remedy}")


def _question_words(column: pd.Series, origin: str) -> None:
    """A column of any name, such as `land_use`, may call some stands a reserve."""
    words = column.dropna().unique() if column.dtype == "string" else ()
    found = [word for word in words[:_MOST_CLASSES] if _BARRING.fullmatch(plain(word))]
    if found:
        warn(
            f"{origin}: column '{column.name}' says {listed(found)}, but bars nothing. To keep "
            f'those stands uncut, add a [[zone]] with column = "{column.name}", values = '
            f'["{found[0]}"] and allow = [].'
        )
