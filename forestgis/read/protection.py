"""Columns whose names suggest protection. None of them is passed over in silence."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import counted, listed
from forestgis.notices import note, warn
from forestgis.read.codes import translated
from forestgis.read.columns import attribute_named
from forestgis.read.yes_no import answers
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
_REMEDY = (
    'Under [input.columns], protected = "…" names the column that bars cutting, and '
    'protected = "" says that none does.'
)


def suggests_protection(column: str) -> bool:
    name = plain(column)
    named = _BARRING.fullmatch(name) or _SUGGESTIVE.search(name)
    return bool(named) and not name.startswith(_OF_SILVICULTURE)


def unused_protection(columns: Iterable[str], used: Collection[str]) -> list[str]:
    return [
        c for c in columns if c not in used and not attribute_named(c) and suggests_protection(c)
    ]


def protected_units(frame: pd.DataFrame, used: Collection[str], source: Input) -> Array | None:
    """The units that are marked in columns to which no other meaning was given, if any are."""
    chosen, masks = source.columns.get("protected"), []
    for name in unused_protection(map(str, frame.columns), used) if chosen != "" else ():
        column = frame[name]
        if "protected" in source.values:
            column, _, _ = translated(column, source.values["protected"])
        values, words = answers(column)
        marked = words | ((values >= -1) & (values != 0))
        if chosen is None and _BARRING.fullmatch(plain(name)):
            masks.append(marked)
            _say_barred(column, marked, words, source.name)
        elif marked.any():
            warn(
                f"{source.name}: column '{name}' may say what must not be cut, but was not used. "
                f"It holds {listed(column.dropna().unique(), 4)}. {_REMEDY}"
            )
    return np.any(masks, axis=0) if masks else None


def _say_barred(column: pd.Series, marked: Array, words: Array, origin: str) -> None:
    taken = f"{origin}: column '{column.name}' was taken to mark protected land"
    if words.any():
        warn(
            f"{taken}, also where it says {listed(column[words].unique(), 4)}. Give such words as "
            f'"yes" or "no" under [input.values.protected]. {_REMEDY}'
        )
    elif marked.any():
        note(f"{taken} ({counted(marked.sum(), 'unit')}). {_REMEDY}")
