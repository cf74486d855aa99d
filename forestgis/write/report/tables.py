"""The report's tables of cuttings and of silvicultural work, as rows of text under headings."""

import numpy as np

from forestgis.plan.cuttings import cutting_label
from forestgis.plan.tables import PlanTables
from forestgis.write import looks, years
from forestgis.write.sentences import hectares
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
        (kind.label, [kind.area_ha.get(period, 0) for period in plan.periods], 1)
        for kind in cutting_kinds(plan)
    ]
    return _by_period(plan, "Hectares", rows)


def work_table(plan: PlanTables) -> Table:
    work, rows = plan.silviculture, []
    if work is None or work.empty:
        return []
    money = plan.run["currency"] or "cost"

    def sums(column: str, kind: str | None = None) -> list[float]:
        own = work if kind is None else work[work["work"] == kind]
        return list(own.groupby("period")[column].sum().reindex(plan.periods, fill_value=0))

    for look in work_looks(plan):
        rows.append((f"{look.label}, ha", sums("area_ha", look.value), 1))
        rows.append((f"{look.label}, {money}", sums("cost", look.value), 0))
    return _by_period(plan, "Work", [*rows, (f"All work, {money}", sums("cost"), 0)])


def cutting_list(plan: PlanTables) -> Table:
    """What stands in for the map: the head of the work list."""
    labels = {look.value: look.label for look in looks.treatment_looks(plan)}
    cuts = plan.treatment_units.head(_MOST_LISTED)
    names = cuts["treatment"].map(labels)
    if plan.has_cuttings and len(cuts):
        names = cuts["cutting_areas"].fillna(cuts["cutting"].map(cutting_label))
    rows = [
        [
            str(row.number),
            years.years_of(plan, row.period),
            name,
            hectares(row.area_ha),
            "" if np.isnan(row.harvest_m3) else f"{row.harvest_m3:,.0f}",
            row.stands,
        ]
        for row, name in zip(cuts.itertuples(), names, strict=True)
    ]
    head = ["Number", "Years", "Treatment", "Hectares", "Harvest m³", "Stands"]
    return [head, *rows] if rows else []
