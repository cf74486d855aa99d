"""The spatial rules, as patch terms whose statistics add up in the model's last quantity."""

from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import counted
from forestgis.groups import joined_groups
from forestgis.notices import note, warn
from forestgis.problem.builder import Builder
from forestgis.problem.model import NARROW, OPENING_AREA, OPENING_UNITS, SMALL
from forestgis.schedules.table import Schedules
from forestgis.settings.aims import Rules
from forestgis.settings.sources import Horizon
from forestgis.units.footprints import footprints
from forestgis.units.forest import Forest
from forestgis.units.near_pairs import near_pairs, require_shapes_for_distance


def add_rules(builder: Builder) -> None:
    forest, rules, horizon = builder.forest, builder.rules, builder.schedules.horizon
    periods = range(horizon.periods)
    if rules.min_width and not forest.is_cells:
        warn(
            "min_width has no effect here, as it applies only to cells."
            + " Plan on cells (--units hex) to use it." * forest.has_shapes
        )
    elif rules.min_width:
        builder.footprints = footprints(forest, rules.min_width)
    width = rules.min_width if len(builder.footprints.units) else 0
    for kind, size in ((SMALL, rules.min_treatment_unit_ha), (NARROW, width)):
        for name in builder.used_treatments if size else ():
            for period in periods:
                class_index = builder.class_index(name)
                builder.patch_term(kind, class_index, period, size or 0, rule=True)[0, -1] = 1
    if rules.oversize == "alone" and not rules.max_opening_ha:
        warn("oversize has no effect without max_opening_ha.")
    if not rules.limits_openings:
        for name in ("green_up_years", "opening_distance"):
            if getattr(rules, name):
                warn(f"{name} has no effect without max_opening_ha or no_adjacent_fellings.")
        if rules.opening_distance:
            require_shapes_for_distance(forest)
        return
    builder.opening_pairs = near_pairs(forest, rules.opening_distance or 0)
    builder.opening_area = opening_areas(forest, rules)
    planned = left_open(builder.member("final_felling"), horizon, rules)
    ages = felling_ages(forest, builder.schedules)
    already = still_open(ages, horizon, rules)
    if rules.green_up_years and np.isnan(ages).all():
        warn("Today's ages are not known, so no stand counts as open at the start.")
    elif already.any():
        note(
            f"{counted(already[:, 0].sum(), 'unit')} will still be open in the middle of period 1."
        )
    planned_class = builder.class_index(" planned opening", planned)
    open_class = builder.class_index(" opening", planned | already[builder.unit])
    for kind, size in (
        (OPENING_AREA, rules.max_opening_ha or 0),
        (OPENING_UNITS, float(rules.no_adjacent_fellings)),
    ):
        for period in periods if size else ():
            builder.patch_term(kind, open_class, period, size, planned_class, rule=True)[0, -1] = 1


def opening_areas(forest: Forest, rules: Rules) -> Array:
    """A unit that may be felled alone fills the limit, so that nothing can join it."""
    most = rules.max_opening_ha if rules.oversize == "alone" else None
    return np.minimum(forest.area_ha, most or np.inf, dtype=float)


@dataclass(frozen=True)
class Openings:
    """Unit × period: open by the plan's fellings, and still open from before it."""

    planned: Array
    already: Array

    @classmethod
    def of(cls, forest: Forest, schedules: Schedules, felled: Array, rules: Rules) -> "Openings":
        horizon, ages = schedules.horizon, felling_ages(forest, schedules)
        return cls(left_open(felled, horizon, rules), still_open(ages, horizon, rules))

    def labels(self, period: int, pairs: Array) -> Array:
        return joined_groups(self.planned[:, period] | self.already[:, period], *pairs)[0]


def left_open(felled: Array, horizon: Horizon, rules: Rules) -> Array:
    """By period: felled then, or less than the green-up time before."""
    since = np.arange(horizon.periods) - np.arange(horizon.periods)[:, None]
    recent = (since == 0) | ((since > 0) & (since * horizon.period_length < rules.green_up_years))
    return np.asarray(felled @ recent)


def felling_ages(forest: Forest, schedules: Schedules) -> Array:
    """Years since each unit was last felled, taken to be its age. A treeless mire never was."""
    age = schedules.today.get("age", np.full(len(forest), np.nan))
    return np.where(forest.inventory["productive"], age, np.nan)


def still_open(ages: Array, horizon: Horizon, rules: Rules) -> Array:
    """By period: today's stand is younger than the green-up time at the time of cutting."""
    years = (np.arange(horizon.periods) + 0.5) * horizon.period_length
    return np.asarray(ages[:, None] + years < rules.green_up_years)
