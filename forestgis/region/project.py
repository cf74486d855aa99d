"""The region's QGIS project, and the styles of the layers that only a region has."""

from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from forestgis.plan.tables import PlanTables
from forestgis.write import looks, years
from forestgis.write.qgis import styles
from forestgis.write.qgis.project import save_project
from forestgis.write.qgis.styles import Fill, Style
from forestgis.write.work_looks import cutting_kinds, work_periods

BREACH = "#C1003C"
DISTRICTS_ID = "forestgis_districts_0"
_LABELS = {
    "district": "District",
    "thinning_ha": "Thinned (ha)",
    "final_felling_ha": "Felled (ha)",
    "npv": "Net present value",
    "start_volume_m3": "Volume today (m³)",
    "end_volume_m3": "Volume at the end (m³)",
}


def district_style(rows: pd.DataFrame) -> Style:
    fill = Fill("District", looks.FOREST, alpha=0, width=0.5)
    aliases = styles.aliases_of(rows) | {name: _LABELS[name] for name in rows if name in _LABELS}
    return Style([fill], aliases, '"district"', 100_000_000, 10)


def breach_style() -> Style:
    fill = Fill("Opening rule broken", BREACH, line=BREACH, width=0.8, pattern="diagonal_x", dot=3)
    return Style([fill], {"area_ha": "Area (ha)", "limit_ha": "Limit (ha)"})


def default_styles(region: PlanTables, layers: dict[str, pd.DataFrame]) -> dict[str, str]:
    """For layers dropped into QGIS."""
    found = {
        "districts": district_style(layers["districts"]),
        "treatment_units": styles.treatment_style(region, cutting_kinds(region), by_period=True),
        "old_forest_patches": styles.old_style(region, by_period=True),
        "edge_breaches": breach_style(),
    }
    if region.silviculture is not None:
        found["silviculture"] = styles.work_style(region, by_period=True)
    return {name: styles.as_qml(style) for name, style in found.items() if name in layers}


def write_project(region: PlanTables, layers: dict[str, pd.DataFrame], path: Path) -> None:
    """The GeoPackage of `layers` has the same name, and lies beside it."""

    def layer(table: str, name: str, style: Style | None, period: int | None = None) -> object:
        subset = "" if period is None else f'|subset="period" = {period}'
        key = f"forestgis_{name.lower().split()[0]}_{period or 0}"
        source = f"./{path.stem}.gpkg|layername={table}{subset}"
        aliases = looks.summary_labels(region) if table == "summary" else {}
        return SimpleNamespace(id=key, name=name, source=source, style=style, aliases=aliases)

    cuts = styles.treatment_style(region, [], by_period=False)
    broken = set(layers["edge_breaches"]["period"]) if "edge_breaches" in layers else set()
    themes = [
        ("edge_breaches", "Breaches across edges", breach_style(), broken),
        ("treatment_units", "Treatments", cuts, region.periods),
    ]
    if periods := work_periods(region):
        themes.append(("silviculture", "Silviculture", styles.work_style(region, False), periods))
    old = styles.old_style(region, by_period=False)
    themes.append(("old_forest_patches", "Old forest", old, looks.old_periods(region)))
    shown = sorted({period for _, _, _, periods in themes for period in periods})
    save_project(
        region,
        path,
        units=layer("districts", "Districts", district_style(layers["districts"])),
        forest=layer("districts", "Forest", styles.forest_style(region, alpha=255)),
        groups={
            years.period_label(region, period): [
                layer(table, name, style, period)
                for table, name, style, periods in themes
                if period in periods
            ]
            for period in shown
        },
        first_shown=shown.index(1),
        tables=[layer(n, n.capitalize(), None) for n in ("summary", "goals", "barred", "notices")],
    )
