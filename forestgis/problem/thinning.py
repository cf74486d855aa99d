"""The rule thin_when_due: a managed stand is not left overcrowded."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forestgis.arrays import Array, starts_of
from forestgis.errors import InputError, counted, figure
from forestgis.notices import note, warn
from forestgis.problem.model import SIZE_TOLERANCE
from forestgis.schedules.table import Schedules
from forestgis.settings.aims import Goal, Rules
from forestgis.units.footprints import footprints
from forestgis.units.forest import Forest

OVERCROWDED = "overcrowded"
ASSUMED_THINNING = "Assumed that stands are thinned when due"
# The goal's weight if every hectare could be overcrowded for one period. The other default goals
# add up to about 1, so a due thinning is given up only where it would be unusually dear.
_WEIGHT = 0.2
_LEAST_WEIGHT = 0.001


def overcrowded_periods(schedules: Schedules, rows: Array) -> Array:
    return np.asarray(
        (schedules.at(OVERCROWDED, rows) > 0).view(np.int8)
        @ np.ones(schedules.horizon.periods, np.int8)
    )


def crowding_goals(share: float) -> list[Goal]:
    """A goal whose weight makes an overcrowded hectare count alike in any forest."""
    weight = max(float(f"{_WEIGHT * share:.2g}"), _LEAST_WEIGHT)
    return [Goal(variable=OVERCROWDED, direction="min", weight=weight)] * bool(share)


def carried_over(goals: list[Goal], new_goals: list[Goal]) -> list[Goal]:
    """The goal that does the rule's work on small units, with the same share of the weight."""
    own = [goal for goal in goals if goal.variable == OVERCROWDED]
    before = sum(goal.weight for goal in goals if goal.variable != OVERCROWDED)
    if not before or any(goal.variable == OVERCROWDED for goal in new_goals):
        return []
    scale = sum(goal.weight for goal in new_goals) / before
    return [goal.model_copy(update={"weight": goal.weight * scale}) for goal in own]


@dataclass(frozen=True)
class Crowding:
    """Of `rows`, the schedules that zones, bars, size limits and locks leave."""

    forest: Forest
    schedules: Schedules
    rows: Array
    rules: Rules

    def __post_init__(self) -> None:
        if OVERCROWDED not in self.schedules.values:
            raise InputError(
                f"thin_when_due needs a column '{OVERCROWDED}' in the schedules, with 1 in each "
                "period in which a due thinning is left undone. Add the column, use the built-in "
                "simulator, or remove thin_when_due from [rules]."
            )

    @cached_property
    def unit(self) -> Array:
        return np.asarray(self.schedules.unit[self.rows])

    @cached_property
    def starts(self) -> Array:
        return starts_of(np.bincount(self.unit))

    @cached_property
    def fewest(self) -> Array:
        """The overcrowded periods that each unit cannot avoid."""
        return np.minimum.reduceat(overcrowded_periods(self.schedules, self.rows), self.starts[:-1])

    @cached_property
    def excess(self) -> Array:
        return np.asarray(overcrowded_periods(self.schedules, self.rows) - self.fewest[self.unit])

    @cached_property
    def avoidable(self) -> Array:
        """The most excess of each unit."""
        return np.maximum.reduceat(self.excess, self.starts[:-1])

    @cached_property
    def is_bound(self) -> Array:
        """The units that can be a treatment unit by themselves. To force a cutting on any other
        could make the plan impossible."""
        forest, width = self.forest, self.rules.min_width
        large = forest.area_ha >= (self.rules.min_treatment_unit_ha or 0) - SIZE_TOLERANCE
        if not (width and forest.is_cells and large.any()):
            return np.asarray(large)
        found, wide = footprints(forest, width), np.ones(len(forest), bool)
        wide[found.units] = False
        wide[found.units[found.starts[:-1][np.diff(found.starts) == 1]]] = True
        return np.asarray(large & wide)

    @property
    def unbound(self) -> Array:
        """The units that fall due, but that the rule cannot bind."""
        return np.asarray((self.avoidable > 0) & ~self.is_bound)

    @property
    def kept(self) -> Array:
        if not self.is_bound.any():
            return self.rows
        return np.asarray(self.rows[(self.excess == 0) | ~self.is_bound[self.unit]])

    @property
    def least_crowded(self) -> Array:
        return np.asarray(self.rows[self.excess == 0])

    def hectares_at_stake(self, units: Array) -> float:
        return float(self.forest.area_ha @ (self.avoidable * units))

    def goals_for(self, units: Array) -> list[Goal]:
        return crowding_goals(self.hectares_at_stake(units) / self.forest.area_ha.sum())

    def tell_of_unbound(self, has_goal: bool) -> None:
        if not self.unbound.any():
            return
        text = (
            f"thin_when_due does not bind {counted(self.unbound.sum(), 'unit')} "
            f"({figure(self.forest.area_ha[self.unbound].sum())} ha) that will fall due, as each "
            "is too small to be a treatment unit by itself."
        )
        if has_goal:
            note(f"{text} A goal of few overcrowded hectares has them thinned in groups.")
        else:
            warn(
                f'{text} To have them thinned in groups, add a [[goal]] with variable = "'
                f'{OVERCROWDED}", direction = "min" and about the weight of the others together.'
            )
