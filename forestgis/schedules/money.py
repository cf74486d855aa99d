"""Income and net present value from prices, for schedules that come without them."""

from dataclasses import replace

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, suggestion
from forestgis.notices import note, warn
from forestgis.schedules.table import FINAL_FELLING, Schedules
from forestgis.settings.sources import Horizon, ScheduleTable
from forestgis.units.forest import Forest

MID_PERIOD = 0.5


def discounted(
    income: Array, ending: Array, interest: float, horizon: Horizon, when: float = MID_PERIOD
) -> Array:
    """`ending` is counted in the last period. `when` is the share of a period before its cut."""
    discount = (1 + interest) ** -horizon.period_length
    npv = income * discount ** (np.arange(horizon.periods) + when)
    npv[:, -1] += ending * discount**horizon.periods
    return np.asarray(npv)


def with_prices(
    schedules: Schedules, forest: Forest, options: ScheduleTable, origin: str
) -> Schedules:
    """Adds `net_income` and `npv`. Timber that may not be cut has no ending value."""
    values, treatment, horizon = schedules.values, schedules.treatment, schedules.horizon
    may_cut = forest.inventory["cuttable"].to_numpy()[schedules.unit]
    prices = options.price if isinstance(options.price, dict) else {"harvest": options.price or 0}
    for name in prices:
        if name not in values:
            raise InputError(f"{origin} has no '{name}' to be priced. {suggestion(name, values)}")
    if own := [name for name in ("net_income", "npv") if name in values]:
        raise InputError(f"{origin} has its own {own[0]}. Remove price under [schedules].")
    if "harvest" in prices and prices.keys() & {"sawlog", "pulpwood"}:
        warn("The price of harvest is added to those of sawlog and pulpwood, which are part of it.")
    sales = np.sum([price * values[name] for name, price in prices.items()], axis=0)
    cost = options.regeneration_cost
    income = sales - cost * (treatment == FINAL_FELLING)
    sold = values["harvest"].sum() if "harvest" in values else sum(values[n].sum() for n in prices)
    price = prices["harvest"] if [*prices] == ["harvest"] else sales.sum() / max(sold, 1e-9)
    ending, valued = np.zeros(len(income)), "With no volume, what is left at the end has no value"
    if "volume" in values:
        ending = np.maximum(price * values["volume"][:, -1] - cost, 0) * may_cut
        valued = f"Timber left at the end is valued at {price:.4g} a m³, less regeneration"
    at_start = options.stocks == "before_cut"
    note(
        f"Income is discounted at {options.interest * 100:g} % from the "
        f"{'start' if at_start else 'middle'} of each period. {valued}."
    )
    npv = discounted(income, ending, options.interest, horizon, 0 if at_start else MID_PERIOD)
    return replace(schedules.with_columns(net_income=income, npv=npv), interest=options.interest)
