"""Goals split into the local and the forest-level part that Studies IV and V need."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Model
from forestgis.solvers.curves import true_curves


def local_slopes(model: Model) -> Array:
    """Each goal's mean slope over its range: what a unit can judge by itself and its neighbours.

    A linear goal is wholly local. The bends of the others, and all constraints, are forest-level.
    """
    ends = true_curves(model, firmness=0)
    return np.array([(curve.y[-1] - curve.y[0]) / (curve.x[-1] - curve.x[0]) for curve in ends])
