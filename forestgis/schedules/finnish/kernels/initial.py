"""A stand from its inventory, with what was not measured filled in."""

from math import isnan

from forestgis.arrays import Array
from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.coefficients import PINE
from forestgis.schedules.finnish.kernels.cohorts import (
    add_cohort,
    dominant_shape,
    find_space,
    scale_to_top,
    size_trees,
    tidy,
)
from forestgis.schedules.finnish.kernels.dead_wood import start_dead_wood
from forestgis.schedules.finnish.kernels.distribution import form_cohorts
from forestgis.schedules.finnish.kernels.records import (
    BASAL_AREA,
    BREAST_HEIGHT,
    COHORTS,
    MAIN,
    OVERSTOREY,
    STEM_DENSITY,
    STRATA,
    Record,
)
from forestgis.schedules.finnish.kernels.thinning import leading_species, thinning_limits
from forestgis.schedules.finnish.kernels.trees import guide_height, height_shape, looked_up
from forestgis.schedules.finnish.kernels.young import regenerate, start_seedlings, surplus_stems

_OLDEST_GUIDE_AGE = 150.0
_ROUNDS = 10
_TALLEST = 45.0
_DEAD_DIAMETER, _DEAD_HEIGHT = 20.0, 16.0  # of the stem that weighs measured dead wood
_LATEST_TENDING = 2.0  # metres below the height of the earliest first thinning


@helper
def _fit(
    stand: Record, stratum: int, known: Record, settings: Record, area: float, top: float
) -> float:
    """Add cohorts with this basal area, the measured sizes, and else this dominant height.

    Return the dominant height that they got.
    """
    species, storey, first = known.species[stratum], max(stratum - 2, MAIN), stand.count
    diameter, height = known.diameter[stratum], known.height[stratum]
    stems = known.stems[stratum] if known.basal_area[stratum] > 0 and diameter > 0 else 0.0
    if isnan(diameter):
        tall = top if isnan(height) else height + settings.dominant_height_excess
        diameter = settings.diameter_factor[species] * tall ** settings.diameter_exponent[species]
    form_cohorts(stand, species, storey, known.age[stratum] + 0.0, area, diameter, stems + 0.0)
    if not isnan(height):
        shape = 0.0
        for i in range(first, stand.count):
            shape += height_shape(species, stand.d[i]) / COHORTS
        top = BREAST_HEIGHT + (height - BREAST_HEIGHT) / shape * dominant_shape(
            stand, species, storey
        )
    scale_to_top(stand, species, storey, top)
    return top


@helper
def _start_trees(
    stand: Record, stratum: int, known: Record, site: Record, settings: Record, table: Array
) -> bool:
    """False if the volume is more than trees of this age could hold."""
    species, first = known.species[stratum], stand.count
    area, volume = known.basal_area[stratum] + 0.0, known.volume[stratum]
    diameter, height = known.diameter[stratum], known.height[stratum]
    top = guide_height(site, species, min(known.age[stratum], _OLDEST_GUIDE_AGE))
    if diameter > 0:
        factor = settings.diameter_factor[species]
        top = (diameter / factor) ** (1 / settings.diameter_exponent[species])
    if height > 0:
        top = height + settings.dominant_height_excess
    top = max(top, settings.established_height)

    complete = area > 0 and diameter > 0 and height > 0
    fit_height = area > 0 and isnan(height)
    if area > 0:
        pass
    elif volume > 0:
        area = 20.0
    elif known.stems[stratum] > 0 and diameter > 0:
        area = known.stems[stratum] * BASAL_AREA * (diameter / settings.young_diameter_ratio) ** 2
    else:
        area = thinning_limits(site, species, top)[1] * known.share[stratum]
    for attempt in range(_ROUNDS + 1):
        for _ in range(3 * _ROUNDS):
            stand.count = first
            top = _fit(stand, stratum, known, settings, area, top)
            size_trees(stand, site, table, first)
            fitted = 0.0
            for i in range(first, stand.count):
                fitted += stand.n[i] * stand.v[i]
            ratio = 1.0 if complete or isnan(volume) else volume / fitted
            if abs(ratio - 1) < 1e-6:
                break
            fit_height = fit_height and settings.established_height <= top * ratio <= _TALLEST
            if fit_height:
                top *= ratio
            else:
                area = min(area * ratio, 200.0)
        if stratum < 3:
            stand.top[species], stand.grown[species] = top, 1
        has_room = find_space(stand, site, first) <= known.share[stratum] * settings.density_limit
        if has_room or complete or height > 0 or fit_height or isnan(volume):
            return True
        top += 0.5 * (attempt < _ROUNDS)
    return False


@helper
def start_stand(stand: Record, known: Record, site: Record, settings: Record, table: Array) -> bool:
    """Fill the zeroed `stand`. False if the inventory contradicts itself."""
    consistent = True
    stand.mean_age, stand.worked = known.mean_age, known.worked
    for stratum in range(STRATA):
        if known.share[stratum] == 0:
            continue
        species, age, stems = known.species[stratum], known.age[stratum] + 0.0, known.stems[stratum]
        height = known.height[stratum] + 0.0
        stocked = known.volume[stratum] > 0 or known.basal_area[stratum] > 0
        empty = known.volume[stratum] == 0
        if isnan(height) and not stocked and (empty or isnan(known.diameter[stratum])):
            height = guide_height(site, species, age)
        if empty:  # seedlings, whatever the age: a measured zero is not turned into timber
            height = min(height, settings.established_height - 0.01)
        if stratum < 3:
            stand.age[species] = age
            stand.counted |= stems > 0
        if not height < settings.established_height:
            consistent &= _start_trees(stand, stratum, known, site, settings, table)
        elif stratum < 3:
            stand.top[species] = height
            full = settings.young_stems[species] * known.share[stratum]
            stand.seedlings[species] = stems if stems > 0 else full
        elif stems > 0:  # saplings in the shade, whose height follows their diameter
            d = settings.young_diameter_per_height[species] * max(height - BREAST_HEIGHT, 0.0)
            first = add_cohort(stand, species, stratum - 2, d, stems + 0.0, age)
            size_trees(stand, site, table, first)
            find_space(stand, site, first)
    tidy(stand)
    leader, _ = leading_species(stand)
    if known.bare and known.worked and known.share[OVERSTOREY + 2] == 0:
        regenerate(stand, site, settings, False)
    elif known.bare:  # under seed trees, or where nobody plants
        seeding = known.species[OVERSTOREY + 2] if known.share[OVERSTOREY + 2] else site.planted
        start_seedlings(stand, seeding, -settings.regeneration_delay, settings)
    elif leader >= 0 and stand.counted and stand.worked:
        is_young = stand.top[leader] < settings.first_thinning_from - _LATEST_TENDING
        if is_young and surplus_stems(stand, settings) > 0:
            stand.tending_year = settings.tending_delay
    if known.dead_wood > 0:
        species = max(leader, PINE)
        density = looked_up(table, species, _DEAD_DIAMETER, _DEAD_HEIGHT, STEM_DENSITY)
        start_dead_wood(stand, species, known.dead_wood + 0.0, density)
    return consistent
