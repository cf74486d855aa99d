"""Land that must not be cut, and why."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import counted, figure, listed
from forestgis.notices import note, warn
from forestgis.settings.sources import Input

_TREELESS_MIRE = 4
_POOREST_PRODUCTIVE_SITE = 6
_UNPRODUCTIVE = "poorly productive or unproductive land"
# attribute: (the reason, the switch that lifts it)
_MARKS = {
    "restriction": ("under a cutting restriction", "cut_restricted"),
    "valuable_habitat": ("valuable habitat", "cut_restricted"),
    "protected": ("marked as protected", "cut_restricted"),
    "unlisted": ("missing from the joined table", "cut_unlisted"),
}


class _Bar(NamedTuple):
    reason: str
    units: Array
    attribute: str
    switch: str | None

    def is_lifted(self, source: Input) -> bool:
        return bool(self.switch and getattr(source, self.switch))


def bars(inventory: pd.DataFrame, source: Input) -> dict[str, Array]:
    """Reason → the units that it bars. Reasons may overlap; together they are all of the units
    that are not `cuttable`."""
    barred = ~inventory["cuttable"].to_numpy(dtype=bool)
    found = {b.reason: b.units & barred for b in _bars(inventory) if not b.is_lifted(source)}
    explained = np.any(list(found.values()), axis=0)
    found["partly on land that may not be cut"] = barred & ~explained
    return {reason: units for reason, units in found.items() if units.any()}


def protected_land(inventory: pd.DataFrame, source: Input) -> Array:
    """The units that are barred for another reason than poor growth: no part of them may be cut."""
    masks = [units for reason, units in bars(inventory, source).items() if reason != _UNPRODUCTIVE]
    return np.asarray(np.any([np.zeros(len(inventory), bool), *masks], axis=0))


def mark_land_use(
    inventory: pd.DataFrame, columns: Mapping[str, str], ids: Array, area_ha: Array, source: Input
) -> None:
    """Adds `forested` (trees are grown here), `productive` and `cuttable`."""
    cuttable = np.ones(len(inventory), bool)
    for bar in _bars(inventory):
        if not bar.units.any():
            continue
        which = f"{counted(bar.units.sum(), 'unit')} ({figure(area_ha[bar.units].sum())} ha)"
        if bar.is_lifted(source):
            warn(f"{which}: {bar.reason}, but may be cut because {bar.switch} is set.")
            continue
        cuttable &= ~bar.units
        column = f"column '{columns[bar.attribute]}'; " if bar.attribute in columns else ""
        remedy = f" To allow it, set {bar.switch} = true under [input]." if bar.switch else ""
        note(f"Not cut: {which}, {bar.reason} ({column}ids {listed(ids[bar.units], 4)}).{remedy}")
    inventory["forested"] = ~_treeless(inventory) | (attribute(inventory, "volume") > 0)
    inventory["productive"] = ~_unproductive(inventory)
    inventory["cuttable"] = cuttable


def attribute(inventory: pd.DataFrame, name: str) -> Array:
    """The attribute's values, all NaN if the inventory lacks it."""
    if name in inventory:
        return inventory[name].to_numpy(dtype=float)
    return np.full(len(inventory), np.nan)


def _bars(inventory: pd.DataFrame) -> Iterator[_Bar]:
    yield _Bar(_UNPRODUCTIVE, _unproductive(inventory), "", "cut_unproductive")
    for name, (reason, switch) in _MARKS.items():
        yield _Bar(reason, attribute(inventory, name) > 0, name, switch)
    yield _Bar(
        "not marked as open to cutting", attribute(inventory, "may_cut") == 0, "may_cut", None
    )


def _treeless(inventory: pd.DataFrame) -> Array:
    mire = attribute(inventory, "soil_group") >= _TREELESS_MIRE
    return (attribute(inventory, "land_class") >= 3) | mire


def _unproductive(inventory: pd.DataFrame) -> Array:
    poor = attribute(inventory, "site") > _POOREST_PRODUCTIVE_SITE
    return _treeless(inventory) | (attribute(inventory, "land_class") == 2) | poor
