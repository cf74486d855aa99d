"""Species given as shares of a stand, in per cent, tenths or fractions."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.columns import SPECIES, names_only_a_species
from forestgis.read.land_use import attribute
from forestgis.settings.sources import Input

_WHOLES = (1, 10, 100)
_ROUNDING = 0.025
_AMOUNTS = ("volume", "basal_area", "stems")


def shares_in_disguise(
    inventory: pd.DataFrame, matched: Mapping[str, str], source: Input
) -> dict[str, str]:
    """volume_pine → share_pine and so on, if columns that only name a species add up to a whole."""
    keys = [key for key in matched if key.startswith("volume_")]
    bare = all(names_only_a_species(matched[key]) or key == "volume_other" for key in keys)
    if not keys or not bare or any(key in source.columns for key in keys):
        return {}
    sums, volume = inventory[keys].sum(axis=1).to_numpy(), attribute(inventory, "volume")
    sums, volume = sums[sums > 0], volume[sums > 0]
    whole = _whole(sums)
    if whole is None or len(sums) == 0 or np.allclose(sums, volume, rtol=_ROUNDING):
        return {}
    columns = listed(matched[key] for key in keys)
    example = f'{keys[0]} = "{matched[keys[0]]}" and so on under [input.columns]'
    if np.isclose(sums, whole, rtol=_ROUNDING).mean() >= 0.5:
        say = warn if np.isnan(volume).all() else note
        say(
            f"{source.name}: the columns {columns} add up to {whole}, so they were read as shares. "
            f"If they are m³/ha, set {example}."
        )
        return {key: key.replace("volume", "share") for key in keys}
    if (volume > 1.5 * sums).mean() >= 0.5:
        warn(
            f"{source.name}: the columns {columns} were read as m³/ha, but add up to much less "
            f"than the volume. If they are shares, set {example.replace('volume', 'share', 1)}."
        )
    return {}


def share_out(inventory: pd.DataFrame, ids: Array, origin: str) -> None:
    """Replaces the shares by each species' part of the first amount that a stand has."""
    given = [name for name in inventory if name.startswith("share_")]
    if not given:
        return
    shares = np.nan_to_num([attribute(inventory, f"share_{s}") for s in (*SPECIES, "other")]).T
    shares = np.column_stack([shares[:, :2], shares[:, 2:].sum(axis=1)])
    for name in given:
        del inventory[name]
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
    for amount in _AMOUNTS:
        if any(f"{amount}_{species}" in inventory for species in SPECIES):
            return
        total = attribute(inventory, amount)
        here = left & (total > 0)
        for species, share in zip(SPECIES, shares.T, strict=True) if here.any() else ():
            inventory[f"{amount}_{species}"] = total * share / np.where(here, sums, np.nan)
        left = left & ~here


def _whole(sums: Array) -> int | None:
    return next((whole for whole in _WHOLES if (sums <= whole * (1 + _ROUNDING)).all()), None)
