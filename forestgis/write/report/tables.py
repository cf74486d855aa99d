"""The report's tables of cuttings and of silvicultural work, as rows of text under headings."""

import numpy as np

from forestgis.plan.cuttings import cutting_label
from forestgis.plan.tables import PlanTables
from forestgis.write import looks, years
from forestgis.write.fields import converted
from forestgis.write.work_looks import cutting_kinds, work_looks

Table = list[list[str]]  # the first row holds the headings
_MOST_LISTED = 500


def _by_period(plan: PlanTables, heading: str, rows: list[tuple[str, list[float], int]]) -> Table:
    """Each row has its name, its amounts and their decimals."""
    head = [heading, *(years.years_of(plan, period) for period in plan.periods), "In all"]
    body = [
        [name, *(f"{amount:,.{decimals}f}" for amount in (*amounts, sum(amounts)))]
        for name, amounts, decimals in rows
    ]
    return [head, *body] if body else []


def kinds_table(plan: PlanTables) -> Table:
    rows = [
        (kind.label, [plan.display.value(kind.area_ha.get(p, 0), "ha") for p in plan.periods], 1)
        for kind in cutting_kinds(plan)
    ]
    return _by_period(plan, plan.display.area_heading, rows)


def work_table(plan: PlanTables) -> Table:
    work, rows = plan.silviculture, []
    if work is None or work.empty:
        return []
    work, money = converted(plan, work), plan.display.currency or "cost"

    def sums(column: str, kind: str | None = None) -> list[float]:
        own = work if kind is None else work[work["work"] == kind]
        return list(own.groupby("period")[column].sum().reindex(plan.periods, fill_value=0))

    for look in work_looks(plan):
        rows.append((f"{look.label}, {plan.display.unit('ha')}", sums("area_ha", look.value), 1))
        rows.append((f"{look.label}, {money}", sums("cost", look.value), 0))
    return _by_period(plan, "Work", [*rows, (f"All work, {money}", sums("cost"), 0)])


def cutting_list(plan: PlanTables) -> Table:
    """What stands in for the map: the head of the work list."""
    labels = {look.value: look.label for look in looks.treatment_looks(plan)}
    cuts = plan.treatment_units.head(_MOST_LISTED)
    shown = plan.display
    names = cuts["treatment"].map(labels)
    if plan.has_cuttings and len(cuts):
        names = converted(plan, cuts)["cutting_areas"].fillna(cuts["cutting"].map(cutting_label))
    rows = [
        [
            str(row.number),
            years.years_of(plan, row.period),
            name,
            shown.area_figure(row.area_ha),
            "" if np.isnan(row.harvest_m3) else f"{shown.value(row.harvest_m3, 'm³'):,.0f}",
            row.stands,
        ]
        for row, name in zip(cuts.itertuples(), names, strict=True)
    ]
    head = [
        "Number",
        "Years",
        "Treatment",
        shown.area_heading,
        f"Harvest {shown.unit('m³')}",
        "Stands",
    ]
    return [head, *rows] if rows else []
