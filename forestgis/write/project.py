"""The QGIS project: a group for each period, with paths relative to the GeoPackage beside it."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from forestgis.plan.tables import LATER_TABLES, PlanTables
from forestgis.write import looks, styles
from forestgis.write.templating import render

_MARGIN = 0.04


@dataclass(frozen=True)
class _Layer:
    id: str
    name: str
    source: str
    style: styles.Style | None


def write_project(plan: PlanTables, path: Path, geopackage: str) -> None:
    def layer(
        table: str, name: str, style: styles.Style | None, period: int | None = None
    ) -> _Layer:
        subset = "" if period is None else f'|subset="period" = {period}'
        source = f"./{geopackage}|layername={table}{subset}"
        return _Layer(f"forestgis_{table}_{period or 0}", name, source, style)

    cuts, old = (
        styles.treatment_style(plan, by_period=False),
        styles.old_style(plan, by_period=False),
    )
    groups: dict[str, list[_Layer]] = {}
    for period in plan.periods:
        groups[looks.period_label(plan, period)] = [
            layer("treatment_units", "Treatments", cuts, period)
        ]
    for period in looks.old_periods(plan):
        name = "Old forest at its end" if period else "Old forest"
        patches = layer("old_forest_patches", name, old, period)
        if period:
            groups[looks.period_label(plan, period)].append(patches)
        else:
            groups = {"Today": [patches]} | groups
    bounds, crs = plan.forest.total_bounds, plan.forest.crs
    later = [name for name in LATER_TABLES if getattr(plan, name) is not None]
    tables = ["summary", "goals", *later, "notices"]
    text = render(
        "project.qgs.j2",
        title=plan.run["title"],
        crs=crs,
        wkt=crs.to_wkt(),
        authority=":".join(crs.to_authority(min_confidence=100) or ()),
        extent=(
            bounds + _MARGIN * np.ptp(bounds.reshape(2, 2), axis=0).max() * np.array([-1, -1, 1, 1])
        ).tolist(),
        units=layer("units", "Planning units", styles.planned_unit_style(plan)),
        forest=layer("forest", "Forest", styles.forest_style(plan, alpha=255)),
        groups=groups,
        first_shown=int("Today" in groups),
        tables=[layer(name, name.capitalize(), None) for name in tables],
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("plan.qgs", text.lstrip())
