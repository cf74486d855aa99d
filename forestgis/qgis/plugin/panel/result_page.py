"""The plan's summary, its proven gap, and what changed since the plan that it started from."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices

from .job import Problem
from .stored import rows_of
from .widgets import Page, Table, button, column, label, row, tell, warning_label
from .wording import in_panel_words

_FIGURES = {
    "harvest": ("Harvest, m³", 0),
    "thinning_ha": ("Thinned, ha", 1),
    "final_felling_ha": ("Felled, ha", 1),
    "selection_ha": ("Selection cutting, ha", 1),
    "largest_opening_ha": ("Largest opening, ha", 1),
    "net_income": ("Net income, {money}", 0),
    "volume": ("Volume after, m³", 0),
    "old_ha": ("Old forest after, ha", 1),
}


class ResultPage(Page):
    def __init__(self, open_earlier: Callable[[], Any]) -> None:
        super().__init__()
        self.title, self.summary, self.gap = label(bold=True), label(), label()
        self.warnings = warning_label()
        self.figures, self.totals, self.changed = Table(), Table(), label()
        self.report = button("Open the report", self._open_report)
        self.comparison = column(
            label("What changed, and its cost", True), self.changed, self.totals
        )
        self.details = column(label("The plan", bold=True), self.summary, self.figures)
        buttons = row(self.report, button("Load an earlier plan…", open_earlier))
        self.hold(self.title, buttons, self.gap, self.comparison, self.warnings, self.details)
        self.clear()

    def clear(self) -> None:
        self.title.setText("There is no plan yet. Press Make a plan.")
        self.report.setEnabled(False)
        self.comparison.hide()
        for part in (self.details, self.gap, self.warnings):
            part.hide()

    def show_plan(self, plan: Path) -> None:
        try:
            [run], periods = (rows_of(plan, f"SELECT * FROM {name}") for name in ("run", "summary"))
        except (sqlite3.Error, ValueError):
            raise Problem(f"{plan.name} is not a plan that forestgis has written.") from None
        self.page, money = plan.with_suffix(".html"), run.get("currency") or ""
        self.title.setText(f"The plan is in {plan.name}")
        self.summary.setText(in_panel_words(" ".join(_sentences(plan, periods, money))))
        verdict = run.get("verdict") or "Its distance from the best possible is not stated."
        tell(self.gap, f"How good is it? {in_panel_words(verdict)}")
        warned = rows_of(plan, "SELECT text FROM notices WHERE level = 'warning'")
        tell(self.warnings, "\n\n".join(in_panel_words(notice["text"]) for notice in warned))
        self.figures.fill(
            ["Years", *(f"{p['start_year']:g}–{p['end_year']:g}" for p in periods)],
            [
                [words.format(money=money), *(f"{p[name] or 0:,.{digits}f}" for p in periods)]
                for name, (words, digits) in _FIGURES.items()
                if name in periods[0]
            ],
        )
        self.report.setEnabled(self.page.is_file())
        self.comparison.hide()
        self.details.show()

    def show_difference(self, earlier: Path, found: dict[str, Any]) -> None:
        said = [f"Compared with {earlier.name}, which is kept.", found["sentence"]]
        self.changed.setText(" ".join([*said, *found["warnings"]]))
        self.totals.fill(
            ["", "Before", "Now", "Change"],
            # Utility is on another scale once locks have narrowed the choice.
            [list(line.values()) for line in found["headlines"] if line["Figure"] != "Utility"],
        )
        self.comparison.show()

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.page)))


def _sentences(plan: Path, periods: list[dict[str, Any]], money: str) -> list[str]:
    [units] = rows_of(plan, "SELECT count(*) AS count, total(area_ha) AS area FROM units")
    said = [f"It covers {units['area']:,.1f} ha in {units['count']:,} units."]
    if "npv" in periods[0]:
        said.append(f"Its net present value is {sum(p['npv'] for p in periods):,.0f} {money}.")
    if "barred_by" in rows_of(plan, "SELECT * FROM units LIMIT 1")[0]:
        for effect in ("barred", "limited"):
            reasons = rows_of(
                plan,
                f"SELECT {effect}_by AS why, total(area_ha) AS area FROM units "
                f"WHERE {effect}_by <> '' GROUP BY 1",
            )
            each = "; ".join(f"{found['area']:,.1f} ha ({found['why']})" for found in reasons)
            if each or effect == "barred":
                said.append(f"Cutting is {effect} on {each or 'no land'}.")
    return said
