"""The goals of a plan for which the user gave none. All of them are assumptions."""

from collections.abc import Mapping

import numpy as np

from forestgis.arrays import Array, best_of, starts_of
from forestgis.errors import InputError, figure, listed
from forestgis.notices import note
from forestgis.problem.classes import Limits
from forestgis.schedules.table import NONE, Schedules
from forestgis.settings.aims import Goal
from forestgis.units.forest import Forest

SMALLEST_TREATMENT_UNIT_HA = 0.5
# Where a forest hardly grows, keeping all its volume would mean no harvest at all.
_KEPT_SHARE_OF_UNCUT = 0.8
_USABLE_SHARE_OF_A_PERIOD = 0.8


def default_goals(
    forest: Forest, schedules: Schedules, rows: Array, classes: Mapping[str, Limits]
) -> list[Goal]:
    values = schedules.values
    income = next((name for name in ("npv", "net_income", "harvest") if name in values), None)
    if income is None:
        raise InputError(
            f"The schedules have no npv, net_income or harvest (only {listed(values)}), so there "
            "is no default plan. Add [[goal]] tables, or name the columns under [schedules.columns]."
        )
    goals = [Goal(variable=income, direction="max", weight=0.2)]
    said = [f"high {'NPV' if income == 'npv' else income.replace('_', ' ')}"]
    level, ending = _sustained_levels(forest, schedules, rows, income)
    if level:
        goals.append(Goal(variable="harvest", period="each", target=level, weight=0.3))
        said.append(f"a steady harvest of {figure(level)} m³ a period")
    if ending:
        points = [(0.0, 0.0), (ending, 1.0)]
        goals.append(Goal(variable="volume", period="last", utility=points, weight=0.3))
        said.append(f"an ending volume of at least {figure(ending)} m³")
    if "old" in classes:
        goals.append(Goal(variable="old_area", period="last", direction="max", weight=0.03))
    if forest.neighbours.length.sum() > 0:
        # Small cells have more border for each hectare, so a share of it must weigh more.
        fineness = np.clip(np.sqrt(1.0 / np.mean(forest.area_ha)), 1, 3).round(1)
        goals += [
            Goal(variable="cut_border", direction="max", weight=0.01),
            Goal(variable="cut_edge", direction="min", weight=round(0.04 * fineness, 3)),
            Goal(variable="final_felling_edge", direction="min", weight=round(0.02 * fineness, 3)),
        ]
        said.append("gathered cuttings")
        if "old" in classes:
            goals += [
                Goal(variable="old_border", period="last", direction="max", weight=0.04),
                Goal(variable="old_edge", period="last", direction="min", weight=0.01),
            ]
            said.append("gathered old forest")
    note(
        f"No goals were given, so these were assumed: {', '.join(said)}. "
        "'forestgis init' writes them to a plan file for you to change."
    )
    return goals


def _sustained_levels(
    forest: Forest, schedules: Schedules, rows: Array, income: str
) -> tuple[float, float]:
    """The harvest of a period, and the ending volume; 0 where the schedules do not tell.

    The ending volume keeps today's on the land that can be cut. The harvest is what a mix of the
    least cut and the most profitable schedules gives while ending there.
    """
    unit = schedules.unit[rows]
    starts = starts_of(np.bincount(unit))
    cuts = (schedules.treatment[rows] != NONE).sum(axis=1)
    resting = rows[best_of(-cuts, starts)]
    workable = np.maximum.reduceat(cuts, starts[:-1]) > 0
    area, values, periods = forest.area_ha, schedules.values, schedules.horizon.periods
    most = "harvest" if "harvest" in values else income
    busiest = rows[best_of(values[most].sum(axis=1)[rows], starts)]
    mix, ending = 0.5, 0.0
    if "volume" in values:
        uncut, cut = values["volume"][resting, -1], values["volume"][busiest, -1]
        today = schedules.today.get("volume", uncut)
        today = np.where(np.isnan(today), uncut, today)
        managed = area * forest.inventory["cuttable"].to_numpy()
        kept = min(managed @ today, _KEPT_SHARE_OF_UNCUT * (managed @ uncut))
        ending = max(kept + (area - managed) @ uncut, 0.75 * (area @ cut) + 0.25 * (area @ uncut))
        mix = (area @ uncut - ending) / max(area @ (uncut - cut), 1e-9)
    if "harvest" not in values or not workable.any():
        return 0.0, _rounded_down(ending)
    by_period = area @ np.maximum.reduceat(values["harvest"][rows], starts[:-1])
    level = mix * (area @ values["harvest"][busiest].sum(axis=1)) / periods
    # A forest with little to cut at first should not be held back for ever after.
    usable = _USABLE_SHARE_OF_A_PERIOD * max(by_period.min(), np.median(by_period) / 2)
    return _rounded_down(min(level, usable)), _rounded_down(ending)


def _rounded_down(amount: float) -> float:
    if amount <= 0:
        return 0.0
    step = 10.0 ** (np.floor(np.log10(amount)) - 2)
    return float(f"{amount // step * step:.3g}")
