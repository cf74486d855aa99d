"""The inventory attributes, and the names under which files hold them."""

from collections.abc import Collection, Iterable, Mapping

from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note
from forestgis.text import plain

SPECIES = ("pine", "spruce", "birch")

_MEASURES = {
    "age": "age ika meanage keskiika standage ageyears",
    "volume": "volume vol tilavuus til kokonaistilavuus totalvolume volm3ha volumem3ha m3ha",
    "basal_area": "basalarea ba ppa pohjapintaala",
    "diameter": "diameter meandiameter dbh keskilapimitta lapimitta lpm",
    "height": "height meanheight hc keskipituus pituus",
    "stems": "stems stemcount runkoluku",
}
MEASURES = tuple(_MEASURES)
_LETTERS = dict(zip(MEASURES, "tvgdhn", strict=True))
_SPECIES_WORDS = {
    "pine": "pine manty ma p",
    "spruce": "spruce kuusi ku s",
    "birch": "birch koivu deciduous broadleaf lehtipuu lehtip lp b",
}
# The names without vowels are the Forest Centre's as R shortens them for a shapefile.
_SITE = {
    "species": "species mainspecies maintreespecies treespecies paapuulaji puulaji mntrspc",
    "site": "site siteclass sitetype fertility fertilityclass kasvupaikka kasvupaikkaluokka "
    "frtltyc",
    "soil_group": "soilgroup subgroup maintype paatyyppi alaryhma subgrop",
    "land_class": "landclass maingroup maaluokka paaryhma maingrp",
    "restriction": "restriction cuttingrestriction hakkuurajoitus",
    "temperature_sum": "temperaturesum tempsum lamposumma degreedays",
}
_IDS = "unitid standid gridcellid kuvioid id"


def _species_names(measure: str, species: str) -> set[str]:
    # One letter is enough in "p_vol", but would turn "page" into the age of pine.
    words = [w for w in _SPECIES_WORDS[species].split() if len(w) > 1 or measure == "volume"]
    stems = _MEASURES[measure].split()
    names = {a + b for stem in stems for word in words for a, b in ((stem, word), (word, stem))}
    names |= {_LETTERS[measure] + word for word in words if len(word) == 2}
    return names | set(words[:2]) if measure == "volume" else names


NAMES: dict[str, set[str]] = {
    **{name: set(words.split()) for name, words in (_MEASURES | _SITE).items()},
    **{f"{m}_{species}": _species_names(m, species) for m in MEASURES for species in SPECIES},
    "volume_other": {"volumeother", "muulp"},
}
CLASSES = ("species", "site", "soil_group", "land_class", "restriction")
# What matters when the schedules come from elsewhere.
BASIC = ("age", "land_class", "restriction")


def attribute_named(name: str) -> str | None:
    """The attribute that a column, band or file of this name holds."""
    for attribute, names in NAMES.items():
        if plain(name) in names:
            return attribute
    if len(name) == 10:  # the longest name in a shapefile
        longer = [a for a, names in NAMES.items() if any(n.startswith(plain(name)) for n in names)]
        return longer[0] if len(longer) == 1 or (longer and longer[0] in _MEASURES) else None
    return None


def check_attributes(keys: Iterable[str], table: str, extra: Collection[str] = ()) -> None:
    for key in keys:
        if key not in NAMES and key not in extra:
            hint = suggestion(key, [*NAMES, *extra])
            raise InputError(f"{table}: '{key}' is not an inventory attribute. {hint}")


def column_named(name: str, columns: Iterable[str], origin: str) -> str:
    """The user's column, allowing for letter case and for a shapefile's shortening."""
    columns = list(columns)
    for matches in (
        [column for column in columns if column == name],
        [column for column in columns if plain(column) == plain(name)],
        [column for column in columns if len(column) == 10 and column.lower() == name[:10].lower()],
    ):
        if len(matches) == 1:
            return matches[0]
    raise InputError(f"{origin} has no column '{name}'. {suggestion(name, columns)}")


def id_column(columns: Collection[str], given: str | None, origin: str) -> str | None:
    if given is not None:
        return column_named(given, columns, origin)
    return next((c for name in _IDS.split() for c in columns if plain(c) == name), None)


def match_columns(
    columns: Collection[str], mapped: Mapping[str, str], wanted: Collection[str], origin: str
) -> dict[str, str]:
    """Attribute → column. An empty name in `mapped` says that no column holds the attribute."""
    check_attributes(mapped, "[input.columns]")
    found = {key: column_named(name, columns, origin) for key, name in mapped.items() if name}
    candidates: dict[str, list[str]] = {}
    for column in columns:
        attribute = attribute_named(column)
        if attribute in wanted and attribute not in mapped and column not in found.values():
            candidates.setdefault(str(attribute), []).append(column)
    lettered = {m: c for m, letter in _LETTERS.items() for c in columns if plain(c) == letter}
    if len(lettered) >= 3:  # T, G, N, D, H and V, as in the Forest Centre's older grid
        for attribute in set(lettered) & set(wanted) - set(mapped):
            candidates.setdefault(attribute, [lettered[attribute]])
    for attribute, options in candidates.items():
        if len(options) > 1:
            raise InputError(
                f"{origin}: the columns {listed(options)} could each be the {attribute}. Say which "
                f'in a plan file:\n    [input.columns]\n    {attribute} = "{options[0]}"'
            )
        found[attribute] = options[0]
    found = {key: found[key] for key in NAMES if key in found}
    if found:
        alike = [m for m in MEASURES if all(found.get(f"{m}_{s}") == f"{m}_{s}" for s in SPECIES)]
        rest = {
            k: c
            for k, c in found.items()
            if not k.endswith(SPECIES) or k.rpartition("_")[0] not in alike
        }
        pairs = (key if key == column else f"{key} ← {column}" for key, column in rest.items())
        by_species = f"; by species: {', '.join(alike)}" if alike else ""
        note(f"{origin}: columns used: {', '.join(pairs)}{by_species}.")
    return found
