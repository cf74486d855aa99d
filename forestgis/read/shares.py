"""Species given as shares of a stand, in per cent, tenths or fractions."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.codes import BIRCH, class_codes, species_group
from forestgis.read.columns import AMOUNTS, SPECIES, names_only_a_species
from forestgis.read.land_use import attribute
from forestgis.read.numbers import to_numbers
from forestgis.read.storeys import in_main_storey
from forestgis.settings.sources import Input
from forestgis.text import plain

_WHOLES = (1, 10, 100)
_ROUNDING = 0.025
_OTHER = ("other", "others", "muu", "muut", "ovrigt", "andre", "sonstige")


def further_species(frame: pd.DataFrame, used: Collection[str]) -> pd.DataFrame:
    """The numbers in unused columns that are named after a tree, as `aspen` or `gran`."""
    names = pd.Series([name for name in frame if name not in used and len(name) > 2], dtype="str")
    group = pd.Series(_groups(names), names).dropna()
    numbers = {name: to_numbers(frame[name])[0] for name in group.index}
    return pd.DataFrame({name: v for name, v in numbers.items() if (v > 0).any()}, frame.index)


def shares_in_disguise(
    inventory: pd.DataFrame, further: pd.DataFrame, matched: Mapping[str, str], source: Input
) -> dict[str, str]:
    """volume_pine → share_pine and so on, if columns that only name a species add up to a whole."""
    keys = [key for key in matched if key.startswith("volume_")]
    bare = all(names_only_a_species(matched[key]) or key == "volume_other" for key in keys)
    if not keys or not bare:
        return {}
    sums, volume = inventory[keys].sum(axis=1).to_numpy(), in_main_storey(inventory, "volume")
    names = [matched[key] for key in keys]
    if np.allclose(sums[sums > 0], volume[sums > 0], rtol=_ROUNDING):
        return {}
    example = f'{keys[0]} = "{names[0]}" and so on under [input.columns]'
    if not _is_complete(sums) and _is_complete(with_further := sums + further.sum(axis=1)):
        sums, names = with_further.to_numpy(), [*names, *further]
    if any(key in source.columns for key in keys):
        if _is_complete(sums):
            warn(
                f"{source.name}: [input.columns] gives {listed(names)} as m³/ha, but they add up "
                f"to {_whole(sums)}. If they are shares, write share_ in place of volume_ there."
            )
        return {}
    if _is_complete(sums):
        say = warn if np.isnan(volume).all() else note
        say(
            f"{source.name}: the columns {listed(names)} add up to {_whole(sums)}, so they were "
            f"read as shares. If they are m³/ha, set {example}."
        )
        return {key: key.replace("volume", "share") for key in keys}
    if _whole(sums) and (volume > 1.5 * sums)[sums > 0].mean() >= 0.5:
        warn(
            f"{source.name}: the columns {listed(names)} were read as m³/ha, but add up to much "
            "less than the volume. If they are shares, set "
            f"{example.replace('volume', 'share', 1)}."
        )
    elif np.isnan(volume).all() and len(further.columns):
        warn(
            f"{source.name}: the volume is the sum of {listed(names)}, without {listed(further)}. "
            'One more column can be counted in with volume_other = "…" under [input.columns].'
        )
    return {}


def share_out(inventory: pd.DataFrame, further: pd.DataFrame, ids: Array, origin: str) -> None:
    """Replaces the shares by each species' part of the first amount that a stand has."""
    given = [name for name in inventory if name.startswith("share_")]
    shares = np.nan_to_num([attribute(inventory, f"share_{s}") for s in (*SPECIES, "other")]).T
    shares = np.column_stack([shares[:, :2], shares[:, 2:].sum(axis=1)])
    for name in given:
        del inventory[name]
    more = further.fillna(0).to_numpy() @ np.eye(3)[_groups(pd.Series(further.columns)).astype(int)]
    is_mixture = bool(given) or len(further.columns) > 1
    if is_mixture and not _is_complete(shares.sum(axis=1)) and _is_complete((shares + more).sum(1)):
        note(f"{origin}: {listed(further)} counted among the shares of pine, spruce and birch.")
        shares += more
    elif not given:
        return
    sums = shares.sum(axis=1)
    whole = _whole(sums)
    if whole is None:
        raise InputError(
            f"{origin}: the species' shares add up to {figure(sums.max())}, which is over 100 "
            f"(ids {listed(ids[sums > 100 * (1 + _ROUNDING)], 4)}). Correct them."
        )
    short = (sums > 0) & (sums < whole * (1 - _ROUNDING))
    if short.any():
        warn(
            f"{origin}: the species' shares of {counted(short.sum(), 'unit')} add up to less than "
            f"{whole} (ids {listed(ids[short], 4)}); the rest was divided in the same proportions. "
            'A further column can be named with share_other = "…" under [input.columns].'
        )
    left = sums > 0
    main = pd.Series(np.where(left, shares.argmax(axis=1) + 1, np.nan))
    inventory["species"] = inventory.get("species", main).fillna(main)
    for amount in AMOUNTS:
        if any(f"{amount}_{species}" in inventory for species in SPECIES):
            return
        total = in_main_storey(inventory, amount)
        here = left & (total > 0)
        for species, share in zip(SPECIES, shares.T, strict=True) if here.any() else ():
            inventory[f"{amount}_{species}"] = total * share / np.where(here, sums, np.nan)
        left = left & ~here


def _whole(sums: Array) -> int | None:
    return next((whole for whole in _WHOLES if (sums <= whole * (1 + _ROUNDING)).all()), None)


def _is_complete(sums: Any) -> bool:
    """No stand has more than a whole, and most of those with trees have just that."""
    whole, stocked = _whole(sums), sums[sums > 0]
    if whole is None or len(stocked) == 0:
        return False
    return bool(np.isclose(stocked, whole, rtol=_ROUNDING).mean() >= 0.5)


def _groups(names: pd.Series) -> Array:
    """Only a name that is nothing but a tree's counts: `oak_height` is no share."""
    bare = names.astype("str").where(names.astype("str").str.isalpha())
    groups = species_group(class_codes("species", bare)[0])
    return np.where(names.map(plain).isin(_OTHER), BIRCH, groups)
