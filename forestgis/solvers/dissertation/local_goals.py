"""Goals split into the local and the forest-level part that Studies IV and V need."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Model
from forestgis.solvers.search.objective import true_objective


def local_slopes(model: Model) -> Array:
    """Each goal's mean slope over its range: what a unit can judge by itself and its neighbours.

    A linear goal is wholly local. The bends of the others, and all constraints, are forest-level.
    """
    ends = true_objective(model, firmness=0)
    return np.array([(score.y[-1] - score.y[0]) / (score.x[-1] - score.x[0]) for score in ends])
