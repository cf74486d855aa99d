"""From the user's columns to an inventory: one row a unit, numbers only, NaN where unknown."""

import datetime
from collections.abc import Collection

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.read.columns import (
    CLASSES,
    DISPENSABLE,
    SPECIES,
    check_attributes,
    match_columns,
    measure_of,
    say_matches,
)
from forestgis.read.join import UNLISTED
from forestgis.read.land_use import attribute, mark_land_use
from forestgis.read.plausibility import question_values
from forestgis.read.protection import add_protection
from forestgis.read.shares import further_species, share_out, shares_in_disguise
from forestgis.read.storeys import complete_totals, in_storeys, say_storeys
from forestgis.read.values import attribute_values
from forestgis.settings.sources import Input

__all__ = ["attribute", "build_inventory", "inventory_year"]

_OLDEST = 1000  # years


def build_inventory(
    frame: pd.DataFrame,
    ids: Array,
    area_ha: Array,
    unclipped_area_ha: Array,
    source: Input,
    wanted: Collection[str],
    spoken_for: Collection[str] = (),
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The `wanted` attributes with the land use that follows from them, and the column of each.

    `spoken_for` are columns whose meaning the plan file gives elsewhere.
    """
    check_attributes(source.scale, "[input.scale]")
    check_attributes(source.values, "[input.values]")
    matched = match_columns(list(map(str, frame.columns)), source, wanted)
    inventory = _values(frame, matched, ids, source)
    matched = {key: name for key, name in matched.items() if key in inventory}
    further = further_species(frame if "share_pine" in wanted else frame[[]], matched.values())
    shares = shares_in_disguise(inventory, further, matched, source)
    inventory = inventory.rename(columns=shares)
    matched = {shares.get(key, key): name for key, name in matched.items()}
    say_matches(matched, source.name)
    _convert_units(inventory, unclipped_area_ha, source, wanted)
    complete_totals(inventory, ids, source.name)
    share_out(inventory, further, ids, source.name)
    _sum_volumes(inventory)
    if "origin_year" in inventory:
        _age_from_origin(inventory, matched["origin_year"], ids, source)
    question_values(inventory, matched, ids, unclipped_area_ha, source.name)
    if "dead_wood" in wanted:
        say_storeys(inventory, list(map(str, frame.columns)), ids, source.name)
    if "protected" in wanted:
        add_protection(inventory, frame, [*matched.values(), *spoken_for], source)
    if source.join and UNLISTED in frame:
        inventory["unlisted"] = frame[UNLISTED].to_numpy(dtype=float)
    _require_columns_for_values([*matched, *inventory], wanted, source)
    mark_land_use(inventory, matched, ids, area_ha, source)
    return inventory, matched


def inventory_year(source: Input) -> int:
    return source.inventory_year or datetime.date.today().year


def _values(
    frame: pd.DataFrame, matched: dict[str, str], ids: Array, source: Input
) -> pd.DataFrame:
    values = {}
    for key, name in matched.items():
        try:
            values[key] = attribute_values(key, frame[name], ids, source)
        except InputError as error:
            if key not in DISPENSABLE or key in source.columns:
                raise
            warn(f"{error} Until then, the column is not used.")
    return pd.DataFrame(values, index=pd.RangeIndex(len(frame)))


def _convert_units(
    inventory: pd.DataFrame, area_ha: Array, source: Input, wanted: Collection[str]
) -> None:
    amounts = [name for name in inventory if name not in CLASSES]
    for key in source.scale:
        if key in wanted and not any(key in (name, measure_of(name)) for name in amounts):
            warn(f"[input.scale]: {key} was not used, as {source.name} has no such measurement.")
    for name in amounts:
        measure = measure_of(name)
        inventory[name] *= source.scale.get(name, source.scale.get(measure, 1.0))
        if source.totals and measure == "volume":
            inventory[name] /= area_ha


def _sum_volumes(inventory: pd.DataFrame) -> None:
    if "volume_other" in inventory:
        other = inventory.pop("volume_other")
        inventory["volume_birch"] = other.add(inventory.get("volume_birch", 0), fill_value=0)
    by_species = [f"volume_{name}" for name in SPECIES if f"volume_{name}" in inventory]
    if by_species:
        summed = inventory[by_species].sum(axis=1, min_count=1) + in_storeys(inventory, "volume")
        inventory["volume"] = inventory.get("volume", summed).fillna(summed)


def _age_from_origin(inventory: pd.DataFrame, column: str, ids: Array, source: Input) -> None:
    origin, year = inventory.pop("origin_year"), inventory_year(source)
    age = year - origin
    wrong = ((age < 0) | (age > _OLDEST)).to_numpy()
    if wrong.any():
        raise InputError(
            f"{source.name}: column '{column}' was taken as the year of origin, but holds "
            f"{listed((f'{value:g}' for value in np.unique(origin[wrong])), 4)} (ids "
            f"{listed(ids[wrong], 4)}), and ages are counted to {year}. Give years in four digits, "
            "or set inventory_year under [input]."
        )
    inventory["age"] = inventory.get("age", age).fillna(age)
    remedy = "" if source.inventory_year else " For another year, set inventory_year under [input]."
    note(f"{source.name}: ages were counted from '{column}' to the year {year}.{remedy}")


def _require_columns_for_values(found: list[str], wanted: Collection[str], source: Input) -> None:
    for name in sorted(set(source.values) & set(wanted) - set(found)):
        if source.columns.get(name) == "":
            warn(f"[input.values.{name}] was not used, as [input.columns] gives no {name}.")
            continue
        raise InputError(
            f"[input.values.{name}] is given, but no column of {source.name} was recognised as "
            f'the {name}. Name it with {name} = "…" under [input.columns].'
        )
