"""Final fellings and overstorey removal, with the trees that they leave."""

from forestgis.arrays import Array
from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.coefficients import LEAST_COUNTED_DIAMETER, PINE
from forestgis.schedules.finnish.kernels.cohorts import area_of, copy_cohort, make_room, tidy
from forestgis.schedules.finnish.kernels.records import (
    MAIN,
    MOST_COHORTS,
    OVERSTOREY,
    RETAINED,
    Record,
)
from forestgis.schedules.finnish.kernels.thinning import lawful_stocking
from forestgis.schedules.finnish.kernels.timber import (
    FELLING_PRICES,
    THINNING_PRICES,
    sell_marked,
)
from forestgis.schedules.finnish.kernels.young import main_stems

_ANY_STOREY = -1
_REMOVAL_HEIGHT = 0.5  # m; seedlings of this height count as established, whatever their age


@helper
def retain(stand: Record, settings: Record, storey: int) -> None:
    """Make up the retention trees from middling ones of this storey, or of any if it is -1."""
    make_room(stand, MOST_COHORTS - 4)
    wanted, area = settings.retention_trees, 0.0
    for i in range(stand.count):
        if stand.storey[i] == RETAINED:
            wanted -= stand.n[i]
        elif stand.d[i] >= settings.retention_diameter and (
            storey < 0 or stand.storey[i] == storey
        ):
            area += area_of(stand, i)
    thinner, cohorts = 0.0, stand.count
    for i in range(cohorts):
        if wanted <= 0 or stand.d[i] < settings.retention_diameter or stand.storey[i] == RETAINED:
            continue
        if storey >= 0 and stand.storey[i] != storey:
            continue
        thinner += area_of(stand, i)
        if thinner < area / 3:
            continue
        if stand.n[i] > wanted:
            copy_cohort(stand, i, stand.count)
            stand.n[stand.count] = stand.n[i] - wanted
            stand.count += 1
            stand.n[i] = wanted
        stand.storey[i] = RETAINED
        wanted -= stand.n[i]
    tidy(stand)


@helper
def is_mature(stand: Record, site: Record, leader: int) -> tuple[bool, bool]:
    """By its mean diameter, and by its age."""
    area = weighted = 0.0
    for i in range(stand.count):
        if stand.species[i] == leader and stand.storey[i] == MAIN:
            area, weighted = area + area_of(stand, i), weighted + area_of(stand, i) * stand.d[i]
    is_old = stand.age[leader] >= site.felling[leader, 1] - 1e-9
    return weighted >= area * site.felling[leader, 0], is_old


@helper
def has_seed_trees(stand: Record, settings: Record) -> bool:
    """Enough stout pines to leave them, and as many again to cut."""
    pines = 0.0
    for i in range(stand.count):
        is_stout = stand.species[i] == PINE and stand.d[i] >= settings.retention_diameter
        pines += stand.n[i] * (is_stout and stand.storey[i] != RETAINED)
    return pines >= 2 * settings.seed_trees > 0


@helper
def fell(stand: Record, site: Record, settings: Record, table: Array, seed_trees: float) -> None:
    """Take all but the retention trees and the thickest pines, which become the overstorey."""
    retain(stand, settings, _ANY_STOREY)
    for i in range(stand.count - 1, -1, -1):
        if stand.storey[i] != RETAINED:
            left = min(seed_trees, stand.n[i]) * (stand.species[i] == PINE)
            seed_trees -= left
            stand.marked[i], stand.storey[i] = stand.n[i] - left, OVERSTOREY
    sell_marked(stand, site, settings, table, FELLING_PRICES)


@helper
def overstorey_volume(stand: Record, settings: Record) -> float:
    """About what its removal would take, once the retention trees are made up from it."""
    volume = stems = 0.0
    wanted = settings.retention_trees
    for i in range(stand.count):
        wanted -= stand.n[i] * (stand.storey[i] == RETAINED)
        if stand.storey[i] == OVERSTOREY:
            volume, stems = volume + stand.n[i] * stand.v[i], stems + stand.n[i]
    return volume * (1 - max(wanted, 0.0) / stems) if stems > 0 else 0.0


@helper
def stands_alone(stand: Record, site: Record) -> bool:
    """Whether the main storey is a lawful stand without the trees above it."""
    lawful, by_stems = lawful_stocking(stand, site)
    area = 0.0
    for i in range(stand.count):
        if stand.storey[i] == MAIN and stand.d[i] >= LEAST_COUNTED_DIAMETER:
            area += area_of(stand, i)
    return (main_stems(stand) if by_stems else area) >= lawful


@helper
def has_taken(stand: Record, settings: Record) -> bool:
    """Whether the new stand no longer needs its seed trees."""
    height = max(stand.top[0], stand.top[1], stand.top[2])
    return stand.mean_age >= settings.overstorey_removal_age - 1e-9 or height >= _REMOVAL_HEIGHT


@helper
def remove_overstorey(stand: Record, site: Record, settings: Record, table: Array) -> None:
    retain(stand, settings, OVERSTOREY)
    for i in range(stand.count):
        stand.marked[i] = stand.n[i] * (stand.storey[i] == OVERSTOREY)
    sell_marked(stand, site, settings, table, THINNING_PRICES)
