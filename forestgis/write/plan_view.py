"""A plan in a notebook: its totals by period, and a map of when each unit is first cut."""

import numpy as np

from forestgis.plan.tables import PlanTables
from forestgis.views import BLANK, paragraph, small_map, table, view
from forestgis.write.sentences import period_figures, proof

_COLOURS = ("#D55E00", "#F0D442", "#56B4E9", "#0072B2", "#9C4F96")


def plan_view(plan: PlanTables) -> str:
    shown = plan.display
    warnings = int((plan.notices["level"] == "warning").sum())
    return view(
        f"Plan of {len(plan.units):,} units, {shown.area(plan.units['area_ha'].sum())}, "
        f"with a utility of {plan.utility:.4f}",
        paragraph(proof(plan)),
        paragraph(f"Warnings: {warnings}. They are in the table notices." if warnings else ""),
        table(period_figures(plan)),
        _first_cuttings(plan) if plan.has_shapes else "",
    )


def _first_cuttings(plan: PlanTables) -> str:
    units, last = plan.units, len(_COLOURS)
    classes = np.zeros(len(units), int)
    for period in reversed(plan.periods):
        treatment = units[f"treatment_{period}"]
        classes[treatment.notna() & ~treatment.isin(["none", ""])] = min(period, last)
    names = [f"period {period}" for period in range(1, last + 1)]
    names[-1] += " or later" * (len(plan.periods) > last)
    legend = {"not cut": BLANK} | dict(zip(names, _COLOURS, strict=True))
    aspect = 1.0
    if units.crs is not None and units.crs.is_geographic:
        aspect /= np.cos(np.radians(plan.forest.total_bounds[1::2].mean()))
    return small_map(np.asarray(units.geometry.array), classes, legend, "First cutting", aspect)
