"""Treatments of an earlier plan that today's simulator may no longer offer by itself."""

from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.schedules.table import FINAL_FELLING, NONE, PRESCRIBED, THINNING, Schedules
from forestgis.settings.simulator import SIMULATOR_VERSION, Simulator

# Assumptions. An edit that the simulator does not offer may have been offered when the plan was
# made, so it is let through if there is wood to take and, for a felling, the stand is near mature.
_LEAST_REMOVAL = 15  # m³/ha
_LEAST_FELLING_AGE = 60
_YEARS_TO_MATURITY = 10


def is_of_older_simulator(plan: Any) -> bool:
    return "simulator" in plan.settings and plan.run.get("simulator_version") != SIMULATOR_VERSION


def is_prescribed(schedules: Schedules) -> Array:
    if not isinstance(schedules.origin, Simulator):
        return np.zeros(len(schedules), bool)
    return np.asarray(schedules.names == PRESCRIBED)


def by_period(units: pd.DataFrame, name: str, periods: int) -> Array | None:
    """Unit × period, from the columns `name`_1, `name`_2 and so on, if all are there."""
    columns = [f"{name}_{period}" for period in range(1, periods + 1)]
    if not set(columns) <= set(units):
        return None
    return np.asarray(
        units[columns].apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    )


def written_treatments(units: pd.DataFrame, now: Array, period_length: float) -> Array:
    """The treatments before any edit, told by the harvests and ages, which edits leave alone."""
    harvest, age = (by_period(units, name, now.shape[1]) for name in ("harvest", "age"))
    if harvest is None or age is None:
        return now
    is_renewed = age <= period_length / 2 + 0.01
    cut = np.where(is_renewed, FINAL_FELLING, THINNING)
    took_nothing = np.where(is_renewed & (now == FINAL_FELLING) & (age > 0), now, NONE)
    return np.where(harvest > 0, cut, took_nothing)


def far_fetched(units: pd.DataFrame, now: Array, schedules: Schedules) -> Array:
    """The prescribed schedules that the plan did not have when written, and that are no real
    option. `units` and their treatments `now` are in the forest's order."""
    prescribed = is_prescribed(schedules)
    if not prescribed.any():
        return prescribed
    rows, length = np.flatnonzero(prescribed), schedules.horizon.period_length
    unit, treatment = schedules.unit[rows], schedules.treatment[rows]
    harvest = schedules.values["harvest"][rows]
    was_planned = (written_treatments(units, now, length)[unit] == treatment).all(axis=1)
    if (written := by_period(units, "harvest", now.shape[1])) is not None:
        has_wood = (harvest > 0) | (treatment == NONE)
        was_planned |= (np.isclose(written[unit], harvest, atol=0.01) & has_wood).all(axis=1)
    offered = (schedules.treatment == FINAL_FELLING) & ~prescribed[:, None]
    ripe = np.logical_or.reduceat(offered, schedules.starts[:-1])[unit]
    for _ in range(int(_YEARS_TO_MATURITY // length)):
        ripe[:, :-1] |= ripe[:, 1:].copy()
    ages = np.column_stack([schedules.today["age"][unit], schedules.values["age"][rows, :-1]])
    ripe |= ages + length / 2 >= _LEAST_FELLING_AGE
    is_real = (harvest >= _LEAST_REMOVAL) & (ripe | (treatment != FINAL_FELLING))
    prescribed[rows] = ~was_planned & ~(is_real | (treatment == NONE)).all(axis=1)
    return prescribed
