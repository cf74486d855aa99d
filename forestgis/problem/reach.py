"""Whether limits could be met if units could be split and the spatial rules were ignored."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.mixes import least_excess
from forestgis.problem.model import Model


def is_out_of_reach(model: Model, limited: Array | None = None) -> bool:
    """`limited` marks the quantities whose limits count; by default, all."""
    rows = np.ones(len(model.limits), bool) if limited is None else limited.copy()
    rows[-1] = False
    if model.misses(nearest_amounts(model))[rows].any():
        return True
    return bool(least_miss(model, rows, model.span, np.zeros_like(rows)))


def nearest_amounts(model: Model) -> Array:
    """Of each quantity by itself, the attainable amount that is nearest to its limits."""
    ends = model.reach + model.slack
    return np.asarray(np.clip(np.clip(ends.mean(axis=1), *model.limits.T), *ends.T))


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
