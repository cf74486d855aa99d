"""The storeys beside a stand's main one, and the stand's totals, which include them."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import counted, listed
from forestgis.notices import note, warn
from forestgis.read.columns import AMOUNTS, MEASURES, STOREYS
from forestgis.read.land_use import attribute

_ROUNDING = 0.02
_CUT_SHORT = {"understore", "overstorey", "retention_"}, {"understo_1", "overstor_1", "retentio_1"}


def has_storey(inventory: pd.DataFrame, storey: str) -> Array:
    columns = inventory.columns.intersection([f"{storey}_{measure}" for measure in MEASURES])
    return np.asarray((inventory[columns].to_numpy(dtype=float) > 0).any(axis=1))


def in_storeys(inventory: pd.DataFrame, amount: str) -> Array:
    """The part of an amount that is not the main storey's."""
    columns = inventory.columns.intersection([f"{storey}_{amount}" for storey in STOREYS])
    return np.asarray(np.nansum(inventory[columns].to_numpy(dtype=float), axis=1))


def in_main_storey(inventory: pd.DataFrame, amount: str) -> Array:
    return np.asarray(np.maximum(attribute(inventory, amount) - in_storeys(inventory, amount), 0))


def complete_totals(inventory: pd.DataFrame, ids: Array, origin: str) -> None:
    """A total that is less than its parts can only be the main storey's."""
    for amount in inventory.columns.intersection(AMOUNTS):
        total, parts = attribute(inventory, amount), in_storeys(inventory, amount)
        short = total < parts * (1 - _ROUNDING) - _ROUNDING
        if short.any():
            inventory[amount] = total + parts * short
            warn(
                f"{origin}: the {amount.replace('_', ' ')} of {counted(short.sum(), 'unit')} (ids "
                f"{listed(ids[short], 4)}) is less than that of the further storeys, which was "
                "added to it. In other units it was read as the total of all storeys; if it is "
                "the main storey's alone, add them up in the file."
            )


def say_storeys(inventory: pd.DataFrame, columns: Collection[str], ids: Array, origin: str) -> None:
    names = ("an understorey", "an overstorey", "retention trees")
    found = {n: has_storey(inventory, storey) for n, storey in zip(names, STOREYS, strict=True)}
    found["measured dead wood"] = attribute(inventory, "dead_wood") > 0
    parts = [
        f"{counted(has.sum(), 'unit')} with {name} ({listed(ids[has], 3)})"
        for name, has in found.items()
        if has.any()
    ]
    if parts:
        note(f"{origin}: {'; '.join(parts)}.")
    if all(cut & {column.lower() for column in columns} for cut in _CUT_SHORT):
        warn(
            f"{origin}: the names of the storeys' columns were cut short, so they cannot be told "
            "apart. Use a GeoPackage, or name each under [input.columns], as in "
            'overstorey_volume = "…".'
        )
