"""The report for the owner: one HTML file that needs no network."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import tomli_w

from forestgis.errors import figure
from forestgis.plan.tables import PlanTables
from forestgis.problem.variables import is_money
from forestgis.settings.plan_file import with_paths
from forestgis.write import looks, years
from forestgis.write.report.map import map_data
from forestgis.write.report.tables import cutting_list, kinds_table, work_table
from forestgis.write.sentences import RULES, period_figures, result_topics, rule_costs
from forestgis.write.templating import render
from forestgis.write.wording import plain_name, retold, retold_price

_MOST_CAPTIONS = 7
_CAPTION_LETTERS = 50  # that fit side by side under a chart
_EFFECTS: dict[Literal["barred", "limited"], str] = {
    "barred": "May not be cut",
    "limited": "Cutting limited",
}


@dataclass(frozen=True)
class Bar:
    """`top` and `height` are shares of the chart's height."""

    label: str
    value: str
    top: float
    height: float
    captioned: bool


def _map(plan: PlanTables) -> dict[str, Any]:
    data, left_out = map_data(plan)
    shown = len(data["units"]["centres"]) > 0
    for effect in _EFFECTS:
        data[effect] = np.flatnonzero(plan.units_that_are(effect) & shown).tolist()
    used = set(plan.treatment_units["treatment"])
    legend = [look for look in data["treatments"].values() if look["value"] in used]
    data["colours"]["limited"] = looks.LIMITED
    fields = data["units"]["fields"]
    if plan.barred is not None:
        fields.pop("cuttable", None)  # it leaves zones out, and would contradict the reasons
    if plan.run.get("row_numbers"):
        fields["unit_id"]["label"] = "Row of the input"
    return {"data": data, "left_out": left_out, "treatments": legend}


def _goal_row(plan: PlanTables, goal: dict[str, Any]) -> dict[str, Any]:
    shown, variable, value, unit = plan.display, goal["variable"], goal["reached"], goal["unit"]
    reached = shown.money(value) if is_money(variable) else shown.amount(value, unit or "")
    asked = retold(plan, goal["asked"], variable)
    return goal | {
        "name": plain_name(variable),
        "asked": asked,
        "as_set": goal["asked"] if shown.converts(unit) and asked != goal["asked"] else "",
        "reached": f"{100 * value:.1f} % of borders" if unit == "share" else reached,
        "meaning": retold_price(plan, goal["meaning"] or "", variable),
    }


def write_report(plan: PlanTables, path: Path) -> None:
    place = _map(plan) if plan.has_shapes else {"data": None, "cuttings": cutting_list(plan)}
    path.write_text(render("report/report.html.j2", **report_values(plan), **place), "utf-8")


def report_values(plan: PlanTables) -> dict[str, Any]:
    """All that the template needs but the map. A region's report has these too."""
    periods = sorted({*plan.periods, *looks.old_periods(plan)})
    return {
        "plan": plan,
        "topics": {k: v for k, v in result_topics(plan).items() if k != RULES},  # has a table
        "figures": period_figures(plan),
        "charts": _charts(plan),
        "kinds": kinds_table(plan),
        "work": work_table(plan),
        "barred": _barred_rows(plan),
        "goals": [_goal_row(plan, goal) for goal in plan.goals.to_dict("records")],
        "rule_costs": rule_costs(plan),
        "notices": {
            level: [
                plan.display.glossed(t)
                for t in plan.notices["text"][plan.notices["level"] == level]
            ]
            for level in ("warning", "note")
        },
        # Only names, since the report is handed on to people who need not see the folders.
        "settings": tomli_w.dumps(with_paths(plan.settings, lambda file: file.name)),
        "periods": {period: years.period_label(plan, period) for period in periods},
        "old": looks.old_definition(plan),
    }


def _barred_rows(plan: PlanTables) -> list[tuple[bool, str, str, str]]:
    """Each total, and then its reasons: whether it is a total, its name, units and area."""
    rows, area_figure = [], plan.display.area_figure
    for effect, label in _EFFECTS.items():
        area = plan.units["area_ha"][plan.units_that_are(effect)]
        if plan.barred is not None and len(area):
            rows.append((True, f"{label}, in all", f"{len(area):,}", area_figure(area.sum())))
            rows += [
                (False, row.reason, f"{row.n_units:,}", area_figure(row.area_ha))
                for row in plan.barred[plan.barred["effect"] == effect].itertuples()
            ]
    return rows


def _charts(plan: PlanTables) -> list[tuple[str, str, list[Bar]]]:
    shown = plan.display
    money = f", {shown.currency}" * bool(shown.currency)
    charts = []
    carbon = "Carbon in living trees"
    if "dead_wood" in plan.summary:  # a table does not tell whether its carbon counts that
        carbon = "Carbon in trees and dead wood" if plan.run.get("simulator_version") else "Carbon"
    since = " formed during the plan" * (plan.run["today"].get("dead_wood") == 0)
    for column, title, unit, colour in (
        ("harvest", "Harvest", "m³", looks.FINAL_FELLING),
        ("net_income", f"Net income{money}", "", "#0072B2"),
        ("volume", "Standing volume", "m³", looks.RAMP[3]),
        ("carbon", carbon, "t", "#7A5C2E"),
        ("dead_wood", f"Dead wood{since}", "m³", "#8C8577"),
        ("old_ha", "Old forest", "ha", looks.OLD),
    ):
        if column not in plan.summary:
            continue
        if column in ("harvest", "net_income"):
            labels = [years.years_of(plan, period) for period in plan.periods]
        else:
            labels = [years.end_of(plan, period) for period in plan.periods]
        today = {"today": plan.run["today"][column]} if column in plan.run["today"] else {}
        values = today | dict(zip(labels, plan.summary[column], strict=True))
        bars = _bars({label: shown.value(value, unit) for label, value in values.items()})
        charts.append((f"{title}, {shown.unit(unit)}" if unit else title, colour, bars))
    return charts


def _abridged(value: float) -> str:
    size, letter = (1e6, "M") if abs(value) >= 1e6 else (1e3, "k")
    return figure(value / size) + letter


def _bars(values: dict[str, float]) -> list[Bar]:
    high, low = max(0, *values.values()), min(0, *values.values())
    room = min(_MOST_CAPTIONS, _CAPTION_LETTERS // max(map(len, values)))
    span, every = (high - low) or 1, int(np.ceil(len(values) / room))
    crowded = len(values) > 4 and span >= 1e5
    return [
        Bar(
            label,
            _abridged(value) if crowded else figure(value),
            (high - max(value, 0)) / span,
            abs(value) / span,
            place % every == 0,
        )
        for place, (label, value) in enumerate(values.items())
    ]
