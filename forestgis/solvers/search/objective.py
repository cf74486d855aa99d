"""The objective that a search climbs: a piecewise linear score for each quantity."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Model, Piecewise

_FAR = 1e300
# Utility spans lost for missing a limit by the quantity's whole range.
FIRM, RIGID = 20.0, 1e6
_RULE_WALL = 1e12
_RUNGS = np.array([0.25, 0.7, 1.5, 3, 6, 12, 25, 50, 120, 400])


def true_objective(model: Model, firmness: float = FIRM) -> list[Piecewise]:
    """The utility, less a penalty beyond the limits, over all that each quantity can reach."""
    objective = []
    for utility, (low, high), ends, span in zip(
        model.utilities[:-1], model.limits, model.reach + model.slack, model.span, strict=False
    ):
        ends = ends if ends[1] - ends[0] > 1e-6 * span else ends + span * np.array([-1, 1])
        x = np.concatenate([utility.x, [low, high]])
        x = np.unique([*ends, *x[(x > ends[0] + 1e-9 * span) & (x < ends[1] - 1e-9 * span)]])
        outside = np.maximum(np.maximum(low - x, x - high), 0)
        objective.append(Piecewise(x, utility(x) - firmness * model.utility_span * outside / span))
    return objective


def is_concave(score: Piecewise) -> bool:
    slopes = np.diff(score.y) / np.diff(score.x)
    return bool((np.diff(slopes) <= 1e-6 * np.abs(slopes).max()).all())


def linear_objective(model: Model, prices: Array) -> list[Piecewise]:
    ends = model.reach + model.slack + model.span[:, None] * [-1, 1]
    return [Piecewise(x, price * x) for x, price in zip(ends[:-1], prices, strict=False)]


def rounded(
    score: Piecewise, price: float, stiffness: float, centre: float, step: float
) -> Piecewise:
    """The score with its kinks rounded about a price (an augmented Lagrangian).

    That is the most, over z, of score(z) + price·(q − z) − stiffness·(q − z)²/2: a straight
    line at no stiffness, and the score itself at an infinite one. It is sampled near `centre`
    at multiples of `step`, the size of a typical move.
    """
    near = centre + step * np.concatenate([-_RUNGS, _RUNGS])
    slopes = np.diff(score.y) / np.diff(score.x)
    shifts = (slopes - price) / stiffness
    bends = np.concatenate([score.x[:-1] - shifts, score.x[1:] - shifts])
    q = np.unique(np.clip(np.concatenate([near, bends, score.x[[0, -1]]]), score.x[0], score.x[-1]))
    q = q[np.append(True, np.diff(q) > 1e-6 * step)]
    z = np.clip(q[:, None] + shifts, score.x[:-1], score.x[1:])
    apart = q[:, None] - z
    scores = score.y[:-1] + slopes * (z - score.x[:-1]) + apart * (price - stiffness / 2 * apart)
    return _without_straight_points(q, scores.max(axis=1))


def all_rounded(
    objective: list[Piecewise], prices: Array, stiffness: Array, centres: Array, steps: Array
) -> list[Piecewise]:
    return [
        score
        if len(score.x) == 2
        else rounded(score, prices[k], stiffness[k], centres[k], steps[k])
        for k, score in enumerate(objective)
    ]


def _without_straight_points(x: Array, y: Array) -> Piecewise:
    slopes = np.diff(y) / np.diff(x)
    bent = np.abs(np.diff(slopes)) > 1e-7 * np.abs(slopes[1:])
    kept = np.concatenate([[True], bent, [True]])
    return Piecewise(x[kept], y[kept])


def packed(objective: list[Piecewise]) -> Array:
    """As State.objective, with the wall against broken rules added as the last quantity."""
    objective = [*objective, Piecewise(np.array([0.0, 1.0]), np.array([0.0, -_RULE_WALL]))]
    table = np.zeros((len(objective), max(len(score.x) for score in objective), 3))
    table[:, :, 0] = _FAR
    for row, score in zip(table, objective, strict=True):
        last = len(score.x) - 1
        row[:last, 0], row[:last, 1] = score.x[:-1], score.y[:-1]
        row[:last, 2] = np.diff(score.y) / np.diff(score.x)
        row[0, 0] = -_FAR
    return table


def envelope(x: Array, y: Array) -> Piecewise:
    """The least concave function that is nowhere below these points, which are sorted by x."""
    kept: list[int] = []
    for n in range(len(x)):
        while len(kept) > 1:
            a, b = kept[-2:]
            if (y[b] - y[a]) * (x[n] - x[a]) > (y[n] - y[a]) * (x[b] - x[a]):
                break
            kept.pop()
        kept.append(n)
    return Piecewise(x[kept], y[kept])
