"""The direct search of Hooke and Jeeves, as Heinonen (2007, section 2.7) describes it."""

from collections.abc import Callable

import numpy as np

from forestgis.arrays import Array

_SHRINK = 0.5


def hooke_jeeves(
    objective: Callable[[Array], float],
    start: Array,
    box: tuple[Array, Array],
    step: float,
    last_step: float,
    most_evaluations: int,
) -> tuple[Array, float]:
    """The best point found inside the box, and its value."""
    known: dict[tuple[float, ...], float] = {}

    def value(point: Array) -> float:
        key = tuple(point.round(9))
        if key not in known and len(known) < most_evaluations:
            known[key] = objective(point)
        return known.get(key, -np.inf)

    def explored(point: Array) -> Array:
        for axis in np.eye(len(point)):
            for trial in (np.clip(point + sign * step * axis, *box) for sign in (1, -1)):
                if value(trial) > value(point):
                    point = trial
                    break
        return point

    base = np.clip(start, *box)
    value(base)
    while step >= last_step and len(known) < most_evaluations:
        better = explored(base)
        if value(better) <= value(base):
            step *= _SHRINK
        while value(better) > value(base):
            base, pattern = better, np.clip(2 * better - base, *box)
            better = explored(pattern)
    return base, value(base)
