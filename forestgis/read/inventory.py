"""From matched columns to an inventory: one row a unit, numbers only, NaN where unknown."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.codes import class_codes
from forestgis.read.columns import CLASSES, SPECIES, check_attributes
from forestgis.read.numbers import decimal_mark, to_numbers
from forestgis.read.plausibility import question_values
from forestgis.settings.sources import Input

_MISSING_CODES = (9999, 32766, 32767)
_TREELESS_MIRE = 4
_POOREST_PRODUCTIVE_SITE = 6


def build_inventory(
    frame: pd.DataFrame, matched: Mapping[str, str], ids: Array, area_ha: Array, source: Input
) -> pd.DataFrame:
    """Adds `forested` (trees are grown here) and `cuttable` to the matched attributes."""
    check_attributes(source.scale, "[input.scale]")
    inventory = pd.DataFrame(index=pd.RangeIndex(len(frame)))
    for attribute, column in matched.items():
        values = _values(attribute, frame[column], ids, source.name)
        measure = attribute.rsplit("_", 1)[0] if attribute.endswith(SPECIES) else attribute
        values = values * source.scale.get(attribute, source.scale.get(measure, 1.0))
        if source.totals and attribute.startswith("volume"):
            values = values / area_ha
        inventory[attribute] = values
    if "volume_other" in inventory:
        other = inventory.pop("volume_other")
        inventory["volume_birch"] = other.add(inventory.get("volume_birch", 0), fill_value=0)
    by_species = [f"volume_{name}" for name in SPECIES if f"volume_{name}" in inventory]
    if by_species:
        summed = inventory[by_species].sum(axis=1, min_count=1)
        inventory["volume"] = inventory.get("volume", summed).fillna(summed)
    question_values(inventory, matched, ids, area_ha, source.name)
    _mark_land_use(inventory, ids, area_ha, source)
    return inventory


def attribute(inventory: pd.DataFrame, name: str) -> Array:
    """The attribute's values, all NaN if the inventory lacks it."""
    if name in inventory:
        return inventory[name].to_numpy(dtype=float)
    return np.full(len(inventory), np.nan)


def _values(attribute: str, column: pd.Series, ids: Array, origin: str) -> Array:
    if attribute in CLASSES:
        values, unreadable = class_codes(attribute, column)
    else:
        values, unreadable = to_numbers(column, decimal_mark([column], ".", origin))
    if unreadable.any():
        raise InputError(
            f"{origin}: column '{column.name}' was taken as the {attribute}, but holds "
            f"{listed(map(repr, pd.unique(column[unreadable])), 4)} (ids "
            f"{listed(ids[unreadable], 4)}). Correct the values, or name another column under "
            f'[input.columns]; {attribute} = "" says that there is none.'
        )
    coded = values < 0
    if not attribute.startswith(("stems", "restriction")):
        coded |= np.isin(values, _MISSING_CODES)
    if coded.any():
        codes = listed(map(figure, np.unique(values[coded])), 3)
        note(f"{origin}: {codes} in '{column.name}' was read as missing ({coded.sum():,} times).")
    return np.where(coded, np.nan, values)


def _mark_land_use(inventory: pd.DataFrame, ids: Array, area_ha: Array, source: Input) -> None:
    land, site = attribute(inventory, "land_class"), attribute(inventory, "site")
    treeless = (land >= 3) | (attribute(inventory, "soil_group") >= _TREELESS_MIRE)
    unproductive = treeless | (land == 2) | (site > _POOREST_PRODUCTIVE_SITE)
    restricted = attribute(inventory, "restriction") > 0
    cuttable = np.ones(len(inventory), bool)
    for barred, reason, key in (
        (unproductive, "poorly productive or unproductive land", "cut_unproductive"),
        (restricted, "under a cutting restriction", "cut_restricted"),
    ):
        if not barred.any():
            continue
        which = f"{counted(barred.sum(), 'unit')} ({figure(area_ha[barred].sum())} ha)"
        if getattr(source, key):
            warn(f"{which}: {reason}, but may be cut because {key} is set.")
        else:
            cuttable &= ~barred
            note(
                f"Not cut: {which}, {reason} (ids {listed(ids[barred], 4)}). "
                f"To allow it, set {key} = true under [input]."
            )
    inventory["forested"] = ~treeless | (attribute(inventory, "volume") > 0)
    inventory["productive"] = ~unproductive
    inventory["cuttable"] = cuttable
