"""Cohorts from a stratum's means."""

from math import exp, log, sqrt

import numpy as np

from forestgis.compiled import helper
from forestgis.schedules.finnish.kernels.cohorts import add_cohort
from forestgis.schedules.finnish.kernels.records import BASAL_AREA, COHORTS, Record

_LOG_QUANTILES = np.log(-np.log(1 - (np.arange(COHORTS) + 0.5) / COHORTS))
_NARROWEST, _WIDEST = 0.4, 2.0  # beyond these, a stem count is taken to hold saplings or errors


@helper
def _share_out(stand: Record, first: int, basal_area: float, diameter: float) -> float:
    """Give the cohorts this mean diameter and equal basal areas, and return their stems."""
    total = stems = 0.0
    for i in range(first, stand.count):
        total += stand.d[i]
    for i in range(first, stand.count):
        d = stand.d[i] * diameter * COHORTS / total
        stand.d[i], stand.n[i] = d, basal_area / COHORTS / (BASAL_AREA * d * d)
        stems += stand.n[i]
    return stems


@helper
def form_cohorts(
    stand: Record,
    species: int,
    storey: int,
    age: float,
    basal_area: float,
    diameter: float,
    stems: float,
) -> float:
    """Add cohorts from a Weibull distribution, and return their stems.

    It is widened or narrowed to hold `stems`, unless that is NaN.
    """
    a = exp(-1.306454 + 1.154433 * log(diameter) + 0.33956**2 / 2)
    c = exp(0.64788 - 0.005558 * basal_area + 0.025530 * diameter + 0.35365**2 / 2)
    b = (diameter - a) / log(2.0) ** (1 / c)
    first = stand.count
    for quantile in _LOG_QUANTILES:
        add_cohort(stand, species, storey, a + b * exp(quantile / c), 0.0, age)
    formed, spread = _share_out(stand, first, basal_area, diameter), 1.0
    if_alike = basal_area / (BASAL_AREA * diameter * diameter)
    for _ in range(4 if stems > 0 else 0):
        # The stems beyond those of equal trees grow about as the square of the spread.
        wanted = spread * sqrt(max(log(stems / if_alike), 0.0) / log(formed / if_alike))
        wanted = min(max(wanted, _NARROWEST), _WIDEST)
        for i in range(first, stand.count):
            stand.d[i] **= wanted / spread
        formed, spread = _share_out(stand, first, basal_area, diameter), wanted
    return formed
