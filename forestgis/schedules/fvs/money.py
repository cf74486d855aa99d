"""Income and net present value, from prices in the database's own units."""

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, figure, listed
from forestgis.notices import note
from forestgis.schedules.fvs.database import BOARD_FEET, Runs
from forestgis.schedules.fvs.timing import Timeline
from forestgis.schedules.table import FINAL_FELLING, THINNING
from forestgis.settings.fvs import Fvs


def money(
    runs: Runs, line: Timeline, treatment: Array, options: Fvs
) -> tuple[dict[str, Array], Array]:
    """For each hectare: `net_income` and `npv` by period, and the discounted ending value."""
    if runs.cases["ha"].nunique() > 1:
        raise InputError(
            f"{runs.origin} has both US and metric cases, so a price has no one unit. Choose one "
            'summary with table = "…" under [fvs].'
        )
    rows, hectares, cost = line.rows, runs.cases["ha"].iloc[0], options.regeneration_cost
    given = {"priced": options.price} if options.price else options.prices
    prices = {n.lower(): p / (1000 if n.lower() in BOARD_FEET else 1) for n, p in given.items()}
    sales = sum(price * rows[f"{name}_cut"].to_numpy() for name, price in prices.items())
    sales = sales * np.where(treatment == THINNING, options.thinning_price_share, 1)
    income = (sales - cost * (treatment == FINAL_FELLING)) / hectares
    waited = np.maximum(rows["year"].to_numpy() - line.bounds[0], 0)
    values = {
        "net_income": line.by_period(income),
        "npv": line.by_period(income * (1 + options.interest) ** -waited),
    }
    standing = sum(price * line.stock(name)[:, -1] for name, price in prices.items())
    ending = np.maximum(standing - cost, 0) / hectares * options.ending_value
    _describe(runs, given, options, line.bounds[0])
    return values, ending * (1 + options.interest) ** (line.bounds[0] - line.bounds[-1])


def _describe(runs: Runs, prices: dict[str, float], options: Fvs, start: float) -> None:
    cubic, area = ("ft³", "an acre") if runs.is_us else ("m³", "a hectare")
    each = listed(
        f"{figure(price)} for each "
        + ("thousand board feet" if name.lower() in BOARD_FEET else cubic)
        + ("" if options.price else f" of {name}")
        for name, price in prices.items()
    )
    ending = "The timber left at the end is given no value."
    if options.ending_value:
        ending = (
            "Assumed: the timber left at the end is worth the same prices, less its regeneration, "
            "and the land nothing (ending_value)."
        )
    note(
        f"Income is {each}, less {figure(options.regeneration_cost)} {area} at a final felling. "
        f"NPV is discounted at {100 * options.interest:g}% from the year of each cut to "
        f"{start:g}. {ending}"
    )
