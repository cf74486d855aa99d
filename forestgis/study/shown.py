"""A study's tables in the units that people read them in."""

from collections.abc import Sequence

import pandas as pd

from forestgis.display import Display
from forestgis.problem.variables import is_money, metric_unit


def shown_gaps(table: pd.DataFrame, displays: Sequence[Display]) -> pd.DataFrame:
    """Each row has its display. If any is in US units, a column tells the unit of each gap."""
    if not any(shown.is_us for shown in displays):
        return table
    rows = list(zip(displays, table["gap_variable"].fillna(""), table["gap_amount"], strict=True))
    amounts = [shown.value(amount, metric_unit(name)) for shown, name, amount in rows]
    units = [
        shown.currency if is_money(name) else shown.unit(metric_unit(name))
        for shown, name, _ in rows
    ]
    table = table.assign(gap_amount=amounts)
    table.insert(table.columns.get_loc("gap_amount") + 1, "gap_unit", units)
    return table


def shown_curve(curve: pd.DataFrame, shown: Display) -> pd.DataFrame:
    """The goals, as in "old_area:last", are the second and the third column."""
    units = {name: metric_unit(name.split(":")[0]) for name in curve.columns[1:3]}
    curve = curve.assign(**{name: shown.value(curve[name], unit) for name, unit in units.items()})
    curve = curve.rename(columns={name: shown.column(name, unit) for name, unit in units.items()})
    return shown_gaps(curve, [shown] * len(curve))
