"""The goals of a plan for which the user gave none. All of them are assumptions."""

from collections.abc import Mapping

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, figure, listed
from forestgis.notices import note
from forestgis.problem.classes import Limits
from forestgis.problem.sustained import Sustained, rounded_down
from forestgis.schedules.table import Schedules
from forestgis.settings.aims import Goal
from forestgis.units.forest import Forest

NO_GOALS = "No goals were given"
INCOMES = ("npv", "net_income", "harvest")


def default_goals(
    forest: Forest, schedules: Schedules, rows: Array, classes: Mapping[str, Limits]
) -> list[Goal]:
    values = schedules.values
    if not any(name in values for name in INCOMES):
        raise InputError(
            f"The schedules have no npv, net_income or harvest (only {listed(values)}), so there "
            "is no default plan. Add [[goal]] tables, "
            "or name the columns under [schedules.columns]."
        )
    sustained = Sustained.of(forest, schedules, rows)
    has_borders = forest.neighbours.length.sum() > 0
    goals = goals_from(sustained, "old" in classes, has_borders, float(np.mean(forest.area_ha)))
    sustained.question_frozen_timber()
    return goals


def goals_from(
    sustained: Sustained, knows_old: bool, has_borders: bool, unit_area: float
) -> list[Goal]:
    income = next(name for name in INCOMES if name in sustained.values)
    goals = [Goal(variable=income, direction="max", weight=0.2)]
    said = [f"high {'NPV' if income == 'npv' else income.replace('_', ' ')}"]
    level, ending = sustained.levels
    if level:
        steady, text = _steady_harvest(level, sustained.forced_harvest())
        goals += steady
        said.append(text)
    if ending:
        points = [(0.0, 0.0), (ending, 1.0)]
        goals.append(Goal(variable="volume", period="last", utility=points, weight=0.3))
        said.append(f"an ending volume of at least {figure(ending)} m³")
    if knows_old:
        goals.append(Goal(variable="old_area", period="last", direction="max", weight=0.03))
    if has_borders:
        # Small cells have more border for each hectare, so a share of it must weigh more.
        fineness = np.clip(np.sqrt(1.0 / unit_area), 1, 7).round(1)
        # Or single mature cells would be felled inside thinnings, where they add no cut edge.
        felling_edge = round(0.02 * (2 * fineness - 1), 3)
        goals += [
            Goal(variable="cut_border", direction="max", weight=0.01),
            Goal(variable="cut_edge", direction="min", weight=round(0.04 * fineness, 3)),
            Goal(variable="final_felling_edge", direction="min", weight=felling_edge),
        ]
        said.append("gathered cuttings")
        if knows_old:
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


def _steady_harvest(level: float, forced: Array) -> tuple[list[Goal], str]:
    """A period in which more than the level must be cut gets a target that can be met."""
    said = f"a steady harvest of {figure(level)} m³ a period"
    if (forced <= level).all():
        return [Goal(variable="harvest", period="each", target=level, weight=0.3)], said
    targets = [level if least <= level else rounded_down(1.02 * least) for least in forced]
    weight = round(0.3 / len(targets), 4)
    goals = [
        Goal(variable="harvest", period=period, target=target, weight=weight)
        for period, target in enumerate(targets, 1)
    ]
    more = listed(f"{figure(t)} m³ in period {p}" for p, t in enumerate(targets, 1) if t > level)
    return goals, f"{said} (but {more}, as the cuttings that are due give that much)"
