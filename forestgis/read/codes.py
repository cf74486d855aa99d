"""Species, sites and restrictions, whether written as Finnish codes or as words."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.read.numbers import to_numbers
from forestgis.text import plain

PINE, SPRUCE, BIRCH = 0, 1, 2

# Other conifers grow as the nearer of pine and spruce, and all broadleaves as birch.
_SPECIES_CODES = {
    **dict.fromkeys(range(1, 31), BIRCH),
    **dict.fromkeys((1, 8, 11, 12, 14, 22, 30), PINE),
    **dict.fromkeys((2, 10, 16, 19, 23), SPRUCE),
}
_WORDS: dict[str, dict[int, str]] = {
    "species": {
        1: "pine scotspine pinussylvestris pinus manty ma tall larch lehtikuusi",
        2: "spruce norwayspruce piceaabies picea kuusi ku gran",
        3: "birch silverbirch downybirch betula betulapendula betulapubescens koivu rauduskoivu "
        "hieskoivu ko bjork aspen haapa alder leppa harmaaleppa tervaleppa broadleaf deciduous "
        "lehtipuu lp",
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
        8: "water vesi vesisto",
    },
    "restriction": {0: "no false none ei", 1: "yes true kylla"},
}


def class_codes(attribute: str, column: pd.Series) -> tuple[Array, Array]:
    """Numeric codes, NaN where missing, and which entries are not understood."""
    positions, distinct = pd.factorize(column, use_na_sentinel=False)
    codes, unknown = to_numbers(pd.Series(distinct))
    meaning = {word: code for code, words in _WORDS[attribute].items() for word in words.split()}
    for position in np.flatnonzero(unknown):
        # Any other words in a restriction column describe a restriction.
        fallback = 1 if attribute == "restriction" else np.nan
        codes[position] = meaning.get(plain(distinct[position]), fallback)
    return codes[positions], (unknown & np.isnan(codes))[positions]


def species_group(codes: Array) -> Array:
    """PINE, SPRUCE or BIRCH for each Finnish species code, and NaN for any other value."""
    return pd.Series(codes).map(_SPECIES_CODES).to_numpy(dtype=float)


def is_marked(column: pd.Series) -> Array:
    """False where a column is empty or says 0, no or false."""
    codes, _ = class_codes("restriction", column)
    return np.asarray(codes > 0)
