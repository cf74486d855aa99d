"""A stand growing between treatments."""

from math import ceil, exp, log, sqrt

from forestgis.arrays import Array
from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.coefficients import BIRCH, INGROWTH, PINE, SPRUCE
from forestgis.schedules.finnish.kernels.cohorts import (
    add_cohort,
    area_of,
    find_space,
    make_room,
    scale_to_top,
    size_trees,
    tidy,
)
from forestgis.schedules.finnish.kernels.dead_wood import decay, kill
from forestgis.schedules.finnish.kernels.records import MAIN, Record
from forestgis.schedules.finnish.kernels.trees import guide_height, increment, outliving, survival
from forestgis.schedules.finnish.kernels.young import establish, tend

STEP_YEARS = 5.0
_UNEVEN_COHORTS = 60
_AGEING = 2  # the row of `tally`


@helper
def ingrowth(site: Record, species: int, area: float, pine_area: float) -> float:
    """The trees that pass breast height in five years."""
    by_stock = INGROWTH[species, 2] * sqrt(area) + INGROWTH[species, 3] * sqrt(pine_area)
    return exp(site.ingrowth[species] + by_stock)


@helper
def _density_limit(settings: Record, age: float) -> float:
    aged = (age - settings.ageing_from) / (settings.ageing_until - settings.ageing_from)
    return settings.density_limit * (1 - (1 - settings.old_density) * min(max(aged, 0.0), 1.0))


@helper
def _hold_to_limit(
    stand: Record, site: Record, settings: Record, years: float, before: float
) -> None:
    """A young stand that outgrows its density limit thins itself. An old one first stagnates."""
    survivors = 0.0
    for i in range(stand.count):
        survivors += stand.n[i] * stand.space[i]
    after = find_space(stand, site, 0)
    age = 0.0 if stand.uneven else stand.mean_age
    limit = _density_limit(settings, age + years)
    # A stand that was measured denser than the limit stays as much above it.
    ceiling = max(limit, before * limit / _density_limit(settings, age))
    if after > ceiling and age >= settings.ageing_from:
        withheld = min((after - ceiling) / (after - survivors), settings.stagnation)
        for i in range(stand.count):
            stand.d[i] -= withheld * stand.increment[i]
        after = find_space(stand, site, 0)
    for i in range(stand.count if after > ceiling else 0):
        kill(stand, i, stand.n[i] * (1 - ceiling / after))


@helper
def _grow_cohorts(stand: Record, site: Record, settings: Record, years: float) -> None:
    share = years / STEP_YEARS
    area = before = 0.0
    for i in range(stand.count):
        area += area_of(stand, i)
        before += stand.n[i] * stand.space[i]
    log_area = log(area + 1)
    ages = settings.death_from_age > 0 and stand.uneven == 0
    for species in range(3):
        lasting = 1.0
        if ages and stand.grown[species]:
            lasting = outliving(site, species, stand.age[species], years)
        stand.tally[_AGEING, species] = lasting
    pine = spruce = birch = 0.0  # the basal area of thicker trees
    for i in range(stand.count - 1, -1, -1):
        species, d, own = stand.species[i], stand.d[i], area_of(stand, i)
        half = own * settings.own_basal_area_share
        rival_pine, rival_spruce = (
            pine + half * (species == PINE),
            spruce + half * (species == SPRUCE),
        )
        rival_birch = birch + half * (species == BIRCH)
        stand.increment[i] = share * increment(
            site, species, d, log_area, rival_pine, rival_spruce, rival_birch
        )
        stand.d[i] += stand.increment[i]
        alive = survival(site, species, d, rival_pine, rival_spruce, rival_birch)
        if share != 1:
            alive **= share
        if stand.storey[i] == MAIN:
            alive *= stand.tally[_AGEING, species]
        elif ages:
            alive *= outliving(site, species, stand.year - stand.born[i], years)
        kill(stand, i, stand.n[i] * (1 - alive))
        pine += own * (species == PINE)
        spruce += own * (species == SPRUCE)
        birch += own * (species == BIRCH)
    _hold_to_limit(stand, site, settings, years, before)
    tidy(stand)
    if stand.uneven:
        make_room(stand, _UNEVEN_COHORTS - 3)
        first = stand.count
        for species in range(3):
            stems = share * ingrowth(site, species, area, pine)
            i = add_cohort(stand, species, MAIN, 0.0, stems, settings.ingrowth_age - years)
            stand.scale[i] = stand.selection_scale[species]
        find_space(stand, site, first)
        tidy(stand)


@helper
def _advance_main_storey(stand: Record, site: Record, settings: Record, years: float) -> None:
    was_young = stand.grown[0] + stand.grown[1] + stand.grown[2] == 0
    stocked = establishing = False
    for species in range(3):
        if stand.grown[species] == 0 and stand.seedlings[species] == 0:
            continue
        stocked, age = True, stand.age[species]
        rise = guide_height(site, species, age + years) - guide_height(site, species, age)
        stand.top[species] += max(0.0, rise)
        stand.age[species] = age + years
        establishing |= stand.top[species] >= settings.established_height
    if not stocked:
        return
    if was_young and stand.mean_age < settings.tending_age - 1e-9 <= stand.mean_age + years:
        tend(stand, settings, was_young)
    stand.mean_age += years
    is_due = 0 < stand.tending_year <= stand.year + 1e-9
    if is_due or (was_young and establishing):
        tend(stand, settings, False)
        stand.tending_year = 0.0
    for species in range(3):
        if stand.seedlings[species] > 0 and stand.top[species] >= settings.established_height:
            establish(stand, species, settings)
            find_space(stand, site, 0)
        if stand.grown[species]:
            scale_to_top(stand, species, MAIN, stand.top[species])


@helper
def grow(stand: Record, site: Record, settings: Record, table: Array, years: float) -> None:
    """In equal steps of at most five years, which stop for a tending that is waiting."""
    end = stand.year + years
    while stand.year < end - 1e-9:
        span = (stand.tending_year if 0 < stand.tending_year < end else end) - stand.year
        step = span / max(ceil(span / STEP_YEARS - 1e-9), 1)
        if stand.count or stand.uneven:
            _grow_cohorts(stand, site, settings, step)
        stand.year += step
        if not stand.uneven:
            _advance_main_storey(stand, site, settings, step)
        decay(stand, step)
        size_trees(stand, site, table, 0)
