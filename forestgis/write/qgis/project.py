"""The QGIS project: a group for each period, with paths relative to the GeoPackage beside it."""

import zipfile
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from forestgis.plan.tables import LATER_TABLES, PlanTables
from forestgis.write import looks, years
from forestgis.write.qgis import styles
from forestgis.write.templating import render
from forestgis.write.work_looks import cutting_kinds, work_periods

_MARGIN = 0.04


@dataclass(frozen=True)
class _Layer:
    id: str
    name: str
    source: str
    style: styles.Style | None
    aliases: dict[str, str] = field(default_factory=dict)  # of a table, which has no style


def write_project(plan: PlanTables, path: Path, geopackage: str) -> None:
    def layer(
        table: str, name: str, style: styles.Style | None, period: int | None = None
    ) -> _Layer:
        subset = "" if period is None else f'|subset="period" = {period}'
        source = f"./{geopackage}|layername={table}{subset}"
        return _Layer(f"forestgis_{table}_{period or 0}", name, source, style)

    kinds = cutting_kinds(plan)
    cuts = styles.treatment_style(plan, kinds, by_period=False)
    old = styles.old_style(plan, by_period=False)
    by_period: dict[int, list[_Layer]] = defaultdict(list)
    for period in plan.periods:
        if (hatches := styles.kind_style(plan, kinds, period)).fills:
            name = f"forestgis_cutting_{period}"
            by_period[period].append(replace(layer("units", "Kind of cutting", hatches), id=name))
        by_period[period].append(layer("treatment_units", "Treatments", cuts, period))
    if periods := work_periods(plan):
        work = styles.work_style(plan, by_period=False)
        for period in periods:
            by_period[period].append(layer("silviculture", "Silviculture", work, period))
    for period in looks.old_periods(plan):
        name = "Old forest at its end" if period else "Old forest"
        by_period[period].append(layer("old_forest_patches", name, old, period))
    groups = {years.period_label(plan, period): by_period[period] for period in sorted(by_period)}
    later = [name for name in LATER_TABLES if getattr(plan, name) is not None]
    tables = [layer(n, n.capitalize(), None) for n in ("summary", "goals", *later, "notices")]
    tables[0].aliases.update(looks.summary_labels(plan))
    save_project(
        plan,
        path,
        units=layer("units", "Planning units", styles.planned_unit_style(plan)),
        forest=layer("forest", "Forest", styles.forest_style(plan, alpha=255)),
        groups=groups,
        first_shown=int(0 in by_period),
        tables=tables,
    )


def save_project(plan: PlanTables, path: Path, **layers: object) -> None:
    """`layers` are what the template lays out; the view is the whole forest."""
    bounds, crs = plan.forest.total_bounds, plan.forest.crs
    margin = _MARGIN * (bounds[2:] - bounds[:2]).max() * np.array([-1, -1, 1, 1])
    text = render(
        "qgis/project.qgs.j2",
        title=plan.run["title"],
        crs=crs,
        wkt=crs.to_wkt(),
        authority=":".join(crs.to_authority(min_confidence=100) or ()),
        extent=(bounds + margin).tolist(),
        **layers,
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("plan.qgs", text.lstrip())
