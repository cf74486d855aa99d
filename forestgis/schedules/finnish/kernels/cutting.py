"""When a stand may be cut, and what a cutting yields."""

from forestgis.arrays import Array
from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.cohorts import (
    basal_area_of,
    mean_diameter_of,
    thicker_area,
)
from forestgis.schedules.finnish.kernels.growth import book
from forestgis.schedules.finnish.kernels.records import (
    COHORTS,
    PULPWOOD_SHARE,
    SAWLOG_SHARE,
    Record,
)
from forestgis.schedules.finnish.kernels.trees import looked_up, stem_volume

_FIRST_LIMIT_HEIGHT, _LIMIT_STEP = 12.0, 2.0


@helper
def _leading_species(stand: Record) -> tuple[int, float]:
    """The species with most basal area, or -1 if none has cohorts; and the basal area of all."""
    leader, most, total = -1, 0.0, 0.0
    for species in range(3):
        area = basal_area_of(stand, species)
        total += area
        if area > most:
            leader, most = species, area
    return leader, total


@helper
def thinning_limits(site: Record, species: int, height: float) -> tuple[float, float]:
    """The basal area that triggers a thinning, and the one to leave."""
    place = min(max((height - _FIRST_LIMIT_HEIGHT) / _LIMIT_STEP, 0.0), 5.0)
    i = min(int(place), 4)
    x = place - i
    trigger = site.thinning[species, 0, i] * (1 - x) + site.thinning[species, 0, i + 1] * x
    left = site.thinning[species, 1, i] * (1 - x) + site.thinning[species, 1, i + 1] * x
    return trigger, left


@helper
def due_cuttings(stand: Record, site: Record, settings: Record) -> tuple[float, bool]:
    """The share of basal area to thin (0 if none is due), and whether it may be felled."""
    leader, area = _leading_species(stand)
    if leader < 0:
        return 0.0, False
    trigger, left = thinning_limits(site, leader, stand.top[leader])
    share = 0.0
    if stand.top[leader] >= _FIRST_LIMIT_HEIGHT and area >= trigger:
        share = min(settings.max_thinning_share, 1 - left / area)
    thick = mean_diameter_of(stand, leader) >= site.felling[leader, 0]
    return share, thick or stand.age[leader] >= site.felling[leader, 1] - 1e-9


@helper
def _sell(stand: Record, cut: Record, prices: int, settings: Record, table: Array) -> None:
    """Book the stems `cut.n` at the price factors number `prices`."""
    income = 0.0
    for species in range(3):
        for i in range(COHORTS * stand.grown[species]):
            d, h = stand.d[species, i], stand.h[species, i]
            volume = cut.n[species, i] * stem_volume(species, d, h)
            logs = volume * looked_up(table, species, d, h, SAWLOG_SHARE)
            sawlog = logs * (1 - settings.sawlog_defects[species])
            pulpwood = volume * looked_up(table, species, d, h, PULPWOOD_SHARE) + logs - sawlog
            stand.harvest += volume
            stand.sawlog += sawlog
            stand.pulpwood += pulpwood
            income += sawlog * settings.sawlog_price[species] * settings.sawlog_price_factor[prices]
            pulp_price = settings.pulpwood_price[species] * settings.pulpwood_price_factor[prices]
            income += pulpwood * pulp_price
    book(stand, income, settings)


@helper
def cut_stand(stand: Record, share: float, settings: Record, table: Array, cut: Record) -> None:
    """Thin from below, or with a share of 1 take every tree. `cut` is scratch."""
    leader, area = _leading_species(stand)
    for species in range(3):
        for i in range(COHORTS * stand.grown[species]):
            taken = share
            if share < 1:
                thicker = 0.0
                for rival in range(3):
                    thicker += thicker_area(stand, rival, stand.d[species, i], 0.5)
                taken *= 1 + settings.thinning_from_below * (thicker / area - 0.5)
            cut.n[species, i] = stand.n[species, i] * taken
    first = stand.thinned == 0 and stand.top[leader] < settings.first_thinning_height
    _sell(stand, cut, 0 if share == 1 else 1 + int(first), settings, table)
    for species in range(3):
        for i in range(COHORTS * stand.grown[species]):
            stand.n[species, i] -= cut.n[species, i]
    stand.thinned = 1


@helper
def plant(stand: Record, site: Record, settings: Record) -> None:
    for species in range(3):
        stand.grown[species] = 0
        stand.top[species] = stand.age[species] = stand.seedlings[species] = 0.0
    stand.seedlings[site.planted] = settings.young_stems[site.planted]
    stand.mean_age = 0.0
    stand.thinned = 0
    book(stand, -settings.soil_preparation_cost - settings.planting_cost, settings)


@helper
def stumpage_value(stand: Record, settings: Record, table: Array, spare: Array) -> float:
    """What felling the stand now would bring. `spare` holds two scratch stands."""
    spare[0] = stand
    spare[0].cash = 0.0
    cut_stand(spare[0], 1.0, settings, table, spare[1])
    return spare[0].cash
