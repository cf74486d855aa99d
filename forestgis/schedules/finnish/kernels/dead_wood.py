"""Dead stems, which decay in five pools a species."""

from math import exp

from forestgis.compiled import helper, inlined
from forestgis.schedules.finnish.kernels.coefficients import DECAY, POOL_WEIGHTS
from forestgis.schedules.finnish.kernels.records import POOLS, Record


@inlined
def kill(stand: Record, i: int, stems: float) -> None:
    """The stems lie in `tally` until `decay` takes them in."""
    volume = stems * stand.v[i]
    stand.n[i] -= stems
    stand.tally[0, stand.species[i]] += volume
    stand.tally[1, stand.species[i]] += volume * stand.stem_density[i]


@helper
def decay(stand: Record, years: float) -> None:
    """The newly dead are taken to have died halfway through these years."""
    for species in range(3):
        volume, mass = stand.tally[0, species], stand.tally[1, species]
        stand.tally[0, species] = stand.tally[1, species] = 0.0
        if volume == 0 and stand.dead_volume[species, 0] == 0:
            continue
        by_volume, by_mass = (
            exp(-DECAY[species, 0] * years / 2),
            exp(-DECAY[species, 1] * years / 2),
        )
        volume_left = mass_left = 1.0
        for pool in range(POOLS):
            volume_left, mass_left = volume_left * by_volume, mass_left * by_mass
            halfway = stand.dead_volume[species, pool] * volume_left + volume
            stand.dead_volume[species, pool] = halfway * volume_left
            halfway = stand.dead_mass[species, pool] * mass_left + mass
            stand.dead_mass[species, pool] = halfway * mass_left


@helper
def start_dead_wood(stand: Record, species: int, volume: float, stem_density: float) -> None:
    """Measured dead wood is of unknown age, so it is taken as left by steady dying."""
    lifetime = 0.0
    for pool in range(POOLS):
        lifetime += POOL_WEIGHTS[pool] / ((pool + 1) * DECAY[species, 0])
    yearly = volume / lifetime
    for pool in range(POOLS):
        stand.dead_volume[species, pool] = yearly / ((pool + 1) * DECAY[species, 0])
        stand.dead_mass[species, pool] = yearly * stem_density / ((pool + 1) * DECAY[species, 1])


@helper
def dead_totals(stand: Record) -> tuple[float, float]:
    """m³ and kilograms."""
    volume = mass = 0.0
    for species in range(3):
        for pool in range(POOLS):
            volume += POOL_WEIGHTS[pool] * stand.dead_volume[species, pool]
            mass += POOL_WEIGHTS[pool] * stand.dead_mass[species, pool]
    return max(volume, 0.0), max(mass, 0.0)
