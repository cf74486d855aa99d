"""When an even-aged stand is due for thinning, and how much the limits and the law let go."""

from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.coefficients import (
    BIRCH,
    LAWFUL_HEIGHTS,
    LEAST_COUNTED_DIAMETER,
)
from forestgis.schedules.finnish.kernels.cohorts import area_of
from forestgis.schedules.finnish.kernels.records import MAIN, Record

_FIRST_LIMIT_HEIGHT, _LIMIT_STEP = 12.0, 2.0
_AREAS = 2  # the row of `tally`
# Thinning shifts the species' shares, so the stricter limit of conifers holds up to here.
_BROADLEAF_STAND = 2 / 3


@helper
def leading_species(stand: Record) -> tuple[int, float]:
    """In the main storey: the species with most basal area, or -1; and the basal area of all."""
    for species in range(3):
        stand.tally[_AREAS, species] = 0.0
    for i in range(stand.count):
        stand.tally[_AREAS, stand.species[i]] += area_of(stand, i) * (stand.storey[i] == MAIN)
    leader, most, total = -1, 0.0, 0.0
    for species in range(3):
        area = stand.tally[_AREAS, species]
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
def lawful_stocking(stand: Record, site: Record) -> tuple[float, bool]:
    """The least that the Forest Decree leaves, and whether that is stems rather than m²."""
    leader, area = leading_species(stand)
    height = 0.0
    for species in range(3):
        if species == leader or stand.tally[_AREAS, species] > 0.1 * area:
            height = max(height, stand.top[species])
    column = 0
    for lowest in LAWFUL_HEIGHTS:
        column += height >= lowest
    row = 1 if stand.tally[_AREAS, BIRCH] > _BROADLEAF_STAND * area else 0
    return site.lawful_thinning[row, column], column == 0


@helper
def is_first_thinning(stand: Record, leader: int, settings: Record) -> bool:
    return stand.thinned == 0 and stand.top[leader] < settings.first_thinning_height


@helper
def crowding(stand: Record, site: Record, settings: Record) -> float:
    """The main storey's density as a share of that at which a thinning is due."""
    leader, area = leading_species(stand)
    if leader < 0:
        return 0.0
    top, found = stand.top[leader], 0.0
    if top >= _FIRST_LIMIT_HEIGHT:
        found = area / thinning_limits(site, leader, top)[0]
    if top >= settings.first_thinning_from and is_first_thinning(stand, leader, settings):
        stems = 0.0
        for i in range(stand.count):
            stems += stand.n[i] * (stand.storey[i] == MAIN)
        found = max(found, stems / settings.first_thinning_stems[leader])
    return found


@helper
def mark_thinning(
    stand: Record, site: Record, settings: Record, slope: float, least_share: float
) -> float:
    """Mark the main storey's trees, and return their volume.

    With a `slope` of 1 the thinnest lose three times the share of the thickest; -1 turns that.
    """
    leader, area = leading_species(stand)
    if leader < 0:
        return 0.0
    lawful, by_stems = lawful_stocking(stand, site)
    thicker = stems = weighted_stems = stock = weighted_stock = 0.0
    for i in range(stand.count - 1, -1, -1):
        if stand.storey[i] != MAIN:
            continue
        own = area_of(stand, i)
        weight = 1 + slope * ((thicker + own / 2) / area - 0.5)
        thicker += own
        stand.marked[i] = stand.n[i] * weight
        stems, weighted_stems = stems + stand.n[i], weighted_stems + stand.marked[i]
        if stand.d[i] >= LEAST_COUNTED_DIAMETER:
            amount = stand.n[i] if by_stems else own
            stock, weighted_stock = stock + amount, weighted_stock + amount * weight
    share = 1 - thinning_limits(site, leader, stand.top[leader])[1] / area
    if is_first_thinning(stand, leader, settings):
        share = max(share, (stems - settings.first_thinning_leaves[leader]) / weighted_stems)
    share = min(max(share, least_share), settings.max_thinning_share)
    share = max(min(share, (stock - lawful) / weighted_stock), 0.0) if stock > lawful else 0.0
    volume = 0.0
    for i in range(stand.count):
        if stand.storey[i] == MAIN:
            stand.marked[i] *= share
            volume += stand.marked[i] * stand.v[i]
    return volume


@helper
def is_worth_thinning(stand: Record, site: Record, settings: Record, slope: float) -> bool:
    volume = mark_thinning(stand, site, settings, slope, 0.0)
    for i in range(stand.count):
        stand.marked[i] = 0.0
    return volume > 0 and volume >= settings.least_thinning
