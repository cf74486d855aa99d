"""Equations for one tree."""

from math import exp, log, sqrt

from forestgis.arrays import Array
from forestgis.compiled import helper, inlined
from forestgis.schedules.finnish.kernels.coefficients import (
    GUIDE,
    INCREMENT,
    NASLUND,
    SPACE,
    SURVIVAL,
    UNEVEN_HEIGHT,
)
from forestgis.schedules.finnish.kernels.records import BREAST_HEIGHT, TABLE_STEP, Record

SMALLEST_UNEVEN_DIAMETER = 5.0


@inlined
def increment(
    site: Record, species: int, d: float, log_area: float, pine: float, spruce: float, birch: float
) -> float:
    """Five years' diameter growth, given ln(G + 1) and the basal area of thicker trees."""
    kind = site.kind[species]
    rivals = (
        INCREMENT[kind, 4] * (pine + spruce + birch)
        + INCREMENT[kind, 5] * spruce
        + INCREMENT[kind, 6] * (spruce + birch)
    )
    size = INCREMENT[kind, 1] * sqrt(d) + INCREMENT[kind, 2] * d
    return exp(
        site.increment[species] + size + INCREMENT[kind, 3] * log_area + rivals / sqrt(d + 1)
    )


@inlined
def survival(
    site: Record, species: int, d: float, pine: float, spruce: float, birch: float
) -> float:
    """The share alive after five years."""
    rivals = (
        SURVIVAL[species, 3] * (pine + spruce + birch)
        + SURVIVAL[species, 4] * pine
        + SURVIVAL[species, 5] * spruce
        + SURVIVAL[species, 6] * (spruce + birch)
    )
    size = SURVIVAL[species, 1] * sqrt(d) + SURVIVAL[species, 2] * d
    return 1 / (1 + exp(-site.survival[species] - size - rivals / sqrt(d + 1)))


@inlined
def growing_space(site: Record, species: int, d: float) -> float:
    """The share of a hectare that the tree needs."""
    return site.space[species] * exp(SPACE[site.kind[species], 3] * log(2 + 1.25 * d))


@helper
def guide_height(site: Record, species: int, age: float) -> float:
    if age <= 0:
        return 0.0
    kind = site.kind[species]
    by_age = GUIDE[kind, 1] / sqrt(age) + GUIDE[kind, 2] * log(age) + GUIDE[kind, 3] / (age + 10)
    return exp(site.guide[species] + by_age)


@inlined
def height_shape(species: int, d: float) -> float:
    ratio = d / (NASLUND[species, 0] + NASLUND[species, 1] * d)
    return ratio * ratio * (ratio if NASLUND[species, 2] == 3 else 1.0)


@inlined
def uneven_height(site: Record, species: int, d: float) -> float:
    """Smaller trees than the curve was made for rise to it in a straight line."""
    valid = max(d, SMALLEST_UNEVEN_DIAMETER)
    by_size = 1 + UNEVEN_HEIGHT[species, 1] / valid + UNEVEN_HEIGHT[species, 2] / (valid * valid)
    return BREAST_HEIGHT + (site.tallest[species] / by_size - BREAST_HEIGHT) * d / valid


@helper
def outliving(site: Record, species: int, age: float, years: float) -> float:
    """The share of trees of this age that do not die of it in so many years."""
    rate = 10 / (0.82 * site.longevity[species])
    return (1 + exp(rate * age - 10)) / (1 + exp(rate * (age + years) - 10))


@inlined
def looked_up(table: Array, species: int, d: float, h: float, quantity: int) -> float:
    """From the tree table, between its four nearest entries."""
    x = min(d / TABLE_STEP, table.shape[1] - 1.001)
    y = min(h / TABLE_STEP, table.shape[2] - 1.001)
    i, j = int(x), int(y)
    x, y = x - i, y - j
    low = table[species, i, j, quantity] * (1 - y) + table[species, i, j + 1, quantity] * y
    high = table[species, i + 1, j, quantity] * (1 - y) + table[species, i + 1, j + 1, quantity] * y
    return low * (1 - x) + high * x
