"""Each goal and constraint with what was reached, and its shadow price in plain words."""

from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import figure
from forestgis.problem.aims import Aim
from forestgis.problem.problem import Problem
from forestgis.settings.aims import Constraint, Goal

_NEGLIGIBLE = 1e-5  # of the utility, over the quantity's whole range
_YARDSTICKS = ("npv", "net_income", "harvest", "volume")


def goal_table(problem: Problem, amounts: Array, prices: Array | None) -> pd.DataFrame:
    model, aims = problem.model, problem.aims
    if prices is not None:
        prices = np.where(np.abs(prices) * model.span > _NEGLIGIBLE, prices, 0)
    yardstick = None if prices is None else _yardstick(problem, prices)
    misses = model.misses(amounts)
    rows = []
    for k, aim in enumerate(aims):
        if aim.flow == "rise":
            continue  # shown with its other side, which comes just before it
        is_goal = isinstance(aim.source, Goal)
        row: dict[str, Any] = {
            "kind": "goal" if is_goal else "constraint",
            "variable": aim.total.variable,
            "period": aim.period,
            "zone": aim.total.zone or "",
            "asked": _asked(aim),
            "reached": (amounts[k] - amounts[k + 1]) / 2 if aim.flow else amounts[k],
            "unit": aim.unit,
            "weight": aim.weight if is_goal else np.nan,
            "sub_utility": model.utilities[k](amounts[k]) / aim.weight if aim.weight else np.nan,
            "missed_by": np.nan if is_goal else misses[k : k + 1 + bool(aim.flow)].sum(),
            "shadow_price": np.nan,
            "meaning": "",
        }
        if prices is not None:
            row["shadow_price"] = prices[k] + (prices[k + 1] if aim.flow else 0)
            worth = None if yardstick in (None, k) else (aims[yardstick or 0], prices[yardstick])
            row["meaning"] = (
                "The other goals are valued in this."
                if k == yardstick and len(aims) > 1
                else _meaning(aim, row["shadow_price"], worth)
            )
        rows.append(row)
    return pd.DataFrame(rows)


def _asked(aim: Aim) -> str:
    source = aim.source
    if isinstance(source, Constraint):
        low, high = aim.limits
        if aim.flow:
            return f"change within ±{figure(100 * (source.even_flow or 0))} %"
        if np.isfinite(aim.limits).all():
            return f"{figure(low)} to {aim.amount(high)}"
        return f"at least {aim.amount(low)}" if np.isfinite(low) else f"at most {aim.amount(high)}"
    if source.target is not None:
        return f"near {aim.amount(source.target)}"
    if source.utility is None:
        return "as much as possible" if source.direction == "max" else "as little as possible"
    x, y = np.array(source.utility).T
    best = x[y == y.max()]
    if best[-1] == x[-1]:
        return f"more, up to {aim.amount(best[0])}"
    if best[0] == x[0]:
        return f"less, down to {aim.amount(best[-1])}"
    return "near " + " to ".join(dict.fromkeys(aim.amount(end) for end in best[[0, -1]]))


def _yardstick(problem: Problem, prices: Array) -> int | None:
    """The goal in whose units the other prices are told: money, if there is such a goal."""
    for variable in _YARDSTICKS:
        for k, aim in enumerate(problem.aims):
            if aim.total.variable == variable and isinstance(aim.source, Goal) and prices[k] > 0:
                return k
    return None


def _meaning(aim: Aim, price: float, yardstick: tuple[Aim, float] | None) -> str:
    is_goal = isinstance(aim.source, Goal)
    if price == 0:
        return "More or less of it would gain nothing." if is_goal else "This limit costs nothing."
    step, size = ("1 percentage point", 0.01) if aim.unit == "share" else (aim.amount(1), 1)
    worth = f"{abs(price) * size:.2g} in utility"
    if yardstick is not None:
        other, its_price = yardstick
        label = other.total.variable if other.period == "all" else other.label
        label = label.replace("npv", "NPV").replace("_", " ")
        worth = f"{other.amount(abs(price) * size / its_price)} of {label}"
    if is_goal:
        return f"{step} {'more' if price > 0 else 'less'} is worth about {worth} to this plan."
    return f"Easing the limit by {step} would gain about {worth}."
