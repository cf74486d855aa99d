"""QGIS styles: which features get which fill, their labels, and the fields' aliases."""

from dataclasses import dataclass, field, replace

import geopandas as gpd

from forestgis.display import Display
from forestgis.plan.tables import PlanTables
from forestgis.write import looks, years
from forestgis.write.templating import render
from forestgis.write.windows import windows_on
from forestgis.write.work_looks import WORK_ALPHA, Kind, cutting_kinds, work_looks, work_periods

_FINE_UNITS_HA = 0.2
_FINE_LINES_SCALE = 4_000
_PATTERNS = {
    "": "solid",
    "|": "vertical",
    "-": "horizontal",
    "+": "cross",
    "x": "diagonal_x",
    "\\": "f_diagonal",
    ".": "dense6",
}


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
    """Metric, as the fields are."""
    labels = {name: looks.field_label(name, Display(currency=currency)) for name in layer.columns}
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


def _in_period(plan: PlanTables, fill: Fill, period: int) -> Fill:
    """As an entry of its own for that period, to switch on and off; as it is for period 0."""
    if not period:
        return fill
    label = f"{years.legend_prefix(plan, period)}: {fill.label}"
    where = f'"period" = {period} AND {fill.where}'
    return replace(fill, label=label, where=where, shown=period == 1)


def _hatch(kind: Kind, ending: str = "") -> Fill:
    where = (
        f'"treatment{ending}" = {_text(kind.treatment)} AND "cutting{ending}" = {_text(kind.value)}'
    )
    return Fill(kind.label, looks.LINE, where, 150, width=0, pattern=_PATTERNS[kind.hatch])


def treatment_style(plan: PlanTables, kinds: list[Kind], by_period: bool) -> Style:
    """Alone, the layer is hatched by its main kind; the project has `kind_style` for that."""
    fills, dot = [], _dot(plan, 3.5)
    for period in plan.periods if by_period else [0]:
        for look in looks.treatment_looks(plan):
            where = f'"treatment" = {_text(look.value)}'
            fills.append(_in_period(plan, Fill(look.label, look.colour, where, dot=dot), period))
        hatched = (kind for kind in kinds if kind.hatch and period in kind.area_ha)
        fills += [_in_period(plan, _hatch(kind), period) for kind in hatched]
    aliases = aliases_of(plan.treatment_units, plan.display.currency)
    choices = {"cutting": {kind.label: kind.value for kind in kinds}} if kinds else {}
    return Style(fills, aliases, '"number"', 40_000, choices=choices)


def kind_style(plan: PlanTables, kinds: list[Kind], period: int) -> Style:
    """Hatches for the planning units, as those of one treatment unit may differ in kind."""
    hatched = (kind for kind in kinds if kind.hatch and period in kind.area_ha)
    return Style([_hatch(kind, f"_{period}") for kind in hatched], aliases_of(plan.units))


def work_style(plan: PlanTables, by_period: bool) -> Style:
    works, dot, alpha = work_looks(plan), _dot(plan, 3), round(255 * WORK_ALPHA)
    fills = []
    for period in work_periods(plan) if by_period else [0]:
        for look in works:
            where, pattern = f'"work" = {_text(look.value)}', _PATTERNS[look.hatch]
            fill = Fill(look.label, look.colour, where, alpha, pattern=pattern, dot=dot)
            fills.append(_in_period(plan, fill, period))
    choices = {"work": {look.label: look.value for look in works}}
    return Style(fills, aliases_of(plan.silviculture, plan.display.currency), choices=choices)


def old_style(plan: PlanTables, by_period: bool) -> Style:
    periods = looks.old_periods(plan)
    # Beside the first period's cuttings goes the old forest that they leave.
    fills = [
        Fill(
            f"After {years.legend_prefix(plan, p).lower()}" if p else "Today",
            looks.OLD,
            f'"period" = {p}',
            width=0,
            shown=p == 1,
        )
        for p in (periods if by_period else ())
    ]
    whole = Fill(f"Old forest ({looks.old_definition(plan)})", looks.OLD, width=0)
    aliases = aliases_of(plan.old_forest_patches)
    shown = plan.display
    area = f'"area_ha" * {shown.value(1, "ha")}' if shown.is_us else '"area_ha"'
    label = f"format_number({area}, 1) || ' {shown.unit('ha')}'"
    return Style(fills or [whole], aliases, label, 4_000, 7)


def forest_style(plan: PlanTables, alpha: int) -> Style:
    fill = Fill("Forest", looks.FOREST, alpha=alpha, width=0.35, dot=_dot(plan, 2.5))
    return Style([fill], aliases_of(plan.forest))


def _dot(plan: PlanTables, size: float) -> float:
    """The stands of a scattered estate are too small to see in a view of all of it."""
    return size if windows_on(plan.plane.to_metres(plan.forest.geometry.iloc[0])).parts else 0


def as_qml(style: Style) -> str:
    return render("qgis/style.qml.j2", style=style)


def default_styles(plan: PlanTables) -> dict[str, str]:
    """For layers dropped into QGIS, which may stack them in any order."""
    if not plan.has_shapes:  # its field names and lists of treatments still help in editing
        return {"units": as_qml(planned_unit_style(plan))}
    styles = {
        "units": planned_unit_style(plan),
        "treatment_units": treatment_style(plan, cutting_kinds(plan), by_period=True),
        "old_forest_patches": old_style(plan, by_period=True),
        "forest": forest_style(plan, alpha=90),
    }
    if plan.silviculture is not None:
        styles["silviculture"] = work_style(plan, by_period=True)
    return {name: as_qml(style) for name, style in styles.items()}
