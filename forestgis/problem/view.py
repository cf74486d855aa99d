"""What is asked of a plan, as a table for notebooks."""

from collections.abc import Sequence

import pandas as pd

from forestgis.errors import figure
from forestgis.settings.aims import Constraint, Goal, Rules, Zone
from forestgis.settings.base import Table
from forestgis.views import table, view


def problem_view(
    title: str,
    goals: Sequence[Goal],
    constraints: Sequence[Constraint],
    rules: Rules,
    zones: Sequence[Zone],
) -> str:
    wanted = [(goal.variable, goal.period, _keys(goal), goal.weight) for goal in goals]
    limits = [(limit.variable, limit.period, _keys(limit)) for limit in constraints]
    ruled = list(rules.model_dump(exclude_defaults=True).items())
    return view(
        title,
        table(pd.DataFrame(wanted, columns=["Goal", "Period", "Asked", "Weight"])),
        table(pd.DataFrame(limits, columns=["Constraint", "Period", "Asked"])),
        table(pd.DataFrame(ruled, columns=["Rule", "Value"])),
        table(pd.DataFrame([(z.name, _keys(z)) for z in zones], columns=["Zone", "Settings"])),
    )


def _keys(settings: Table) -> str:
    elsewhere = {"variable", "period", "weight", "name", "path"}
    keys = settings.model_dump(exclude_defaults=True, exclude=elsewhere)
    return ", ".join(f"{name} = {_text(value)}" for name, value in keys.items())


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    return figure(value) if isinstance(value, float) else str(value)
