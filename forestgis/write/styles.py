"""QGIS styles: which features get which fill, their labels, and the fields' aliases."""

from dataclasses import dataclass, field

import geopandas as gpd

from forestgis.plan.tables import PlanTables
from forestgis.write import looks
from forestgis.write.templating import render
from forestgis.write.windows import windows_on

_FINE_UNITS_HA = 0.2
_FINE_LINES_SCALE = 4_000


@dataclass(frozen=True)
class Fill:
    """One entry of a layer's legend."""

    label: str
    colour: str
    where: str = ""
    alpha: int = 255
    line: str = looks.LINE
    width: float = 0.2  # mm; 0 for no outline
    pattern: str = "solid"
    shown: bool = True
    largest_scale: int = 0  # hidden when zoomed out beyond 1 : this
    dot: float = 0  # mm; marks each part when zoomed far out


@dataclass(frozen=True)
class Style:
    fills: list[Fill]
    aliases: dict[str, str]
    label: str = ""  # an expression
    label_scale: int = 0
    label_size: int = 9
    choices: dict[str, dict[str, str]] = field(default_factory=dict)  # field → label → value


def _text(value: str) -> str:
    """As a string in a QGIS expression."""
    return "'" + value.replace("\\", "\\\\").replace("'", "''") + "'"


def aliases_of(layer: gpd.GeoDataFrame, currency: str = "") -> dict[str, str]:
    labels = {name: looks.field_label(name, currency) for name in layer.columns}
    return {name: label for name, label in labels.items() if label}


def unit_style(
    units: gpd.GeoDataFrame,
    treatments: list[looks.Look],
    always_shown: bool = False,
    has_row_numbers: bool = False,
) -> Style:
    """Mostly lines, so that the layer can lie above the others."""
    is_fine = units["area_ha"].median() < _FINE_UNITS_HA
    zoom = _FINE_LINES_SCALE if is_fine and not always_shown else 0
    fills = [Fill("Planning unit", looks.FOREST, "", 0, looks.FAINT_LINE, 0.1, largest_scale=zoom)]
    if "locked" in units:
        barred = '"barred_by" IS NOT NULL' if "barred_by" in units else 'NOT "cuttable"'
        fills += [
            Fill("May not be cut", looks.LINE, barred, 70, width=0, pattern="b_diagonal"),
            Fill(
                "Locked",
                looks.LOCKED,
                '"locked"',
                line=looks.LOCKED,
                width=0.5,
                pattern="f_diagonal",
            ),
        ]
    options = {"None": "none"} | {look.label: look.value for look in treatments}
    aliases = aliases_of(units)
    choices = {name: options for name in aliases if name.startswith("treatment_")}
    label = """'row ' || "unit_id\"""" if has_row_numbers else '"unit_id"'
    return Style(fills, aliases, label, 600 if is_fine else 4_000, 7, choices)


def planned_unit_style(plan: PlanTables) -> Style:
    numbered = bool(plan.run.get("row_numbers"))
    return unit_style(plan.units, looks.treatment_looks(plan), has_row_numbers=numbered)


def treatment_style(plan: PlanTables, by_period: bool) -> Style:
    """With `by_period`, the legend has each period apart, to switch on and off."""
    fills = []
    for period in plan.periods if by_period else [0]:
        for look in looks.treatment_looks(plan):
            label, where = look.label, f'"treatment" = {_text(look.value)}'
            if period:
                label, where = f"Period {period}: {label}", f'"period" = {period} AND {where}'
            fills.append(Fill(label, look.colour, where, shown=period <= 1, dot=_dot(plan, 3.5)))
    aliases = aliases_of(plan.treatment_units, plan.run["currency"])
    return Style(fills, aliases, '"number"', 40_000)


def old_style(plan: PlanTables, by_period: bool) -> Style:
    periods = looks.old_periods(plan)
    # Beside the first period's cuttings goes the old forest that they leave.
    fills = [
        Fill(
            f"After period {p}" if p else "Today",
            looks.OLD,
            f'"period" = {p}',
            width=0,
            shown=p == 1,
        )
        for p in (periods if by_period else ())
    ]
    whole = Fill(f"Old forest ({looks.old_definition(plan)})", looks.OLD, width=0)
    aliases = aliases_of(plan.old_forest_patches)
    return Style(fills or [whole], aliases, """format_number("area_ha", 1) || ' ha'""", 4_000, 7)


def forest_style(plan: PlanTables, alpha: int) -> Style:
    fill = Fill("Forest", looks.FOREST, alpha=alpha, width=0.35, dot=_dot(plan, 2.5))
    return Style([fill], aliases_of(plan.forest))


def _dot(plan: PlanTables, size: float) -> float:
    """The stands of a scattered estate are too small to see in a view of all of it."""
    return size if windows_on(plan.plane.to_metres(plan.forest.geometry.iloc[0])).parts else 0


def as_qml(style: Style) -> str:
    return render("style.qml.j2", style=style)


def default_styles(plan: PlanTables) -> dict[str, str]:
    """For layers dropped into QGIS, which may stack them in any order."""
    if not plan.has_shapes:  # its field names and lists of treatments still help in editing
        return {"units": as_qml(planned_unit_style(plan))}
    styles = {
        "units": planned_unit_style(plan),
        "treatment_units": treatment_style(plan, by_period=True),
        "old_forest_patches": old_style(plan, by_period=True),
        "forest": forest_style(plan, alpha=90),
    }
    return {name: as_qml(style) for name, style in styles.items()}
