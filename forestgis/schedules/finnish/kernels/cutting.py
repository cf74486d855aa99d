"""Which cuttings a stand may have now, and making one."""

from forestgis.arrays import Array
from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.coefficients import BIRCH, PINE, SPRUCE
from forestgis.schedules.finnish.kernels.cohorts import lower_tops
from forestgis.schedules.finnish.kernels.felling import (
    fell,
    has_seed_trees,
    has_taken,
    is_mature,
    overstorey_volume,
    remove_overstorey,
    stands_alone,
)
from forestgis.schedules.finnish.kernels.records import (
    CLEAR_FELLING,
    FIRST_THINNING,
    FROM_ABOVE,
    FROM_BELOW,
    NO_CUTTING,
    OVERSTOREY_REMOVAL,
    SEED_TREE_FELLING,
    SELECTION_CUTTING,
    Record,
)
from forestgis.schedules.finnish.kernels.selection import area_to_select, make_uneven, select
from forestgis.schedules.finnish.kernels.thinning import (
    crowding,
    is_first_thinning,
    is_worth_thinning,
    leading_species,
    mark_thinning,
)
from forestgis.schedules.finnish.kernels.timber import (
    FIRST_THINNING_PRICES,
    THINNING_PRICES,
    sell_marked,
)
from forestgis.schedules.finnish.kernels.young import regenerate

# The options of a period. Each treatment has its usual cutting first, and may have another.
REST, THIN, THIN_OTHERWISE, FELL, FELL_OTHERWISE, SELECT = range(6)
OPTIONS = 6
SPRUCE_STANDS, ALL_STANDS = 1, 2  # that `selection` may be asked for
_LEAST_OVERSTOREY = 5.0  # m³/ha; less is left standing
_PRESCRIBED_SHARE = 0.2  # of the basal area, in a thinning that is not due


@helper
def offer(stand: Record, site: Record, settings: Record, selection: int, cuttings: Array) -> bool:
    """Put each option's cutting in `cuttings`. True if resting would leave it overcrowded."""
    for option in range(OPTIONS):
        cuttings[option] = NO_CUTTING
    leader, _ = leading_species(stand)
    is_tall = leader >= 0 and stand.top[leader] >= settings.first_thinning_height
    suits = selection == ALL_STANDS or (selection and site.suits_selection and leader == SPRUCE)
    if (stand.uneven or (suits and is_tall)) and area_to_select(stand, site, settings) > 0:
        cuttings[SELECT] = SELECTION_CUTTING
    if stand.uneven:
        return False

    is_thick, is_old = is_mature(stand, site, leader) if leader >= 0 else (False, False)
    may_fell, is_due = is_thick or is_old, False
    if overstorey_volume(stand, settings) >= _LEAST_OVERSTOREY:
        if not stands_alone(stand, site):
            may_fell |= not is_tall
        elif has_taken(stand, settings):
            cuttings[THIN], is_due = OVERSTOREY_REMOVAL, True
    density = crowding(stand, site, settings)
    is_dense = not is_due and density >= settings.early_thinning
    if is_dense and is_worth_thinning(stand, site, settings, settings.thinning_from_below):
        is_first = is_first_thinning(stand, leader, settings)
        cuttings[THIN], is_due = FIRST_THINNING if is_first else FROM_BELOW, density >= 1
        may_vary = is_tall and leader != BIRCH and settings.thinning_from_above > 0
        may_vary &= stand.thinned_from_above == 0  # twice would leave only the weakest trees
        if may_vary and is_worth_thinning(stand, site, settings, -settings.thinning_from_above):
            cuttings[THIN_OTHERWISE] = FROM_ABOVE
    if may_fell:
        cuttings[FELL] = CLEAR_FELLING
        if site.seed_trees and leader == PINE and has_seed_trees(stand, settings):
            is_usual = site.seed_trees == 2
            cuttings[FELL] = SEED_TREE_FELLING if is_usual else CLEAR_FELLING
            cuttings[FELL_OTHERWISE] = CLEAR_FELLING if is_usual else SEED_TREE_FELLING
    # A stand past its felling age is waiting to be felled, or is being kept as old forest.
    return is_due and not is_old


@helper
def cut(
    stand: Record, site: Record, settings: Record, table: Array, cutting: int, is_offered: bool
) -> None:
    if cutting == SELECTION_CUTTING:
        area = area_to_select(stand, site, settings)
        if not stand.uneven:
            make_uneven(stand, site, settings, table)
        select(stand, site, settings, table, area)
        return
    if cutting in (CLEAR_FELLING, SEED_TREE_FELLING):
        naturally = cutting == SEED_TREE_FELLING
        fell(stand, site, settings, table, settings.seed_trees * naturally)
        regenerate(stand, site, settings, naturally)
        return
    if cutting == OVERSTOREY_REMOVAL:
        remove_overstorey(stand, site, settings, table)
        if crowding(stand, site, settings) < 1:
            return
    leader, _ = leading_species(stand)
    is_first = leader >= 0 and is_first_thinning(stand, leader, settings)
    slope = -settings.thinning_from_above if cutting == FROM_ABOVE else settings.thinning_from_below
    mark_thinning(stand, site, settings, slope, 0.0 if is_offered else _PRESCRIBED_SHARE)
    prices = FIRST_THINNING_PRICES if is_first else THINNING_PRICES
    sell_marked(stand, site, settings, table, prices)
    stand.thinned = 1
    if cutting == FROM_ABOVE:
        stand.thinned_from_above = 1
        lower_tops(stand)
