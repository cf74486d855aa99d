"""The inventory attributes, and the names under which files hold them."""

import re
from collections.abc import Collection, Iterable, Mapping

from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note, warn
from forestgis.settings.sources import Input
from forestgis.text import plain

SPECIES = ("pine", "spruce", "birch")
STOREYS = ("understorey", "overstorey", "retention")  # beside the main one
AMOUNTS = ("volume", "basal_area", "stems")
DATE = "inventory_year"  # names the column of dates under [input.columns]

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
_LAND_USE = {
    "may_cut": "maycut cancut cuttable harvestable cutallowed saahakata",
    "valuable_habitat": "valuablehabitat",
    "protected": "",  # any number of columns: see protection.py
}
_PER_HECTARE = "volha volumeha volperha volumeperha volumeperhectare m3perha tilavuusm3ha m3skha"
FOREIGN_SPECIES = ("tradslag", "treslag", "baumart", "hauptbaumart", "puuliik", "peapuuliik")
# These give way to the names above, with a warning, where a file has both.
_FURTHER = {
    "age": "ageyrs alder alter bestandsalder",
    "volume": f"{_PER_HECTARE} standvolume growingstock volym volum vorrat",
    "basal_area": "baha bam2ha basalareaha basalaream2ha grundyta grunnflate grundflache",
    "diameter": "diam dbhcm diametercm meandbh medeldiameter bhd",
    "height": "heightm hojd medelhojd høyde middelhøyde mittelhohe",
    "stems": "stemsha stemsperha treesperha sph stamantal treantall stammzahl",
    "species": " ".join(["dominantspecies leadingspecies", *FOREIGN_SPECIES]),
    "origin_year": "originyear yearoforigin yearorigin establishmentyear yearofestablishment "
    "yearestablished estyear plantingyear plantyear yearplanted perustamisvuosi syntyvuosi "
    "istutusvuosi planteringsar plantear pflanzjahr begrundungsjahr",
}
_STOREY_WORDS = {
    "understorey": "understorey understory alikasvos",
    "overstorey": "overstorey overstory ylispuu ylispuusto ylispuut",
    "retention": "retention retentiontree retentiontrees saastopuu saastopuusto saastopuut",
}
_DEAD_WOOD = (
    "deadwood deadwoodvolume deadwoodm3ha deadvolume volumedead lahopuu lahopuusto kuollutpuu "
    "lahopuutilavuus dodved totholz"
)
_SHARE_WORDS = "share pct percent perc pros osuus andel anteil"


def _species_names(measure: str, species: str) -> set[str]:
    # One letter is enough in "p_vol", but would turn "page" into the age of pine.
    words = [w for w in _SPECIES_WORDS[species].split() if len(w) > 1 or measure == "volume"]
    names = _compounds(_MEASURES[measure].split(), words)
    names |= {_LETTERS[measure] + word for word in words if len(word) == 2}
    return names | set(words[:2]) if measure == "volume" else names


def _compounds(stems: list[str], words: list[str]) -> set[str]:
    return {a + b for stem in stems for word in words for a, b in ((stem, word), (word, stem))}


_FIRST_CHOICE = {
    **{name: set(words.split()) for name, words in (_MEASURES | _SITE | _LAND_USE).items()},
    **{f"{m}_{species}": _species_names(m, species) for m in MEASURES for species in SPECIES},
    "volume_other": {"volumeother", "muulp"},
}
_SECOND_CHOICE = {name: set(words.split()) for name, words in _FURTHER.items()} | {
    f"share_{species}": _compounds(_SHARE_WORDS.split(), [w for w in words.split() if len(w) > 1])
    for species, words in (_SPECIES_WORDS | {"other": "other muu"}).items()
}
_OF_STOREYS = {
    f"{storey}_{measure}": _compounds(names.split(), words.split())
    for storey, words in _STOREY_WORDS.items()
    for measure, names in ({"species": "species puulaji"} | _MEASURES).items()
}
_SECOND_CHOICE |= _OF_STOREYS | {"dead_wood": set(_DEAD_WOOD.split())}
STOREY_SPECIES = tuple(f"{storey}_species" for storey in STOREYS)
DISPENSABLE = (*_OF_STOREYS, "dead_wood")  # a column that only looks like one stops no plan
NAMES: dict[str, set[str]] = {
    name: _FIRST_CHOICE.get(name, set()) | _SECOND_CHOICE.get(name, set())
    for name in _FIRST_CHOICE | _SECOND_CHOICE
}
MARKS = ("restriction", *_LAND_USE)  # yes or no; where several columns hold one, all of them bar
LAND_USE = ("land_class", *MARKS)
JOINED = "_joined"  # ends the name of a joined column where the stands have one of that name
CLASSES = ("species", *STOREY_SPECIES, "site", "soil_group", *LAND_USE, "unlisted")
# What matters when the schedules come from elsewhere.
BASIC = ("age", "origin_year", *LAND_USE)


def attribute_named(name: str) -> str | None:
    """The attribute that a column, band or file of this name holds."""
    return _named(name, _FIRST_CHOICE) or _named(name, _SECOND_CHOICE)


def measure_of(attribute: str) -> str:
    """What an attribute measures: height for height_pine and for overstorey_height."""
    if attribute in _OF_STOREYS:
        return attribute.partition("_")[2]
    if attribute.endswith((*SPECIES, "other")):
        return attribute.rpartition("_")[0]
    return "volume" if attribute == "dead_wood" else attribute


def names_only_a_species(column: str) -> bool:
    """True of "pine", which does not say whether it is a volume or a share."""
    return any(plain(column) in words.split() for words in _SPECIES_WORDS.values())


def check_attributes(keys: Iterable[str], table: str, extra: Collection[str] = ()) -> None:
    for key in keys:
        if key not in NAMES and key not in extra:
            hint = suggestion(key, [*NAMES, *extra])
            raise InputError(f"{table}: '{key}' is not an inventory attribute. {hint}")


def find_column(name: str, columns: Iterable[str], origin: str) -> str | None:
    """The user's column, allowing for letter case and for a shapefile's shortening."""
    columns = list(columns)
    alike = [c for c in columns if c == name] or [c for c in columns if plain(c) == plain(name)]
    if not alike:
        alike = [c for c in columns if _may_be_cut(c) and name.lower().startswith(c.lower())]
        alike += [twin for column in alike for twin in _twins(column, columns)]
    if len(alike) > 1:
        raise InputError(
            f"{origin}: '{name}' could be any of the columns {listed(alike)}. Look at their "
            "values, and give the name exactly as the file has it."
        )
    return alike[0] if alike else None


def column_named(name: str, columns: Iterable[str], origin: str) -> str:
    columns = list(columns)
    column = find_column(name, columns, origin)
    if column is None:
        raise InputError(f"{origin} has no column '{name}'. {suggestion(name, columns)}")
    return column


def match_columns(
    columns: Collection[str], source: Input, wanted: Collection[str]
) -> dict[str, str]:
    """Attribute → column. An empty name in `[input.columns]` says that no column holds it."""
    mapped, origin = source.columns, source.name
    check_attributes(mapped, "[input.columns]", [DATE])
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
    if any(plain(column) in SPECIES for column in columns):  # then alder is a tree, not an age
        ages = [column for column in candidates.pop("age", []) if column.lower() != "alder"]
        candidates |= {"age": ages} if ages else {}
    if "origin_year" in found:
        candidates.pop("age", None)
    elif "age" in found | candidates:
        candidates.pop("origin_year", None)
    for attribute, options in candidates.items():
        found[attribute] = _chosen(attribute, options, columns, source)
    return {key: found[key] for key in NAMES if key in found}


def say_matches(found: Mapping[str, str], origin: str) -> None:
    alike = [m for m in MEASURES if all(found.get(f"{m}_{s}") == f"{m}_{s}" for s in SPECIES)]
    rest = {
        k: c
        for k, c in found.items()
        if not k.endswith(SPECIES) or k.rpartition("_")[0] not in alike
    }
    storeys = [s for s in STOREYS if any(k == c and k.startswith(s) for k, c in rest.items())]
    rest = {k: c for k, c in rest.items() if k != c or k not in _OF_STOREYS}
    pairs = (key if key == column else f"{key} ← {column}" for key, column in rest.items())
    by_species = f"; by species: {', '.join(alike)}" if alike else ""
    by_storey = f"; by storey: {', '.join(storeys)}" if storeys else ""
    if found:
        note(f"{origin}: columns used: {', '.join(pairs)}{by_species}{by_storey}.")


def _ambiguity(attribute: str, options: list[str], origin: str) -> InputError:
    return InputError(
        f"{origin}: the columns {listed(options)} could each be the {attribute}. Say which "
        f'in a plan file:\n    [input.columns]\n    {attribute} = "{options[0]}"'
    )


def _chosen(attribute: str, options: list[str], columns: Collection[str], source: Input) -> str:
    if attribute in MARKS:
        return options[0]
    first = [column for column in options if _named(column, _FIRST_CHOICE)]
    per_hectare = [column for column in options if _named(column, {"v": set(_PER_HECTARE.split())})]
    best = (first if source.totals else per_hectare or first) or options
    if len(best) > 1 and attribute not in DISPENSABLE:
        raise _ambiguity(attribute, best, source.name)
    column = best[0]
    rivals = [other for other in options if other != column]
    if _may_be_cut(column):
        rivals += _twins(column, columns)
    if rivals:
        warn(
            f"{source.name}: '{column}' was taken as the {attribute}, and not {listed(rivals)}. To "
            f'choose, set {attribute} = "…" under [input.columns].'
        )
    if source.totals and column in per_hectare:
        warn(f"{source.name}: '{column}' is named as if per hectare, but totals = true divides it.")
    return column


def _named(name: str, known: Mapping[str, set[str]]) -> str | None:
    name = name.removesuffix(JOINED)
    key = plain(name)
    for attribute, names in known.items():
        if key in names:
            return attribute
    if _may_be_cut(name) and len(key) > 5:
        longer = [a for a, names in known.items() if any(n.startswith(key) for n in names)]
        return longer[0] if len(longer) == 1 or (longer and longer[0] in _MEASURES) else None
    return None


def _may_be_cut(name: str) -> bool:
    """A shapefile's names end at ten bytes."""
    return 10 in (len(name), len(name.encode()))


def _twins(column: str, columns: Iterable[str]) -> list[str]:
    """The names that GDAL and ArcGIS give to further columns that were cut to the same name."""
    twin = re.compile(
        rf"{re.escape(column[:8])}[_\d]\d|{re.escape(column[:7])}_\d\d", re.IGNORECASE
    )
    return [other for other in columns if other != column and twin.fullmatch(other)]
