"""Which schedules a unit may take, given restrictions, zones, locks and its own size."""

from collections.abc import Mapping, Sequence

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InfeasibleError, InputError, counted, figure, listed, suggestion
from forestgis.notices import warn
from forestgis.problem.model import SIZE_TOLERANCE
from forestgis.schedules.table import FINAL_FELLING, NONE, Schedules
from forestgis.settings.aims import Rules, Zone
from forestgis.units.forest import Forest


def allowed_rows(
    forest: Forest,
    schedules: Schedules,
    zones: Sequence[Zone],
    members: Mapping[str, Array],
    rules: Rules,
    unlocked: Array | None,
) -> Array:
    """`unlocked` marks the schedules that the planner's locks leave."""
    unit, treatment = schedules.unit, schedules.treatment
    barred = ~forest.inventory["cuttable"].to_numpy()
    bans = {
        "their cutting restriction or land class (see cut_restricted and cut_unproductive)": (
            barred[unit] & (treatment != NONE).any(axis=1)
        )
    }
    for zone in zones:
        if zone.allow is not None:
            forbidden = forbidden_in(zone, schedules.treatment_names, treatment)
            bans[f"zone '{zone.name}'"] = members[zone.name][unit] & forbidden.any(axis=1)
    if rules.max_opening_ha:
        large = forest.area_ha > rules.max_opening_ha + SIZE_TOLERANCE
        too_large = large[unit] & (treatment == FINAL_FELLING).any(axis=1)
        bans["max_opening_ha, being larger than it"] = too_large
        _warn_of_large_units(forest, np.unique(unit[too_large]), rules.max_opening_ha)
    allowed = np.ones(len(unit), bool) if unlocked is None else unlocked.copy()
    for reason, banned in bans.items():
        allowed &= ~banned
        stuck = ~np.logical_or.reduceat(allowed, schedules.starts[:-1])
        if stuck.any():
            ways = "Unlock them" if unlocked is not None else "Give them a schedule without cutting"
            raise InfeasibleError(
                "No plan exists (proven): every schedule left for units "
                f"{listed(forest.ids[stuck])} "
                f"is barred by {reason}. {ways}, or ease that rule.",
                proven=True,
            )
    return np.flatnonzero(allowed)


def forbidden_in(zone: Zone, names: Sequence[str], treatment: Array) -> Array:
    """Row × period: treatments that the zone does not allow. No treatment is always allowed."""
    allow, periods = zone.allow or [], treatment.shape[1]
    for name in allow:
        if name not in names:
            raise InputError(f"Zone '{zone.name}' allows '{name}'. {suggestion(name, names)}")
    if max(zone.periods or [1]) > periods:
        raise InputError(f"Zone '{zone.name}' names a period after the last, {periods}. Remove it.")
    applies = np.isin(np.arange(1, periods + 1), zone.periods or range(1, periods + 1))
    return np.asarray(~np.isin(names, ["none", *allow])[treatment] & applies)


def _warn_of_large_units(forest: Forest, units: Array, limit: float) -> None:
    if len(units):
        warn(
            f"{counted(len(units), 'unit')} ({figure(forest.area_ha[units].sum())} ha) cannot be "
            f"felled, being larger than max_opening_ha = {limit:g}: {listed(forest.ids[units])}. "
            "Plan on cells (--units hex) to fell them in parts."
        )
