"""A stand's list of cohorts: adding to it, keeping it in order, and sizing its trees."""

from math import sqrt

from forestgis.arrays import Array
from forestgis.compiled import helper, inlined
from forestgis.schedules.finnish.kernels.records import (
    BASAL_AREA,
    BREAST_HEIGHT,
    FORM,
    MAIN,
    MOST_COHORTS,
    STEM_DENSITY,
    Record,
)
from forestgis.schedules.finnish.kernels.trees import (
    SMALLEST_UNEVEN_DIAMETER,
    growing_space,
    height_shape,
    looked_up,
    uneven_height,
)

_DOMINANT_STEMS = 100.0
_TRACE = 1e-7  # stems/ha


@inlined
def area_of(stand: Record, i: int) -> float:
    return BASAL_AREA * stand.n[i] * stand.d[i] * stand.d[i]


@helper
def copy_cohort(stand: Record, source: int, target: int) -> None:
    stand.d[target], stand.h[target] = stand.d[source], stand.h[source]
    stand.n[target], stand.v[target] = stand.n[source], stand.v[source]
    stand.stem_density[target] = stand.stem_density[source]
    stand.space[target], stand.scale[target] = stand.space[source], stand.scale[source]
    stand.born[target], stand.marked[target] = stand.born[source], stand.marked[source]
    stand.species[target], stand.storey[target] = stand.species[source], stand.storey[source]


@helper
def tidy(stand: Record) -> None:
    """Drop the empty cohorts, and sort the rest. The last slot is kept free for that."""
    kept, spare = 0, MOST_COHORTS - 1
    for i in range(stand.count):
        if not stand.n[i] > _TRACE:
            continue
        place = kept
        while place > 0 and stand.d[place - 1] > stand.d[i]:
            place -= 1
        if place < i:
            copy_cohort(stand, i, spare)
            for moved in range(kept, place, -1):
                copy_cohort(stand, moved - 1, moved)
            copy_cohort(stand, spare, place)
        kept += 1
    stand.count = kept


@helper
def make_room(stand: Record, most: int) -> None:
    """Merge the like cohorts that are nearest in diameter, until there are at most so many."""
    while stand.count > most:
        thin, thick, nearest = 0, 1, 1e9
        for i in range(stand.count):
            for j in range(i + 1, stand.count):
                if stand.species[i] == stand.species[j] and stand.storey[i] == stand.storey[j]:
                    if stand.d[j] - stand.d[i] < nearest:
                        thin, thick, nearest = i, j, stand.d[j] - stand.d[i]
                    break
        stems = stand.n[thin] + stand.n[thick]
        part = stand.n[thin] / stems
        area = area_of(stand, thin) + area_of(stand, thick)
        stand.d[thick] = sqrt(area / (BASAL_AREA * stems))
        stand.h[thick] += part * (stand.h[thin] - stand.h[thick])
        stand.v[thick] += part * (stand.v[thin] - stand.v[thick])
        stand.space[thick] += part * (stand.space[thin] - stand.space[thick])
        stand.scale[thick] += part * (stand.scale[thin] - stand.scale[thick])
        stand.born[thick] += part * (stand.born[thin] - stand.born[thick])
        stand.n[thin], stand.n[thick] = 0.0, stems
        tidy(stand)


@helper
def add_cohort(stand: Record, species: int, storey: int, d: float, n: float, age: float) -> int:
    """At the end of the list, with no height yet."""
    i = stand.count
    stand.count += 1
    stand.species[i], stand.storey[i] = species, storey
    stand.d[i], stand.n[i], stand.born[i] = d, n, stand.year - age
    stand.scale[i], stand.marked[i] = 1.0, 0.0
    return i


@helper
def size_trees(stand: Record, site: Record, table: Array, first: int) -> None:
    """Heights and volumes from the diameters and scales, of the cohorts from `first` on."""
    for i in range(first, stand.count):
        species, d = stand.species[i], stand.d[i]
        uneven = stand.uneven == 1 and stand.storey[i] == MAIN
        if uneven:
            h = max(BREAST_HEIGHT, stand.scale[i] * uneven_height(site, species, d))
        else:
            h = BREAST_HEIGHT + stand.scale[i] * height_shape(species, d)
        stand.h[i] = h
        has_volume = not uneven or d >= SMALLEST_UNEVEN_DIAMETER
        stand.v[i] = looked_up(table, species, d, h, FORM) * d * d * h * has_volume
        stand.stem_density[i] = looked_up(table, species, d, h, STEM_DENSITY)


@helper
def find_space(stand: Record, site: Record, first: int) -> float:
    """The relative density of the cohorts from `first` on."""
    total = 0.0
    for i in range(first, stand.count):
        stand.space[i] = growing_space(site, stand.species[i], stand.d[i])
        total += stand.n[i] * stand.space[i]
    return total


@helper
def dominant_shape(stand: Record, species: int, storey: int) -> float:
    """The height curve's mean over the hundred thickest stems."""
    stems = total = 0.0
    for i in range(stand.count - 1, -1, -1):
        if stand.species[i] == species and stand.storey[i] == storey:
            taken = min(stand.n[i], _DOMINANT_STEMS - stems)
            stems += taken
            total += taken * height_shape(species, stand.d[i])
            if stems >= _DOMINANT_STEMS:
                break
    return total / stems if total > 0 else 1.0


@helper
def scale_to_top(stand: Record, species: int, storey: int, top: float) -> None:
    scale = (top - BREAST_HEIGHT) / dominant_shape(stand, species, storey)
    for i in range(stand.count):
        if stand.species[i] == species and stand.storey[i] == storey:
            stand.scale[i] = scale


@helper
def lower_tops(stand: Record) -> None:
    """Once the thickest trees are cut, the rest must not be stretched to their height."""
    for species in range(3):
        for i in range(stand.count):
            if stand.species[i] == species and stand.storey[i] == MAIN:
                shape = dominant_shape(stand, species, stand.storey[i])
                stand.top[species] = BREAST_HEIGHT + stand.scale[i] * shape
                break
