"""A stand from its inventory, with what was not measured filled in."""

from math import isnan

from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.cohorts import (
    density_of,
    fit_to_dominant_height,
    fit_to_mean_height,
    form_cohorts,
    volume_of,
)
from forestgis.schedules.finnish.kernels.cutting import plant, thinning_limits
from forestgis.schedules.finnish.kernels.records import BASAL_AREA, Record
from forestgis.schedules.finnish.kernels.trees import guide_height

_OLDEST_GUIDE_AGE = 150.0
_ROUNDS = 10
_TALLEST = 45.0


@helper
def _fit(stand: Record, species: int, known: Record, settings: Record, area: float) -> None:
    """Cohorts with this basal area, the measured sizes, and else the stand's dominant height."""
    diameter, height = known.diameter[species], known.height[species]
    if isnan(diameter):
        top = stand.top[species] if isnan(height) else height + settings.dominant_height_excess
        diameter = settings.diameter_factor[species] * top ** settings.diameter_exponent[species]
    form_cohorts(stand, species, area, diameter)
    if isnan(height):
        fit_to_dominant_height(stand, species)
    else:
        fit_to_mean_height(stand, species, height)


@helper
def _start_trees(
    stand: Record, species: int, known: Record, site: Record, settings: Record
) -> bool:
    """False if the volume is more than trees of this age could hold."""
    area, volume = known.basal_area[species], known.volume[species]
    diameter, height = known.diameter[species], known.height[species]
    top = guide_height(site, species, min(known.age[species], _OLDEST_GUIDE_AGE))
    if diameter > 0:
        factor = settings.diameter_factor[species]
        top = (diameter / factor) ** (1 / settings.diameter_exponent[species])
    if height > 0:
        top = height + settings.dominant_height_excess
    stand.top[species] = max(top, settings.established_height)

    complete = area > 0 and diameter > 0 and height > 0
    fit_height = area > 0 and isnan(height)
    if area > 0:
        pass
    elif volume > 0:
        area = 20.0
    elif known.stems[species] > 0 and diameter > 0:
        area = known.stems[species] * BASAL_AREA * (diameter / settings.young_diameter_ratio) ** 2
    else:
        area = thinning_limits(site, species, stand.top[species])[1] * known.share[species]
    for attempt in range(_ROUNDS + 1):
        for _ in range(3 * _ROUNDS):
            _fit(stand, species, known, settings, area)
            ratio = 1.0 if complete or isnan(volume) else volume / volume_of(stand, species)
            if abs(ratio - 1) < 1e-6:
                break
            wanted = stand.top[species] * ratio
            fit_height = fit_height and settings.established_height <= wanted <= _TALLEST
            if fit_height:
                stand.top[species] = wanted
            else:
                area = min(area * ratio, 200.0)
        if (
            complete
            or density_of(stand, species, site) <= known.share[species] * settings.density_limit
        ):
            return True
        if height > 0 or fit_height or isnan(volume):
            return True
        if attempt < _ROUNDS:
            stand.top[species] += 0.5
    return False


@helper
def start_stand(stand: Record, known: Record, site: Record, settings: Record) -> bool:
    """Fill the zeroed `stand`. False if the inventory contradicts itself."""
    consistent = True
    stand.mean_age = known.mean_age
    if known.bare:
        plant(stand, site, settings)
    for species in range(3):
        if known.share[species] == 0:
            continue
        stand.age[species] = known.age[species]
        height = known.height[species]
        stocked = known.volume[species] > 0 or known.basal_area[species] > 0
        empty = known.volume[species] == 0
        if isnan(height) and not stocked and (empty or isnan(known.diameter[species])):
            height = guide_height(site, species, known.age[species])
        if empty:  # seedlings, whatever the age: a measured zero is not turned into timber
            height = min(height, settings.established_height - 0.01)
        if height < settings.established_height:
            stand.top[species] = height
            stand.seedlings[species] = settings.young_stems[species] * known.share[species]
        else:
            consistent &= _start_trees(stand, species, known, site, settings)
    return consistent
