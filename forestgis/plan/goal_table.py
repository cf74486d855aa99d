"""Each goal and constraint with what was reached, and its shadow price in plain words."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import figure
from forestgis.plan.gap import telling_prices, yardstick
from forestgis.problem.aims import Aim, asked_range
from forestgis.problem.problem import Problem
from forestgis.settings.aims import Constraint, Goal


def goal_table(problem: Problem, amounts: Array, prices: Array | None) -> pd.DataFrame:
    model, aims = problem.model, problem.aims
    measures = yardstick(problem, amounts, prices)
    prices = telling_prices(model, prices)
    measure = next((k for k in measures if prices is not None and prices[k]), None)
    misses = model.misses(amounts)
    rows = []
    for sides in _shown_together(aims):
        k, aim = sides[0], aims[sides[0]]
        is_goal = isinstance(aim.source, Goal)
        row: dict[str, Any] = {
            "kind": "goal" if is_goal else "constraint",
            "variable": aim.total.variable,
            "period": aim.period,
            "zone": aim.total.zone or "",
            "asked": _asked_change([aims[side] for side in sides]) if aim.flow else _asked(aim),
            "reached": _change(aims, amounts, sides) if aim.flow else amounts[k],
            "unit": aim.unit,
            "weight": aim.weight if is_goal else np.nan,
            "sub_utility": model.utilities[k](amounts[k]) / aim.weight if aim.weight else np.nan,
            "missed_by": np.nan if is_goal else misses[sides].sum(),
            "shadow_price": np.nan,
            "meaning": "",
        }
        if prices is not None:
            row["shadow_price"] = prices[sides].sum()
            worth = None if measure is None or measure == k else (aims[measure], prices[measure])
            row["meaning"] = (
                "The other goals are valued in this."
                if k == measure and len(aims) > 1
                else _meaning(aim, row["shadow_price"], worth)
            )
        rows.append(row)
    return pd.DataFrame(rows)


def _shown_together(aims: list[Aim]) -> list[list[int]]:
    """The sides of a flow limit between the same two periods share a line."""
    groups = groupby(
        range(len(aims)), lambda k: (id(aims[k].source), aims[k].period) if aims[k].flow else k
    )
    return [list(sides) for _, sides in groups]


def _change(aims: list[Aim], amounts: Array, sides: list[int]) -> float:
    """From the earlier period to the later, worked back from the room that the rows hold."""
    first = aims[sides[0]]
    if first.flow == "fall":
        return float(amounts[sides[0]] - amounts[sides[-1]]) / 2
    if first.flow == "decline":
        return float(amounts[sides[0]])
    steps = [aim.source is first.source and aim.flow == "decline" for aim in aims[: sides[0]]]
    return float(amounts[: sides[0]][steps].sum())


def _asked_change(sides: list[Aim]) -> str:
    limit, kinds = sides[0].source, [side.flow for side in sides]
    assert isinstance(limit, Constraint)
    band = f"{figure(100 * (limit.even_flow or 0))} %"
    if "fall" in kinds:
        return f"change within ±{band}"
    return ", ".join("no fall" if kind == "decline" else f"rise at most {band}" for kind in kinds)


def _asked(aim: Aim) -> str:
    source = aim.source
    if isinstance(source, Constraint):
        return asked_range(aim)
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


def _meaning(aim: Aim, price: float, measure: tuple[Aim, float] | None) -> str:
    is_goal = isinstance(aim.source, Goal)
    if price == 0:
        return "More or less of it would gain nothing." if is_goal else "This limit costs nothing."
    step, size = ("1 percentage point", 0.01) if aim.unit == "share" else (aim.amount(1), 1)
    worth = f"{abs(price) * size:.2g} in utility"
    if measure is not None:
        other, its_price = measure
        amount = other.amount(abs(price * size / its_price))
        worth = f"{amount} {'of' if its_price > 0 else 'less'} {other.plain_name()}"
    if is_goal:
        return f"{step} {'more' if price > 0 else 'less'} is worth about {worth} to this plan."
    return f"Easing the limit by {step} would gain about {worth}."
