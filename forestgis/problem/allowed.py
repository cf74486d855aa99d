"""Which schedules a unit may take, given restrictions, zones, locks and its own size."""

from collections.abc import Mapping, Sequence

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InfeasibleError, InputError, counted, figure, listed, suggestion
from forestgis.notices import warn
from forestgis.problem.model import SIZE_TOLERANCE
from forestgis.problem.prescribed import is_prescribed
from forestgis.read.land_use import bars
from forestgis.schedules.table import FINAL_FELLING, NONE, SELECTION, Schedules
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
    """`unlocked` marks the schedules that the planner's locks leave. Only a lock can call for a
    prescribed one."""
    unit, treatment = schedules.unit, schedules.treatment
    unnamed = schedules.unnamed_cuts
    cuts = ((treatment != NONE) | unnamed).any(axis=1)
    bans = {
        f"their land ({reason})": units[unit] & cuts
        for reason, units in barred_land(forest, schedules).items()
    }
    for zone in zones:
        if zone.allow is not None:
            forbidden = forbidden_in(zone, schedules.treatment_names, treatment, unnamed)
            bans[f"zone '{zone.name}'"] = members[zone.name][unit] & forbidden.any(axis=1)
    if limit := rules.largest_felled_unit_ha:
        too_large = too_large_to_fell(forest, schedules, limit)
        bans["max_opening_ha, being larger than it"] = too_large
        _warn_of_large_units(forest, np.unique(unit[too_large]), limit)
    allowed = ~is_prescribed(schedules) if unlocked is None else unlocked.copy()
    for reason, banned in bans.items():
        allowed &= ~banned
        stuck = ~np.logical_or.reduceat(allowed, schedules.starts[:-1])
        if stuck.any():
            is_locked = unlocked is not None and not unlocked[stuck[unit]].all()
            ways = "Unlock them" if is_locked else "Give them a schedule without cutting"
            raise InfeasibleError(
                "No plan exists (proven): every schedule left for units "
                f"{listed(forest.ids[stuck])} "
                f"is barred by {reason}. {ways}, or ease that rule.",
                proven=True,
            )
    return np.flatnonzero(allowed).astype(np.int32)


def barred_land(forest: Forest, schedules: Schedules) -> dict[str, Array]:
    """Reason → the units that the inventory or the source of the schedules bars from cutting."""
    reasons = bars(forest.inventory, forest.source)
    if schedules.may_cut is not None:
        closed = ~schedules.may_cut & forest.inventory["cuttable"].to_numpy()
        if closed.any():
            reasons["closed by may_cut under [yield_curves]"] = closed
    return reasons


def too_large_to_fell(forest: Forest, schedules: Schedules, limit: float) -> Array:
    """The schedules that fell a unit which alone is larger than an opening may be."""
    large = forest.area_ha > limit + SIZE_TOLERANCE
    return np.asarray(large[schedules.unit] & (schedules.treatment == FINAL_FELLING).any(axis=1))


def forbidden_in(
    zone: Zone, names: Sequence[str], treatment: Array, unnamed_cuts: Array | bool = False
) -> Array:
    """Row × period: treatments that the zone does not allow. No treatment is always allowed,
    unless it takes wood all the same."""
    allow, periods = zone.allow or [], treatment.shape[1]
    for name in allow:
        if name not in (*names, SELECTION):  # no unit of the zone may suit selection cutting
            hint = suggestion(name, (*names, SELECTION))
            raise InputError(f"Zone '{zone.name}' allows '{name}'. {hint}")
    if max(zone.periods or [1]) > periods:
        raise InputError(f"Zone '{zone.name}' names a period after the last, {periods}. Remove it.")
    applies = np.isin(np.arange(1, periods + 1), zone.periods or range(1, periods + 1))
    return np.asarray((~np.isin(names, ["none", *allow])[treatment] | unnamed_cuts) & applies)


def _warn_of_large_units(forest: Forest, units: Array, limit: float) -> None:
    if len(units):
        can_be_divided = forest.has_shapes and not forest.is_cells
        warn(
            f"{counted(len(units), 'unit')} ({figure(forest.area_ha[units].sum())} ha) cannot be "
            f"felled, being larger than max_opening_ha = {limit:g}: {listed(forest.ids[units])}. "
            'Set oversize = "alone" under [rules] to fell each by itself'
            + ", or plan on cells (--units hex) to fell them in parts" * can_be_divided
            + "."
        )
