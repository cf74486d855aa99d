"""The goals of a plan for which the user gave none. All of them are assumptions."""

from collections.abc import Mapping

import numpy as np

from forestgis.arrays import Array, best_of, items_of, starts_of
from forestgis.errors import InputError, figure, listed
from forestgis.notices import note
from forestgis.problem.classes import Limits
from forestgis.problem.mixes import least_excess
from forestgis.schedules.table import NONE, Schedules
from forestgis.settings.aims import Goal
from forestgis.units.forest import Forest

NO_GOALS = "No goals were given"
# Where a forest hardly grows, keeping all its volume would mean no harvest at all.
_KEPT_SHARE_OF_UNCUT = 0.8
_HARVESTED_SHARE = 0.95  # of the highest steady harvest, which leaves room for the other goals
_SAMPLED_UNITS = 20_000


def default_goals(
    forest: Forest, schedules: Schedules, rows: Array, classes: Mapping[str, Limits]
) -> list[Goal]:
    values = schedules.values
    income = next((name for name in ("npv", "net_income", "harvest") if name in values), None)
    if income is None:
        raise InputError(
            f"The schedules have no npv, net_income or harvest (only {listed(values)}), so there "
            "is no default plan. Add [[goal]] tables, "
            "or name the columns under [schedules.columns]."
        )
    goals = [Goal(variable=income, direction="max", weight=0.2)]
    said = [f"high {'NPV' if income == 'npv' else income.replace('_', ' ')}"]
    level, ending = _sustained_levels(forest, schedules, rows)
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
        f"{NO_GOALS}, so these were assumed: {', '.join(said)}. "
        "'forestgis init' writes them to a plan file for you to change."
    )
    return goals


def _sustained_levels(forest: Forest, schedules: Schedules, rows: Array) -> tuple[float, float]:
    """The harvest of a period, and the ending volume; 0 where the schedules do not tell.

    The ending volume keeps today's on the land that can be cut. The harvest is nearly the
    most that can be had in every period while ending there.
    """
    unit = schedules.unit[rows]
    starts = starts_of(np.bincount(unit))
    cuts = (schedules.treatment[rows] != NONE).sum(axis=1)
    resting = rows[best_of(-cuts, starts)]
    workable = np.maximum.reduceat(cuts, starts[:-1]) > 0
    area, values = forest.area_ha, schedules.values
    most = next(name for name in ("harvest", "net_income", "npv") if name in values)
    busiest = rows[best_of(values[most].sum(axis=1)[rows], starts)]
    ending = 0.0
    if "volume" in values:
        uncut, cut = values["volume"][resting, -1], values["volume"][busiest, -1]
        today = schedules.today.get("volume", uncut)
        today = np.where(np.isnan(today), uncut, today)
        managed = area * forest.inventory["cuttable"].to_numpy()
        kept = min(managed @ today, _KEPT_SHARE_OF_UNCUT * (managed @ uncut))
        ending = max(kept + (area - managed) @ uncut, 0.75 * (area @ cut) + 0.25 * (area @ uncut))
    if "harvest" not in values or not workable.any():
        return 0.0, _rounded_down(ending)
    level = _highest_steady_harvest(forest, schedules, rows, starts, resting, ending)
    return _rounded_down(_HARVESTED_SHARE * level), _rounded_down(ending)


def _highest_steady_harvest(
    forest: Forest, schedules: Schedules, rows: Array, starts: Array, resting: Array, ending: float
) -> float:
    """With units split between schedules; of a large forest, from a sample of its units."""
    sample = np.sort(np.random.default_rng(0).permutation(len(forest))[:_SAMPLED_UNITS])
    items, starts = items_of(starts, sample)
    area = forest.area_ha[sample] * forest.area_ha.sum() / forest.area_ha[sample].sum()
    hectares = np.repeat(area, np.diff(starts))[:, None]
    harvest = schedules.values["harvest"][rows[items]] * hectares
    most = np.maximum.reduceat(harvest, starts[:-1]).sum(axis=0)
    if most.max() <= 0:
        return 0.0
    # A forest with little to cut at first should not be held back for ever after.
    amounts = harvest[:, most > np.median(most) / 4] / most.max()
    floors, is_eased = np.ones(amounts.shape[1]), np.ones(amounts.shape[1], bool)
    if ending:
        volume = schedules.values["volume"][:, -1]
        scale = (forest.area_ha @ volume[resting]) / (area @ volume[resting[sample]] or 1)
        amounts = np.column_stack([amounts, volume[rows[items], None] * hectares * scale / ending])
        floors, is_eased = np.append(floors, 1), np.append(is_eased, False)
    return float(
        most.max() * (1 - least_excess(amounts, starts, -np.eye(len(floors)), -floors, is_eased))
    )


def _rounded_down(amount: float) -> float:
    if amount <= 0:
        return 0.0
    step = 10.0 ** (np.floor(np.log10(amount)) - 2)
    return float(f"{amount // step * step:.3g}")
