"""What marked trees yield and bring, and the stand's accounts."""

from forestgis.arrays import Array
from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.coefficients import BIRCH
from forestgis.schedules.finnish.kernels.cohorts import tidy
from forestgis.schedules.finnish.kernels.dead_wood import dead_totals
from forestgis.schedules.finnish.kernels.records import MASS, PULPWOOD_SHARE, SAWLOG_SHARE, Record
from forestgis.schedules.finnish.kernels.trees import looked_up

FELLING_PRICES, THINNING_PRICES, FIRST_THINNING_PRICES = range(3)


@helper
def book(stand: Record, amount: float, settings: Record) -> None:
    """Add an income, or a cost if negative."""
    stand.cash += amount
    stand.npv += amount * (1 + settings.interest) ** -stand.year


@helper
def sell_marked(stand: Record, site: Record, settings: Record, table: Array, prices: int) -> None:
    income = 0.0
    for i in range(stand.count):
        if stand.marked[i] == 0:
            continue
        species, d, h = stand.species[i], stand.d[i], stand.h[i]
        volume = stand.marked[i] * stand.v[i]
        stand.n[i] -= stand.marked[i]
        stand.marked[i] = 0.0
        old_for = max(stand.year - stand.born[i] - settings.defects_from_age, 0.0)
        defects = site.defects[species] + settings.defects_by_age * old_for
        defects = min(defects, max(settings.most_defects, site.defects[species]))
        logs = volume * looked_up(table, species, d, h, SAWLOG_SHARE)
        sawlog = logs * (1 - defects)
        pulpwood = volume * looked_up(table, species, d, h, PULPWOOD_SHARE) + logs - sawlog
        stand.harvest += volume
        stand.sawlog += sawlog
        stand.pulpwood += pulpwood
        income += sawlog * settings.sawlog_price[species] * settings.sawlog_price_factor[prices]
        pulp_price = settings.pulpwood_price[species] * settings.pulpwood_price_factor[prices]
        income += pulpwood * pulp_price
    book(stand, income, settings)
    tidy(stand)


@helper
def measure(stand: Record, settings: Record, table: Array) -> None:
    stand.dead_wood, mass = dead_totals(stand)
    stand.volume = stand.broadleaf_volume = 0.0
    for i in range(stand.count):
        species, volume = stand.species[i], stand.n[i] * stand.v[i]
        stand.volume += volume
        stand.broadleaf_volume += volume * (species == BIRCH)
        mass += stand.n[i] * looked_up(table, species, stand.d[i], stand.h[i], MASS)
    stand.carbon = mass * settings.carbon_share / 1000
