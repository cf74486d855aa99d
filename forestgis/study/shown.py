"""A study's tables in the units that people read them in."""

from collections.abc import Sequence

import pandas as pd

from forestgis.display import Display
from forestgis.plan.tables import PlanTables
from forestgis.problem.variables import is_money

Units = dict[str, str]  # variable → its metric unit


def goal_units(plan: PlanTables) -> Units:
    return dict(zip(plan.goals["variable"], plan.goals["unit"].fillna(""), strict=True))


def shown_gaps(table: pd.DataFrame, rows: Sequence[tuple[Display, Units]]) -> pd.DataFrame:
    """If any row is shown in US units, a new column tells the unit of each gap."""
    if not any(shown.is_us for shown, _ in rows):
        return table
    amounts, names = [], []
    gaps = zip(rows, table["gap_variable"].fillna(""), table["gap_amount"], strict=True)
    for (shown, units), variable, amount in gaps:
        unit = units.get(variable, "")
        amounts.append(shown.value(amount, unit))
        names.append(shown.currency if is_money(variable) else shown.unit(unit))
    table = table.assign(gap_amount=amounts)
    table.insert(table.columns.get_loc("gap_amount") + 1, "gap_unit", names)
    return table


def shown_curve(curve: pd.DataFrame, plan: PlanTables) -> pd.DataFrame:
    """`plan` is one of the curve's. Its goals, as in "old_area:last", are columns 2 and 3."""
    shown, known = plan.display, goal_units(plan)
    units = {name: known[name.split(":")[0]] for name in curve.columns[1:3]}
    curve = curve.assign(**{name: shown.value(curve[name], unit) for name, unit in units.items()})
    curve = curve.rename(columns={name: shown.column(name, unit) for name, unit in units.items()})
    return shown_gaps(curve, [(shown, known)] * len(curve))
