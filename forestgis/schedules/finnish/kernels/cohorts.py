"""The cohorts of a species: forming them, giving them heights, and summing over them."""

from math import exp, log, sqrt

from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.records import BASAL_AREA, BREAST_HEIGHT, COHORTS, Record
from forestgis.schedules.finnish.kernels.trees import growing_space, height_shape, stem_volume

_DOMINANT_STEMS = 100.0


@helper
def form_cohorts(stand: Record, species: int, basal_area: float, diameter: float) -> None:
    """Cohorts of equal basal area from a Weibull distribution, with this mean diameter."""
    a = exp(-1.306454 + 1.154433 * log(diameter) + 0.33956**2 / 2)
    c = exp(0.64788 - 0.005558 * basal_area + 0.025530 * diameter + 0.35365**2 / 2)
    b = (diameter - a) / log(2.0) ** (1 / c)
    total = 0.0
    for i in range(COHORTS):
        stand.d[species, i] = a + b * (-log(1 - (i + 0.5) / COHORTS)) ** (1 / c)
        total += stand.d[species, i]
    for i in range(COHORTS):
        d = stand.d[species, i] * diameter * COHORTS / total
        stand.d[species, i] = d
        stand.n[species, i] = basal_area / COHORTS / (BASAL_AREA * d * d)
    stand.grown[species] = 1


@helper
def establish(stand: Record, species: int, settings: Record) -> None:
    """Give seedlings their first cohorts."""
    stems = stand.seedlings[species]
    diameter = settings.young_diameter_per_height[species] * (stand.top[species] - BREAST_HEIGHT)
    basal_area = stems * BASAL_AREA * diameter * diameter
    form_cohorts(stand, species, basal_area, settings.young_diameter_ratio * diameter)
    formed = 0.0
    for i in range(COHORTS):
        formed += stand.n[species, i]
    for i in range(COHORTS):
        stand.d[species, i] *= sqrt(formed / stems)
        stand.n[species, i] *= stems / formed
    stand.seedlings[species] = 0.0
    fit_to_dominant_height(stand, species)


@helper
def _dominant_shape(stand: Record, species: int) -> float:
    stems = total = 0.0
    for i in range(COHORTS - 1, -1, -1):
        taken = min(stand.n[species, i], _DOMINANT_STEMS - stems)
        stems += taken
        total += taken * height_shape(species, stand.d[species, i])
    return total / stems


@helper
def fit_to_dominant_height(stand: Record, species: int) -> None:
    scale = (stand.top[species] - BREAST_HEIGHT) / _dominant_shape(stand, species)
    for i in range(COHORTS):
        stand.h[species, i] = BREAST_HEIGHT + scale * height_shape(species, stand.d[species, i])


@helper
def fit_to_mean_height(stand: Record, species: int, height: float) -> None:
    """For cohorts just formed, whose basal areas are equal."""
    shape = 0.0
    for i in range(COHORTS):
        shape += height_shape(species, stand.d[species, i]) / COHORTS
    scale = (height - BREAST_HEIGHT) / shape
    stand.top[species] = BREAST_HEIGHT + scale * _dominant_shape(stand, species)
    fit_to_dominant_height(stand, species)


@helper
def basal_area_of(stand: Record, species: int) -> float:
    total = 0.0
    for i in range(COHORTS * stand.grown[species]):
        total += BASAL_AREA * stand.n[species, i] * stand.d[species, i] * stand.d[species, i]
    return total


@helper
def mean_diameter_of(stand: Record, species: int) -> float:
    total = 0.0
    for i in range(COHORTS):
        d = stand.d[species, i]
        total += BASAL_AREA * stand.n[species, i] * d * d * d
    return total / basal_area_of(stand, species)


@helper
def volume_of(stand: Record, species: int) -> float:
    total = 0.0
    for i in range(COHORTS * stand.grown[species]):
        total += stand.n[species, i] * stem_volume(
            species, stand.d[species, i], stand.h[species, i]
        )
    return total


@helper
def density_of(stand: Record, species: int, site: Record) -> float:
    total = 0.0
    for i in range(COHORTS * stand.grown[species]):
        total += stand.n[species, i] * growing_space(site, species, stand.d[species, i])
    return total


@helper
def thicker_area(stand: Record, species: int, d: float, equal_share: float) -> float:
    """The basal area of this species' trees that are thicker than `d`."""
    total = 0.0
    for i in range(COHORTS * stand.grown[species] - 1, -1, -1):
        other = stand.d[species, i]
        if other < d:
            break
        total += stand.n[species, i] * other * other * (1.0 if other > d else equal_share)
    return BASAL_AREA * total
