"""What zones and an earlier plan need from the simulator, and simulating again if it is lacking."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, quietly, warn
from forestgis.problem.earlier import places_of, treatments_of
from forestgis.problem.prescribed import is_of_older_simulator
from forestgis.read.yes_no import is_yes
from forestgis.schedules.finnish.wishes import Wishes
from forestgis.schedules.table import PRESCRIBED, SELECTION, TREATMENTS, WORKS, Schedules
from forestgis.settings.aims import Zone
from forestgis.settings.simulator import Simulator
from forestgis.units.forest import Forest


def wishes_of(
    zones: Sequence[Zone], members: Mapping[str, Array], periods: int, prescribed: Array | None
) -> Wishes:
    def within(some: list[Zone]) -> Array | None:
        units = np.any([members[zone.name] for zone in some], axis=0)
        return np.asarray(units) if units.any() else None

    return Wishes(
        selection=within([zone for zone in zones if zone.offers_selection]),
        unworked=within([zone for zone in zones if zone.bars_all_cutting(periods)]),
        prescribed=prescribed,
    )


def prescribed_by(plan: Any, forest: Forest, periods: int, only_locked: bool) -> Array | None:
    """The treatments of the units that an older simulator made schedules for."""
    if plan is None or "simulator" not in plan.settings:
        return None
    units = plan.units
    names = pd.to_numeric(units["schedule"], errors="coerce").to_numpy(float, na_value=np.nan)
    wanted = (names == PRESCRIBED) | is_of_older_simulator(plan)
    if only_locked:
        wanted &= is_yes(units["locked"], plan.name) if "locked" in units else False
    if not wanted.any():
        return None
    with quietly():
        place = places_of(forest, units, plan.name)
    treatment = treatments_of(units, TREATMENTS, plan.name)
    if treatment.shape[1] != periods:
        return None  # which is refused when the plan is matched
    wanted &= (treatment < len(TREATMENTS)).all(axis=1)
    return np.where(wanted[:, None], treatment, -1)[place].astype(np.int8)


def granting(
    forest: Forest, schedules: Schedules, wishes: Wishes, is_zoned: bool = False
) -> Schedules:
    """The schedules themselves, unless they are the simulator's and lack something.
    `is_zoned` says that they have what the zones need."""
    doubted = Wishes(prescribed=wishes.prescribed) if is_zoned else wishes
    if not isinstance(schedules.origin, Simulator) or not _lack(forest, schedules, doubted):
        return schedules
    from forestgis.schedules.finnish.simulate import simulated_schedules

    with quietly():
        again = simulated_schedules(forest, schedules.horizon, schedules.origin, wishes=wishes)
    for notice in again.notices:
        if notice not in schedules.notices:
            (warn if notice.level == "warning" else note)(notice.text)
    return again


def refuse_selection_without_simulator(zones: Sequence[Zone], schedules: Schedules) -> None:
    asking = [f"'{zone.name}'" for zone in zones if zone.offers_selection]
    is_offered = isinstance(schedules.origin, Simulator) or SELECTION in schedules.treatment_names
    if asking and not is_offered:
        raise InputError(
            f"Zone {listed(asking)} asks for selection cutting, but these schedules have only "
            f"{listed(schedules.treatment_names)}. Add schedules with the treatment 'selection', "
            "use the built-in simulator, or change the zone's allow and continuous_cover."
        )


def _lack(forest: Forest, schedules: Schedules, wishes: Wishes) -> bool:
    assert isinstance(schedules.origin, Simulator)
    unit, treatment, names = schedules.unit, schedules.treatment, schedules.treatment_names

    def lacking(asked: Array, has: Array) -> bool:
        is_met = np.logical_or.reduceat(has, schedules.starts[:-1])
        return bool((asked & forest.inventory["cuttable"].to_numpy() & ~is_met).any())

    if wishes.selection is not None and not schedules.origin.continuous_cover:
        code = (*names, SELECTION).index(SELECTION)
        if lacking(wishes.selection, (treatment == code).any(axis=1)):
            return True
    idle = wishes.unworked
    if idle is not None and any(schedules.values[work][idle[unit]].any() for work in WORKS):
        return True
    given = wishes.prescribed
    return given is not None and lacking(given[:, 0] >= 0, (treatment == given[unit]).all(axis=1))
