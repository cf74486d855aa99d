"""Which units are simulated as one: identical ones, and in a large raster, nearly identical."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.notices import note
from forestgis.read.columns import MEASURES
from forestgis.settings.simulator import Simulator

_MOST_EXACT = 50_000  # distinct cells; up to here, the simulation takes only seconds
_MEASURED = ("share", *MEASURES, "mean_age", "dead_wood")


def kinds_of(units: Array, is_cells: bool, settings: Simulator) -> tuple[Array, Array]:
    """The INVENTORY records to simulate, and which of them each unit takes."""
    kind, first = _numbered(units.view(np.uint32).reshape(len(units), -1))
    if not (is_cells and len(first) > _MOST_EXACT and settings.alike_cells):
        return units[first], kind
    used = [
        (name, column)
        for name in _MEASURED
        for column in _columns(units, name)
        if (_columns(units, name)[column] > 0).any()
    ]
    rounded = units.copy()
    for name, column in used:
        values = _columns(rounded, name)[column]
        values[:] = _class_of(values, settings.alike_cells, name.endswith("age"))
    kind, first = _numbered(rounded.view(np.uint32).reshape(len(units), -1))
    means, members = units[first], np.bincount(kind)
    for name, column in used:
        _columns(means, name)[column][:] = (
            np.bincount(kind, _columns(units, name)[column]) / members
        )
    note(
        f"Cells whose measures agree within {100 * settings.alike_cells:g} % were simulated as "
        f"one, by their mean: {len(first):,} kinds for {len(units):,} cells. To simulate each by "
        "itself, set alike_cells = 0 under [simulator]."
    )
    return means, kind


def _columns(units: Array, name: str) -> dict[int, Array]:
    """Views of a field, by stratum."""
    return dict(enumerate(units[name].reshape(len(units), -1).T))


def _class_of(values: Array, width: float, is_age: bool) -> Array:
    """Classes of equal relative width. Ages go by whole years, as felling limits do."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.floor(values if is_age else np.log(values) / np.log1p(width))


def _numbered(words: Array) -> tuple[Array, Array]:
    """Equal rows get one number, by a 64-bit signature. Also the first row with each."""
    factors = np.random.default_rng(0).integers(2**63, size=words.shape[1], dtype=np.uint64) | 1
    signature = np.empty(len(words), np.uint64)
    for start in range(0, len(words), 4096):
        mixed = (words[start : start + 4096] + factors) * factors
        signature[start : start + 4096] = ((mixed ^ mixed >> 29) * factors).sum(axis=1)
    kind, distinct = pd.factorize(signature)
    first = np.empty(len(distinct), np.int64)
    first[kind[::-1]] = np.arange(len(kind))[::-1]
    return kind, first
