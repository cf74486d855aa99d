"""The columns of a plan's layers and summary, in the units that the plan is shown in."""

import re
from functools import partial

import pandas as pd

from forestgis.plan.tables import PlanTables
from forestgis.problem.variables import metric_unit
from forestgis.write import looks
from forestgis.write.wording import retold_areas

# A user's variable may end in _ha too, and is no area.
_SUMMARY_AREA = re.compile(
    "(uncut|cut|thinning|final_felling|selection|cutting_.+|largest_opening|old|old_core"
    "|mean_treatment_unit|mean_old_patch)_ha"
)


def converted(plan: PlanTables, rows: pd.DataFrame) -> pd.DataFrame:
    """The columns keep their metric names. Those that are not ours keep their values too."""
    shown = plan.display
    units = {name: looks.field_unit(name) for name in rows.columns}
    new = {c: shown.value(rows[c], unit) for c, unit in units.items() if shown.converts(unit)}
    if shown.is_us and "cutting_areas" in rows:
        texts = rows["cutting_areas"].map(partial(retold_areas, plan), na_action="ignore")
        new["cutting_areas"] = texts.astype("string")
    return rows.assign(**new)


def renamed(plan: PlanTables, rows: pd.DataFrame) -> pd.DataFrame:
    """Converted rows under names that tell their units."""
    return rows.rename(columns=lambda name: plan.display.column(name, looks.field_unit(name)))


def shown_summary(plan: PlanTables) -> pd.DataFrame:
    shown, summary = plan.display, plan.summary
    units = {c: "ha" if _SUMMARY_AREA.fullmatch(c) else metric_unit(c) for c in summary.columns}
    new = {c: shown.value(summary[c], unit) for c, unit in units.items() if shown.converts(unit)}
    summary = summary.assign(**new)
    names = {name: shown.column(name, unit) for name, unit in units.items()}
    return summary.rename(columns=names | looks.summary_labels(plan, shown))
