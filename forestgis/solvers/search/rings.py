"""The units around some others, for a search that need look nowhere else."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Model


def movable_near(model: Model, units: Array, rings: int) -> Array:
    """The movable ones among `units` and those within so many borders of them."""
    near = np.zeros(model.unit_count, bool)
    near[units] = True
    for _ in range(rings):
        touching = near[model.a] | near[model.b]
        near[model.a[touching]] = near[model.b[touching]] = True
    return np.asarray(model.movable[near[model.movable]])
