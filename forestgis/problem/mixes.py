"""Can the constraints be met at all, and if not, how nearly?

Mixing whole plans relaxes the problem just as splitting units does, so a small linear programme
over plans, fed with the best plan at its prices (Dantzig–Wolfe), settles it at any size.
"""

import numpy as np

from forestgis.arrays import Array, best_of
from forestgis.problem.model import Model

_MOST_PLANS = 400
_MISS_TOLERANCE = 1e-7
_HARD = 1e4


def least_miss(model: Model, eased: Array, scale: Array, kept: Array) -> float:
    """A proven floor under t, where each `eased` quantity may miss its limits by t × its `scale`.

    The `kept` quantities must meet theirs. Quantities with border terms are left out.
    """
    additive = ~np.isin(np.arange(len(model.limits)), model.pair_terms["quantity"])
    limits = model.limits - model.slack[:, ::-1]
    quantity, side = np.nonzero(np.isfinite(limits) & (additive & (eased | kept))[:, None])
    if not eased[quantity].any():
        return 0.0
    sign = (2.0 * side - 1) / scale[quantity]
    rows = np.eye(len(model.limits))[quantity] * sign[:, None]
    return least_excess(
        model.values, model.starts, rows, sign * limits[quantity, side], eased[quantity]
    )


def least_excess(
    values: Array, starts: Array, rows: Array, ceilings: Array, is_eased: Array
) -> float:
    """A proven floor under t, where rows @ totals ≤ ceilings, plus t for the eased rows."""
    from scipy.optimize import linprog

    weights, plans, floor = is_eased / is_eased.sum(), [], 0.0
    for _ in range(_MOST_PLANS):
        amounts = values[best_of(values @ (-weights @ rows), starts)].sum(axis=0)
        plans.append(rows @ amounts - ceilings)
        floor = max(floor, float(weights @ plans[-1]))
        master = linprog(
            [1, _HARD, *np.zeros(len(plans))],
            np.column_stack([-1.0 * is_eased, -1.0 * ~is_eased, *plans]),
            np.zeros(len(ceilings)),
            [[0, 0, *np.ones(len(plans))]],
            [1],
        )
        if not master.success or master.fun <= floor + _MISS_TOLERANCE:
            break
        weights = np.maximum(-master.ineqlin.marginals, 0)
        weights /= max(1, weights[is_eased].sum())
    return floor if floor > _MISS_TOLERANCE else 0.0
