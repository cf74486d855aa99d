"""A stand growing between treatments."""

from math import ceil, log

from forestgis.arrays import Array
from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.coefficients import BIRCH
from forestgis.schedules.finnish.kernels.cohorts import (
    basal_area_of,
    density_of,
    establish,
    fit_to_dominant_height,
    thicker_area,
    volume_of,
)
from forestgis.schedules.finnish.kernels.records import COHORTS, MASS, Record
from forestgis.schedules.finnish.kernels.trees import guide_height, increment, looked_up, survival

STEP_YEARS = 5.0


@helper
def book(stand: Record, amount: float, settings: Record) -> None:
    """Add an income, or a cost if negative."""
    stand.cash += amount
    stand.npv += amount * (1 + settings.interest) ** -stand.year


@helper
def _grow_cohorts(stand: Record, site: Record, settings: Record, share: float, new: Record) -> None:
    """`share` of a five-year step. `new` is scratch, since all trees grow at once."""
    area = before = after = 0.0
    for species in range(3):
        area += basal_area_of(stand, species)
        before += density_of(stand, species, site)
    log_area = log(area + 1)
    for species in range(3):
        for i in range(COHORTS * stand.grown[species]):
            d = stand.d[species, i]
            for rival in range(3):
                new.top[rival] = thicker_area(stand, rival, d, settings.own_basal_area_share)
            pine, spruce, birch = new.top[0], new.top[1], new.top[2]
            new.d[species, i] = d + share * increment(
                site, species, d, log_area, pine, spruce, birch
            )
            alive = survival(site, species, d, pine, spruce, birch)
            new.n[species, i] = stand.n[species, i] * (alive if share == 1 else alive**share)
    for species in range(3):
        for i in range(COHORTS * stand.grown[species]):
            # Cohorts stay in order of size, which the sums over thicker trees rely on.
            thinner = stand.d[species, i - 1] + 1e-9 if i else 0.0
            stand.d[species, i] = max(new.d[species, i], thinner)
            stand.n[species, i] = max(new.n[species, i], 1e-9)
        after += density_of(stand, species, site)
    ceiling = max(settings.density_limit, before)
    if after > ceiling:
        for species in range(3):
            for i in range(COHORTS):
                stand.n[species, i] *= ceiling / after


@helper
def _step(stand: Record, site: Record, settings: Record, years: float, scratch: Record) -> None:
    young = stand.grown[0] + stand.grown[1] + stand.grown[2] == 0
    if not young:
        _grow_cohorts(stand, site, settings, years / STEP_YEARS, scratch)
    stand.year += years
    stocked = False
    for species in range(3):
        if stand.grown[species] == 0 and stand.seedlings[species] == 0:
            continue
        stocked = True
        age = stand.age[species]
        rise = guide_height(site, species, age + years) - guide_height(site, species, age)
        stand.top[species] += max(0.0, rise)
        stand.age[species] = age + years
        if stand.grown[species]:
            fit_to_dominant_height(stand, species)
        elif stand.top[species] >= settings.established_height:
            establish(stand, species, settings)
    if young and stocked:
        early = stand.mean_age < settings.tending_age - 1e-9 <= stand.mean_age + years
        late = stand.grown[0] + stand.grown[1] + stand.grown[2] > 0
        book(stand, -settings.tending_cost * (int(early) + int(late)), settings)
    if stocked:
        stand.mean_age += years


@helper
def grow(stand: Record, site: Record, settings: Record, years: float, scratch: Record) -> None:
    """In equal steps of at most five years."""
    steps = ceil(years / STEP_YEARS - 1e-9)
    for _ in range(steps):
        _step(stand, site, settings, years / steps, scratch)


@helper
def measure(stand: Record, table: Array) -> None:
    stand.volume = stand.mass = 0.0
    for species in range(3):
        volume = volume_of(stand, species)
        stand.volume += volume
        if species == BIRCH:
            stand.broadleaf_volume = volume
        for i in range(COHORTS * stand.grown[species]):
            mass = looked_up(table, species, stand.d[species, i], stand.h[species, i], MASS)
            stand.mass += stand.n[species, i] * mass
