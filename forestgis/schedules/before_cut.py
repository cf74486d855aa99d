"""Stocks that a table gives before each period's cut, moved to the period's end."""

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note
from forestgis.read.columns import attribute_named, measure_of
from forestgis.schedules.table import FINAL_FELLING, REMOVALS
from forestgis.settings.sources import ScheduleTable

_STOCKS = ("volume", "carbon", "age", "basal_area", "stems", "diameter", "height")
_SIZES = ("diameter", "height")
_FLOWS = (*REMOVALS, "net_income", "npv", "growth")


def stocks_among(values: dict[str, Array], options: ScheduleTable, origin: str) -> list[str]:
    """The variables to be moved: none, unless the stocks are those before the cut."""
    if options.stocks != "before_cut":
        return []
    for name in options.stock_columns:
        if name not in values:
            raise InputError(f"{origin}: stock_columns names '{name}'. {suggestion(name, values)}")
    stocks = [n for n in values if n in options.stock_columns or _measure(n) in _STOCKS]
    note(
        f"{origin}: {listed(stocks, 20) or 'no variable'}: given before the cut, so each period "
        "ends with the next one's value."
    )
    if others := [name for name in values if name not in (*stocks, *_FLOWS)]:
        note(
            f"{origin}: {listed(others)}: left in the period of their row. Add any that are "
            "stocks to stock_columns under [schedules]."
        )
    return stocks


def at_period_end(
    values: dict[str, Array], stocks: list[str], periods: int, origin: str
) -> dict[str, Array]:
    """With no row after the last period, its stocks stay to be cut by `after_last_cut`."""
    moved = {name: column[:, :periods] for name, column in values.items()}
    for name in stocks:
        column = values[name]
        last = column[:, -1]
        if np.isnan(last).any():
            note(f"{origin}: '{name}' is empty in the last rows, so the value before was kept.")
            last = np.where(np.isnan(last), column[:, periods - 1], last)
        moved[name] = np.column_stack([column[:, 1:periods], last])
    return moved


def after_last_cut(
    values: dict[str, Array], stocks: list[str], treatment: Array, years: float, origin: str
) -> dict[str, Array]:
    """Takes the last period's cut from stocks that no later row gives."""
    note(
        f"{origin}: no row follows the last period, so it ends with its own stocks less its cut, "
        "and has no growth. Leave it out of period_labels if you would rather not plan it."
    )
    felled = treatment[:, -1] == FINAL_FELLING
    left = 1.0 - felled
    if {"volume", "harvest"} <= values.keys():
        volume, harvest = values["volume"][:, -1], values["harvest"][:, -1]
        left = np.clip(1 - harvest / np.maximum(volume, 1e-9), 0, 1)
    ended = dict(values)
    for name in stocks:
        ended[name] = column = values[name].copy()
        if _measure(name) == "age":
            column[:, -1] = column[:, -1] * ~felled + years
        else:
            column[:, -1] *= ~felled if _measure(name) in _SIZES else left
    return ended


def _measure(name: str) -> str:
    return name if name in _STOCKS else measure_of(attribute_named(name) or "")
