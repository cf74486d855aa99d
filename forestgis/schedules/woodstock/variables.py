"""What a step gives, as the variables of the schedule table."""

import numpy as np

from forestgis.arrays import Array
from forestgis.schedules.woodstock.reading import Reading
from forestgis.schedules.woodstock.sequences import Layer
from forestgis.settings.sources import Horizon
from forestgis.settings.woodstock import Woodstock

_AGE, _WORTH = -2, -1  # among the stocks


def stocks_of(standing: Array, reading: Reading, horizon: Horizon) -> dict[str, Array]:
    return {
        "volume": standing[:, 0] * reading.cubic_metres / reading.hectares,
        "age": standing[:, _AGE] * horizon.period_length / reading.age_step,
    } | {
        f"standing_{name}": standing[:, column] / reading.hectares
        for column, name in enumerate(reading.yields)
    }


def variables_of(
    layer: Layer, before: Array, period: int, reading: Reading, options: Woodstock, horizon: Horizon
) -> dict[str, Array]:
    """Of each step, per hectare."""
    after, count = layer.standing[layer.leads_to], len(reading.yields)
    taken = dict(zip(reading.yields, layer.flows[:, :count].T / reading.hectares, strict=True))
    done = dict(zip(reading.kinds, layer.flows[:, count:].T, strict=True))
    harvest, stocks = (
        taken[reading.volume] * reading.cubic_metres,
        stocks_of(after, reading, horizon),
    )
    opening = np.repeat(stocks_of(before, reading, horizon)["volume"], np.diff(layer.starts))
    values = {"harvest": harvest, "growth": stocks["volume"] + harvest - opening} | stocks
    values |= {f"{name}_ha": share for name, share in done.items()}
    values |= {f"harvest_{name}": amount for name, amount in taken.items()}
    if reading.prices:
        income = sum(price * taken[name] for name, price in reading.prices.items())
        costs = sum(reading.costs.get(name, 0) * share for name, share in done.items())
        net = np.asarray(income - costs / reading.hectares)
        discount = (1 + options.interest) ** -horizon.period_length
        values |= {"net_income": net, "npv": net * discount ** (period + 0.5)}
        if options.ending_value and period + 1 == horizon.periods:
            ending = np.maximum(after[:, _WORTH], 0) / reading.hectares
            values["npv"] += ending * discount**horizon.periods
    return values
