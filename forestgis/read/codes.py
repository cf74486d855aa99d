"""Species, sites, soils and land classes, whether written as Finnish codes or as words."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.read.ids import positions_in
from forestgis.read.numbers import MISSING_CODES, to_numbers
from forestgis.text import plain

PINE, SPRUCE, BIRCH = 0, 1, 2

# Other conifers grow as the nearer of pine and spruce, and all broadleaves as birch.
_SPECIES_CODES = {
    **dict.fromkeys(range(1, 31), BIRCH),
    **dict.fromkeys((1, 8, 11, 12, 14, 22, 30), PINE),
    **dict.fromkeys((2, 10, 16, 19, 23), SPRUCE),
}
# attribute: (the highest Finnish code, what the list is)
CODE_LISTS = {
    "species": (30, "1 pine, 2 spruce, 3 birch and so on to 30"),
    "site": (10, "1 herb-rich to 6 barren; 7 to 10 are rock and fell"),
    "soil_group": (5, "1 mineral soil, 2 and 3 wooded mire, 4 and 5 open mire"),
    "land_class": (8, "1 forest, 2 poorly productive, 3 to 8 other land"),
}
_NO_CLASS = (0, 255, *MISSING_CODES)
# Species are in English, Latin, Finnish, Swedish, Norwegian, German and Estonian.
_WORDS: dict[str, dict[int, str]] = {
    "species": {
        1: "pine scotspine pinus manty ma tall fur furu kiefer waldkiefer fohre mand",
        2: "spruce picea kuusi ku gran sitka sitkagran fichte rotfichte kuusk",
        3: "birch betula koivu rauduskoivu hieskoivu ko bjork bjørk bjerk vartbjork glasbjork "
        "hengebjørk dunbjørk birke sandbirke moorbirke kask ks",
        5: "aspen poplar populus haapa asp osp espe aspe pappel haab hb",
        6: "alder alnus leppa harmaaleppa al graal or graor erle grauerle lv",
        7: "blackalder alnusglutinosa tervaleppa klibbal svartor schwarzerle roterle lm",
        9: "beech fagus pyokki bok bøk buche rotbuche hornbeam carpinus avenbok hainbuche",
        10: "douglas douglasfir pseudotsuga douglaskuusi douglasgran douglasie",
        11: "juniper juniperus kataja einer wacholder",
        12: "lodgepole lodgepolepine pinuscontorta contorta kontortamanty contortatall vrifuru",
        14: "larch larix lehtikuusi lark lerk larche laerche lehis",
        15: "lime linden tilia lehmus lind linde",
        17: "willow salix paju pil vier weide",
        18: "rowan sorbus pihlaja ronn rogn eberesche vogelbeere",
        19: "fir abies pihta adelgran edelgran tanne weisstanne",
        20: "goatwillow salixcaprea raita salg selje salweide",
        21: "ash fraxinus saarni ask esche",
        24: "oak quercus tammi ek eik eiche stieleiche traubeneiche tamm",
        26: "maple sycamore acer vaahtera lonn lønn ahorn bergahorn",
        28: "elm ulmus jalava alm ulme",
        29: "broadleaf broadleaves broadleaved deciduous hardwood hardwoods lehtipuu lp lov "
        "lovtrad lauv løv lauvtre laub laubholz",
        30: "conifer conifers softwood softwoods havupuu barr barrtrad bartre nadelholz",
    },
    "site": {
        1: "omat lehto herbrich herbrichforest",
        2: "omt lehtomainen lehtomainenkangas herbrichheath rhtkg",
        3: "mt tuore tuorekangas mesic mtkg",
        4: "vt kuivahko kuivahkokangas subxeric ptkg",
        5: "ct kuiva kuivakangas xeric vatkg",
        6: "clt karukko karukkokangas barren jatkg",
        7: "kalliomaa hietikko rock sand",
        8: "lakimetsa tunturi summit fell",
    },
    "soil_group": {
        1: "mineral mineralsoil kangas",
        2: "korpi sprucemire peat peatland",
        3: "rame pinemire",
        4: "neva avosuo openbog letto",
    },
    "land_class": {
        1: "forest forestland metsamaa",
        2: "poorlyproductive kitumaa",
        3: "unproductive joutomaa",
        6: "field agricultural pelto",
        7: "other nonforest road",
        8: "water lake vesi vesisto",
    },
}
_MEANINGS = {
    attribute: {word: code for code, words in codes.items() for word in words.split()}
    for attribute, codes in _WORDS.items()
}


def class_codes(attribute: str, column: pd.Series) -> tuple[Array, Array]:
    """Finnish codes, NaN where missing, and which entries are neither a code nor a known word."""
    positions, distinct = pd.factorize(column, use_na_sentinel=False)
    numbers, words = to_numbers(pd.Series(distinct))
    missing = ~words & (np.isnan(numbers) | (numbers < 0) | np.isin(numbers, _NO_CLASS))
    codes = np.where(np.isin(numbers, np.arange(CODE_LISTS[attribute][0]) + 1), numbers, np.nan)
    for position in np.flatnonzero(words):
        codes[position] = _meaning(attribute, str(distinct[position]))
    return codes[positions], (np.isnan(codes) & ~missing)[positions]


def species_group(codes: Array) -> Array:
    """PINE, SPRUCE or BIRCH for each Finnish species code, and NaN for any other value."""
    return pd.Series(codes).map(_SPECIES_CODES).to_numpy(dtype=float)


def translated(column: pd.Series, ours: Mapping[str, Any]) -> tuple[pd.Series, Array, list[str]]:
    """The column with the user's values replaced by ours, where that was, and the unused keys."""
    positions, distinct = pd.factorize(column, use_na_sentinel=False)
    keys, cells = list(ours), pd.Series(distinct).astype("string").fillna("").str.strip()
    key = positions_in(keys, distinct)
    any_case = positions_in([name.casefold() for name in keys], cells.str.casefold())
    key = np.where(key < 0, any_case, key)
    meant = np.array([*map(str, ours.values()), ""], dtype=object)[key]
    values = np.where(key < 0, cells.to_numpy(dtype=object), meant)[positions]
    unused = [name for number, name in enumerate(keys) if number not in key]
    return pd.Series(values, name=column.name, dtype="string"), (key >= 0)[positions], unused


def _meaning(attribute: str, text: str) -> float:
    known = _MEANINGS[attribute]
    if plain(text) in known or attribute != "species":
        return known.get(plain(text), np.nan)
    # "Sitka spruce" and "Quercus robur" go by their genus; "pine and spruce" is no one species.
    words = [plain(word) for word in re.findall(r"\w{3,}", text.replace("_", " "))]
    codes = [known[word] for word in words if word in known]
    if words and words[0] in ("picea", "pinus"):
        return codes[0]
    return codes[0] if len({_SPECIES_CODES[code] for code in codes}) == 1 else np.nan
