"""Continuous cover: selection cutting from the thickest trees down, and what it is worth."""

from forestgis.arrays import Array
from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.coefficients import LEAST_COUNTED_DIAMETER
from forestgis.schedules.finnish.kernels.cohorts import (
    add_cohort,
    area_of,
    find_space,
    make_room,
    size_trees,
    tidy,
)
from forestgis.schedules.finnish.kernels.felling import retain
from forestgis.schedules.finnish.kernels.growth import STEP_YEARS, grow
from forestgis.schedules.finnish.kernels.records import (
    BREAST_HEIGHT,
    MAIN,
    MOST_COHORTS,
    RETAINED,
    Record,
)
from forestgis.schedules.finnish.kernels.timber import THINNING_PRICES, sell_marked
from forestgis.schedules.finnish.kernels.trees import uneven_height

# The ending value follows the stand so far, and the later half's mean income goes on for ever.
_VALUED_YEARS = 120.0


@helper
def area_to_select(stand: Record, site: Record, settings: Record) -> float:
    """The basal area that a selection cutting would take now; 0 if none is due."""
    if stand.uneven and stand.year < stand.selection_year + settings.selection_cycle - 1e-9:
        return 0.0
    area = 0.0
    for i in range(stand.count):
        area += area_of(stand, i) * (stand.d[i] >= LEAST_COUNTED_DIAMETER)
    left = site.lawful_selection + settings.selection_margin
    taken = min(area - left, area * settings.max_selection_share)
    return taken if taken >= settings.least_selection else 0.0


@helper
def make_uneven(stand: Record, site: Record, settings: Record, table: Array) -> None:
    """All storeys become one, whose heights follow its diameters from today's heights on."""
    retain(stand, settings, -1)
    make_room(stand, MOST_COHORTS - 4)
    for species in range(3):
        area = weighted = 0.0
        for i in range(stand.count):
            if stand.species[i] == species and stand.storey[i] != RETAINED:
                area += area_of(stand, i) * uneven_height(site, species, stand.d[i])
                weighted += area_of(stand, i) * stand.h[i]
        stand.selection_scale[species] = weighted / area if area > 1 else 1.0
        if stand.seedlings[species] > 0:
            rise = max(stand.top[species] - BREAST_HEIGHT, 0.0)
            d = settings.young_diameter_per_height[species] * rise
            add_cohort(stand, species, MAIN, d, stand.seedlings[species], stand.age[species])
            stand.seedlings[species] = 0.0
    for i in range(stand.count):
        if stand.storey[i] != RETAINED:
            stand.storey[i], stand.scale[i] = MAIN, stand.selection_scale[stand.species[i]]
    stand.uneven, stand.tending_year = 1, 0.0
    tidy(stand)
    find_space(stand, site, 0)
    size_trees(stand, site, table, 0)


@helper
def select(stand: Record, site: Record, settings: Record, table: Array, area: float) -> None:
    for i in range(stand.count - 1, -1, -1):
        if stand.storey[i] == MAIN and stand.d[i] >= LEAST_COUNTED_DIAMETER:
            taken = min(area, area_of(stand, i))
            stand.marked[i] = stand.n[i] * min(taken / area_of(stand, i), 1.0)
            area -= taken
    stand.selection_year = stand.year
    sell_marked(stand, site, settings, table, THINNING_PRICES)


@helper
def uneven_age(stand: Record) -> float:
    """The trees' mean age by basal area, since the stand has none of its own."""
    area = weighted = 0.0
    for i in range(stand.count):
        own = area_of(stand, i) * (stand.storey[i] == MAIN)
        area, weighted = area + own, weighted + own * (stand.year - stand.born[i])
    return weighted / area if area > 0 else 0.0


@helper
def worth_under_selection(stand: Record, site: Record, settings: Record, table: Array) -> float:
    """Today's value of cutting whenever due, for ever. The stand is used up."""
    start, halfway = stand.year, 0.0
    stand.cash = stand.npv = 0.0
    for step in range(int(_VALUED_YEARS / STEP_YEARS)):
        if step * STEP_YEARS == _VALUED_YEARS / 2:
            halfway = stand.cash
        area = area_to_select(stand, site, settings)
        if area > 0:
            select(stand, site, settings, table, area)
        grow(stand, site, settings, table, STEP_YEARS)
    yearly = (stand.cash - halfway) / (_VALUED_YEARS / 2)
    rest = yearly / settings.interest * (1 + settings.interest) ** -_VALUED_YEARS
    return stand.npv * (1 + settings.interest) ** start + rest
