"""Volume, dry mass and timber shares of a stem, tabulated over diameter and height."""

from functools import lru_cache

import numpy as np

from forestgis.arrays import Array
from forestgis.schedules.finnish.kernels.coefficients import (
    BIOMASS,
    SAWLOG,
    TAPER,
    TAPER_POWERS,
    VOLUME,
)
from forestgis.schedules.finnish.kernels.records import BREAST_HEIGHT, TABLE_STEP

_THINNEST, _THICKEST, _TALLEST = 0.1, 120, 55
_STEM_PARTS = 2  # wood and bark come first
_HEAVIEST = 700  # kg/m³; the mass models overshoot in the tiniest stems
_SLICES = 200


@lru_cache(maxsize=4)
def tree_table(stump_height: float, pulpwood_top: float, pulpwood_length: float) -> Array:
    """By species, diameter and height, the quantities that `records` numbers.

    Volume is held as m³ / (d²h), which varies so little that it interpolates well.
    """
    d = np.maximum(np.arange(0, _THICKEST + TABLE_STEP, TABLE_STEP), _THINNEST)[:, None]
    h = np.maximum(np.arange(0, _TALLEST + TABLE_STEP, TABLE_STEP), BREAST_HEIGHT + 0.1)
    tables = []
    for species in range(3):
        volume, parts = _stem_volume(species, d, h), _dry_masses(species, d, h)
        density = np.minimum(parts[:_STEM_PARTS].sum(axis=0) / volume, _HEAVIEST)
        shares = _timber_shares(species, d, h, stump_height, pulpwood_top, pulpwood_length)
        tables.append(np.dstack([volume / (d * d * h), density, parts.sum(axis=0), *shares]))
    return np.ascontiguousarray(tables)


def _stem_volume(species: int, d: Array, h: Array) -> Array:
    """In m³ over bark."""
    v0, v1, v2, v3, v4, lowest = VOLUME[species]
    valid = np.maximum(h, lowest)
    return v0 * d**v1 * v2**d * valid**v3 * (valid - BREAST_HEIGHT) ** v4 * h / valid / 1000


def _dry_masses(species: int, d: Array, h: Array) -> Array:
    stump = 2 + 1.25 * d
    p0, p1, j, a, k, by_log, by_height, bias, factor = BIOMASS[species].T[:, :, None, None]
    by_size = p1 * stump / (stump + j) + a * h / (h + k) + by_log * np.log(h) + by_height * h
    return factor * np.exp(p0 + by_size + bias)


def _timber_shares(
    species: int, d: Array, h: Array, stump: float, pulp_top: float, pulp_length: float
) -> tuple[Array, Array]:
    def taper(x: Array) -> Array:
        return np.asarray(x[..., None] ** TAPER_POWERS @ TAPER[species])

    length = (h - stump) / _SLICES
    middles = stump + length[:, None] * (np.arange(_SLICES) + 0.5)
    relative = taper(1 - middles / h[:, None]) / taper(1 - BREAST_HEIGHT / h)[:, None]
    relative = -np.sort(-relative, axis=1)
    weight = np.cumsum(relative**2, axis=1) / np.sum(relative**2, axis=1, keepdims=True)
    weight = np.pad(weight, ((0, 0), (1, 0)))

    def share_above(top: float, shortest: float) -> Array:
        slices = np.column_stack(
            [np.searchsorted(-row, -top / d[:, 0], "right") for row in relative]
        )
        return np.where(slices * length >= shortest, weight[np.arange(len(h)), slices], 0)

    sawlog = share_above(*SAWLOG[species])
    return sawlog, np.maximum(share_above(pulp_top, pulp_length) - sawlog, 0)
