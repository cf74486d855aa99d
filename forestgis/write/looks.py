"""The colours and words that maps, styles and the report have in common."""

import re
from dataclasses import dataclass

from forestgis.display import Display
from forestgis.plan.tables import PlanTables
from forestgis.problem.variables import metric_unit

# From Okabe and Ito's palette for colour-blind readers. They also differ in lightness.
THINNING, FINAL_FELLING, OLD = "#F0D442", "#D55E00", "#00755A"
SELECTION = "#9C4F96"
_OTHER_TREATMENTS = ("#CC79A7", "#56B4E9", "#0072B2", "#7A5C2E")
FOREST, NOT_CUTTABLE, LINE, FAINT_LINE, LOCKED = (
    "#E9EEE3",
    "#C3C6C2",
    "#333333",
    "#9AA195",
    "#0072B2",
)
LIMITED = "#E2D3EA"  # not blue, which would pass for a lake
RAMP = ("#F7F9E0", "#DCEDB6", "#AAD89A", "#68B77F", "#2E8B68", "#0B5446")

_METRIC = Display()
_FIELDS = {
    "unit_id": "Unit",
    "area_ha": "Area (ha)",
    "number": "No.",
    "locked": "Locked for replanning",
    "harvest_#": "Harvest in period # (m³/ha)",
    "treatment_#": "Treatment in period #",
    "cutting_#": "Kind of cutting in period #",
    "dead_wood_#": "Dead wood after period # (m³/ha)",
    "start_dead_wood": "Dead wood today (m³/ha)",
    "volume_#": "Volume after period # (m³/ha)",
    "age_#": "Age after period # (years)",
    "old_0": "Old forest today",
    "old_#": "Old forest after period #",
    "start_age": "Age today (years)",
    "start_volume": "Volume today (m³/ha)",
    "cuttable": "May be cut",
    "barred_by": "Cutting barred",
    "limited_by": "Cutting limited",
    "productive": "Productive land",
    "perimeter_m": "Perimeter (m)",
    "n_units": "Planning units",
    "core_area_ha": "Core area (ha)",
    "harvest_m3": "Harvest (m³)",
    "harvest_m3_ha": "Harvest (m³/ha)",
    "sawlog_m3": "Sawlog (m³)",
    "pulpwood_m3": "Pulpwood (m³)",
    "net_income": "Net income",
    "schedule": "Schedule",
    "period": "Period",
    "treatment": "Treatment",
    "cutting": "Kind of cutting",
    "cutting_areas": "Kinds, where several",
    "work": "Work",
    "cost": "Cost",
    "stands": "Stands",
    "district": "District",
}


@dataclass(frozen=True)
class Look:
    value: str
    label: str
    colour: str
    hatch: str = ""  # in place of a fill


def treatment_looks(plan: PlanTables) -> list[Look]:
    own = sorted(set(plan.treatment_units["treatment"]) - {"thinning", "final_felling"})
    return [
        Look("thinning", "Thinning", THINNING),
        Look("final_felling", "Final felling", FINAL_FELLING),
        *(
            Look(name, "Selection cutting", SELECTION)
            if name == "selection"
            else Look(name, name, _OTHER_TREATMENTS[n % len(_OTHER_TREATMENTS)])
            for n, name in enumerate(own)
        ),
    ]


def _metric_label(name: str) -> str | None:
    numbered = re.fullmatch(r"(\w+_)(\d+)", name)
    if name not in _FIELDS and numbered and f"{numbered[1]}#" in _FIELDS:
        return _FIELDS[f"{numbered[1]}#"].replace("#", numbered[2])
    return _FIELDS.get(name)


def field_unit(name: str) -> str:
    """The metric unit of one of our columns, if it has one."""
    return (_metric_label(name) or "").partition("(")[2].removesuffix(")")


def field_label(name: str, shown: Display = _METRIC) -> str | None:
    """None for a column that is not ours."""
    label, unit = _metric_label(name), field_unit(name)
    if name in ("net_income", "cost") and shown.currency:
        return f"{label} ({shown.currency})"
    return label and label.replace(f"({unit})", f"({shown.unit(unit)})")


def summary_labels(plan: PlanTables, shown: Display = _METRIC) -> dict[str, str]:
    """For the simulator's columns whose names do not tell what is summed."""
    if plan.silviculture is None:
        return {}
    area = shown.unit("ha")
    return {
        "soil_preparation": f"Soil preparation ({area})",
        "planting": f"Planting ({area})",
        "tending": f"Tending ({area}, each time counted)",
        "overcrowded": f"Due for thinning but left uncut ({area})",
    }


def old_periods(plan: PlanTables) -> list[int]:
    return [period for period in (0, *plan.periods) if f"old_{period}" in plan.units]


def old_definition(plan: PlanTables) -> str:
    limits = plan.settings.get("class", {}).get("old", {})
    signs = {"min": "≥", "max": "≤"}

    def limit(column: str, value: float) -> str:
        unit = f"{metric_unit(column)}/ha"
        return plan.display.amount(value, unit) if plan.display.converts(unit) else f"{value:g}"

    return ", ".join(
        f"{column} {signs[end]} {limit(column, value)}"
        for column, ends in limits.items()
        for end, value in ends.items()
    )
