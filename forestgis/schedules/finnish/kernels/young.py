"""A new stand: regenerating it, tending it, and giving its seedlings their first cohorts."""

from math import sqrt

from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.coefficients import BIRCH, PINE, SPRUCE
from forestgis.schedules.finnish.kernels.cohorts import make_room, tidy
from forestgis.schedules.finnish.kernels.dead_wood import kill
from forestgis.schedules.finnish.kernels.distribution import form_cohorts
from forestgis.schedules.finnish.kernels.records import (
    BASAL_AREA,
    BREAST_HEIGHT,
    COHORTS,
    MAIN,
    MOST_COHORTS,
    Record,
)
from forestgis.schedules.finnish.kernels.timber import book

_STEMS = 2  # the row of `tally`
_LEAST_CONIFERS = 0.3  # of a full stand; with fewer, birch is the crop


@helper
def pay(stand: Record, cost: float, settings: Record) -> None:
    stand.work_cost += cost
    book(stand, -cost, settings)


@helper
def start_seedlings(stand: Record, species: int, age: float, settings: Record) -> None:
    for other in range(3):
        stand.grown[other] = 0
        stand.top[other] = stand.seedlings[other] = 0.0
        stand.age[other] = age
    stand.seedlings[species] = settings.young_stems[species]
    stand.mean_age = age
    stand.thinned = stand.thinned_from_above = stand.counted = 0
    stand.tending_year = 0.0


@helper
def regenerate(stand: Record, site: Record, settings: Record, naturally: bool) -> None:
    stand.soil_preparations += 1
    stand.plantings += 0 if naturally else 1
    planting = 0.0 if naturally else settings.planting_cost
    pay(stand, settings.soil_preparation_cost + planting, settings)
    age = -settings.regeneration_delay if naturally else 0.0
    start_seedlings(stand, PINE if naturally else site.planted, age, settings)


@helper
def main_stems(stand: Record) -> float:
    """With the seedlings. They are left in `tally` by species."""
    for species in range(3):
        stand.tally[_STEMS, species] = stand.seedlings[species]
    for i in range(stand.count):
        stand.tally[_STEMS, stand.species[i]] += stand.n[i] * (stand.storey[i] == MAIN)
    return stand.tally[_STEMS, 0] + stand.tally[_STEMS, 1] + stand.tally[_STEMS, 2]


@helper
def surplus_stems(stand: Record, settings: Record) -> float:
    """What a tending would take out; 0 where there are too few to send anyone."""
    stems = main_stems(stand)
    crop = PINE if stand.tally[_STEMS, PINE] > stand.tally[_STEMS, SPRUCE] else SPRUCE
    if stems - stand.tally[_STEMS, BIRCH] < _LEAST_CONIFERS * settings.young_stems[crop]:
        crop = BIRCH
    full = settings.young_stems[crop]
    return stems - full if stems > settings.tending_threshold * full else 0.0


@helper
def tend(stand: Record, settings: Record, early: bool) -> None:
    """An early tending clears only sprouts, which come back. The later one spaces the stand.

    Where the stems were not counted, the brush that is cleared is not simulated.
    """
    surplus = surplus_stems(stand, settings)
    if not stand.worked or (stand.counted and surplus == 0):
        return
    effort = surplus / settings.tended_stems if stand.counted else 1.0
    fixed = settings.fixed_tending_share
    stand.tendings += 1
    pay(stand, settings.tending_cost * (fixed + (1 - fixed) * effort), settings)
    if early or surplus == 0:
        return
    birches = stand.tally[_STEMS, BIRCH]
    conifers = stand.tally[_STEMS, PINE] + stand.tally[_STEMS, SPRUCE]
    full = birches + conifers - surplus
    kept_birches = min(birches, max(settings.tended_birch_share * full, full - conifers))
    for species in range(3):
        stems = stand.tally[_STEMS, species]
        if stems == 0:
            continue
        kept = kept_birches if species == BIRCH else (full - kept_birches) * stems / conifers
        extra = max(stems - kept, 0.0)
        stand.seedlings[species] = min(stand.seedlings[species], kept)
        for i in range(stand.count):
            if stand.species[i] == species and stand.storey[i] == MAIN:
                felled = min(extra, stand.n[i])
                kill(stand, i, felled)
                extra -= felled
    tidy(stand)


@helper
def establish(stand: Record, species: int, settings: Record) -> None:
    """The cohorts get their heights and volumes afterwards."""
    make_room(stand, MOST_COHORTS - COHORTS - 1)
    stems, first = min(stand.seedlings[species], settings.untended_stems), stand.count
    diameter = settings.young_diameter_per_height[species] * (stand.top[species] - BREAST_HEIGHT)
    area, mean = stems * BASAL_AREA * diameter * diameter, settings.young_diameter_ratio * diameter
    formed = form_cohorts(stand, species, MAIN, stand.age[species], area, mean, 0.0)
    for i in range(first, stand.count):
        stand.d[i] *= sqrt(formed / stems)
        stand.n[i] *= stems / formed
    stand.seedlings[species], stand.grown[species] = 0.0, 1
    tidy(stand)
