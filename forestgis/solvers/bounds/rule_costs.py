"""What each rule costs, as far as the prices tell."""

from collections.abc import Callable

import numpy as np

from forestgis.solvers.bounds.relaxation import Relaxation

_STEPS, _MOST_SCHEDULES = 40, 300_000


def bounds_without(relaxation: Relaxation, must_stop: Callable[[], bool]) -> dict[str, float]:
    """By each rule's setting, the bound when that rule's rows go unpriced."""
    model, rules, pool = relaxation.model, relaxation.rules, relaxation.pool
    if rules is None or len(model.values) > _MOST_SCHEDULES:
        return {}
    settings = np.array([rule.setting for rule in pool.rules])[pool.owners]
    row_prices, floor_prices, proven = rules.prices, relaxation.floor_prices, relaxation.bound
    bounds: dict[str, float] = {}
    openings = rules.openings
    for setting in dict.fromkeys(rule.setting for rule in pool.rules if rule.setting):
        relaxation.floor_prices, relaxation.bound = floor_prices.copy(), np.inf
        rules.prices, rules.openings = row_prices, None if setting == "max_opening_ha" else openings
        for _ in range(_STEPS):
            if must_stop():
                return bounds
            rules.prices = np.where(settings == setting, 0, rules.prices)
            relaxation.step()
        rules.prices = np.where(settings == setting, 0, rules.prices)
        relaxation.price_exactly(must_stop)
        bounds[setting] = max(relaxation.bound, proven)
    return bounds
