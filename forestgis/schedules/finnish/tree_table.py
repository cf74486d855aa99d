"""Dry mass and timber shares of a stem, tabulated over diameter and height."""

from functools import lru_cache

import numpy as np

from forestgis.arrays import Array
from forestgis.schedules.finnish.kernels.coefficients import BIOMASS, SAWLOG, TAPER, TAPER_POWERS
from forestgis.schedules.finnish.kernels.records import BREAST_HEIGHT, TABLE_STEP

_THICKEST, _TALLEST = 120, 55
_SLICES = 200


@lru_cache(maxsize=4)
def tree_table(stump_height: float, pulpwood_top: float, pulpwood_length: float) -> Array:
    """By species, diameter and height: kilograms, sawlog share and pulpwood share."""
    d = np.arange(0, _THICKEST + TABLE_STEP, TABLE_STEP)[:, None]
    h = np.maximum(np.arange(0, _TALLEST + TABLE_STEP, TABLE_STEP), BREAST_HEIGHT + 0.1)
    tables = [
        np.dstack(
            [
                _dry_mass(s, d, h),
                *_timber_shares(s, d, h, stump_height, pulpwood_top, pulpwood_length),
            ]
        )
        for s in range(3)
    ]
    return np.ascontiguousarray(tables)


def _dry_mass(species: int, d: Array, h: Array) -> Array:
    stump = 2 + 1.25 * d
    p0, p1, j, a, k, by_log, by_height, bias, factor = BIOMASS[species].T[:, :, None, None]
    by_size = p1 * stump / (stump + j) + a * h / (h + k) + by_log * np.log(h) + by_height * h
    return np.sum(factor * np.exp(p0 + by_size + bias), axis=0)


def _timber_shares(
    species: int, d: Array, h: Array, stump: float, pulp_top: float, pulp_length: float
) -> tuple[Array, Array]:
    def taper(x: Array) -> Array:
        return x[..., None] ** TAPER_POWERS @ TAPER[species]

    length = (h - stump) / _SLICES
    middles = stump + length[:, None] * (np.arange(_SLICES) + 0.5)
    relative = taper(1 - middles / h[:, None]) / taper(1 - BREAST_HEIGHT / h)[:, None]
    relative = -np.sort(-relative, axis=1)
    weight = np.cumsum(relative**2, axis=1) / np.sum(relative**2, axis=1, keepdims=True)
    weight = np.pad(weight, ((0, 0), (1, 0)))

    def share_above(top: float, shortest: float) -> Array:
        slices = np.sum(d[:, :, None] * relative >= top, axis=2)
        return np.where(slices * length >= shortest, weight[np.arange(len(h)), slices], 0)

    sawlog = share_above(*SAWLOG[species])
    return sawlog, np.maximum(share_above(pulp_top, pulp_length) - sawlog, 0)
