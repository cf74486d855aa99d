"""Stands selected on the map: their schedules, and the locks for the next replanning."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QTimer

from .job import Job, Steps
from .schedule_words import in_words, values_of
from .stored import rows_of
from .widgets import Page, Table, button, column, label, row, tell

_MOST_NAMED = 8


class ChangePage(Page):
    def __init__(self, iface: Any, job: Job) -> None:
        super().__init__()
        self.iface, self.job, self.is_following = iface, job, False
        self.no_plan = label("Make a plan first. Then you can change its stands here.")
        self.select_button = button("Select stands on the map", self._select_on_map)
        self.heading, self.hint, self.locked = label(bold=True), label(), label()
        self.schedules = Table(most_lines=16)
        self.schedules.itemSelectionChanged.connect(self._offer_buttons)
        self.lock_button = button("Lock to this schedule", self._lock_to_schedule)
        self.keep_button = button("Lock all as planned", lambda: self._set_locked(True))
        self.unlock_button = button("Unlock", lambda: self._set_locked(False))
        self.body = column(
            self.select_button,
            self.heading,
            self.hint,
            self.schedules,
            row(self.lock_button, self.keep_button, self.unlock_button),
            self.locked,
        )
        self.hold(self.no_plan, self.body)
        self.soon = QTimer(self)
        self.soon.setSingleShot(True)
        self.soon.setInterval(200)
        self.soon.timeout.connect(self._show_selection)
        self.clear()

    def clear(self) -> None:
        self.units: Any = None
        self.locks: dict[int, tuple[str, dict[str, Any]]] = {}  # words and values, by feature id
        self.options: dict[str, list[dict[str, Any]]] = {}
        self.no_plan.show()
        self.body.hide()

    def load(self, plan: Path, units: Any) -> None:
        self.clear()
        self.plan, self.units = plan, units
        self.periods = rows_of(plan, "SELECT start_year, end_year FROM summary ORDER BY period")
        units.selectionChanged.connect(lambda *_: self.soon.start())
        place = "on the map" if units.isSpatial() else "in the table"
        self.select_button.setText(f"Select stands {place}")
        self.no_plan.hide()
        self.body.show()
        self._show_selection()

    def follow_selection(self, is_following: bool) -> None:
        self.is_following = is_following
        self.soon.start()

    def new_values(self) -> dict[int, dict[str, Any]]:
        return {fid: values for fid, (_, values) in self.locks.items()}

    def has_locks(self) -> bool:
        return self.units is not None and bool(self.locks or self._held())

    def _held(self) -> list[int]:
        """The stands that the plan itself has locked."""
        return [stand.id() for stand in self.units.getFeatures('"locked"')]

    def _select_on_map(self) -> None:
        self.iface.setActiveLayer(self.units)
        if self.units.isSpatial():
            self.iface.actionSelect().trigger()
        else:
            self.iface.showAttributeTable(self.units)

    def _show_selection(self) -> None:
        if self.units is None:
            return
        count, self.offered = self.units.selectedFeatureCount(), []
        self.heading.setText(f"{count:,} stands are selected" if count else "No stand is selected")
        self.hint.setText("Click one stand to see its schedules, or drag over several.")
        if count == 1:
            self.stand = self.units.selectedFeatures()[0]
            name = str(self.stand["unit_id"])
            self.heading.setText(f"Stand {name}, {self.stand['area_ha']:,.1f} ha")
            self.hint.setText("")
            self.offered = self.options.get(name, [])
            if name in self.options:
                self.hint.setText("Pick the way in which it should be treated.")
            elif self.job.is_busy:
                self.soon.start()
            elif self.is_following:
                self.job.start(self._fetched(name))
        self._list_schedules()
        self._list_locks()

    def _fetched(self, name: str) -> Steps:
        arguments = ["options", "--json", "--", str(self.plan), name]
        found = yield f"Finding the schedules of stand {name}", arguments
        self.options[name] = sorted(found["units"][0]["schedules"], key=lambda s: not s["current"])
        self._show_selection()

    def _list_schedules(self) -> None:
        figures = {"harvest": "Harvest\nm³/ha", "npv": "Present\nvalue/ha"}
        figures = {k: v for k, v in figures.items() if any(s.get(k) for s in self.offered)}
        self.schedules.fill(
            ["Schedule", *figures.values()],
            [
                [
                    "Now planned:\n" * schedule["current"] + in_words(schedule, self.periods, "\n"),
                    *(f"{_total(schedule[key]):,.0f}" for key in figures),
                ]
                for schedule in self.offered
            ],
        )
        self.schedules.setVisible(bool(self.offered))
        self.schedules.selectRow(0)
        self._offer_buttons()

    def _offer_buttons(self) -> None:
        count = self.units.selectedFeatureCount() if self.units else 0
        self.lock_button.setVisible(count < 2)
        self.lock_button.setEnabled(bool(self.schedules.selectedItems()))
        self.keep_button.setVisible(count > 1)
        self.unlock_button.setEnabled(count > 0)

    def _lock_to_schedule(self) -> None:
        schedule = self.offered[self.schedules.currentRow()]
        self.locks[self.stand.id()] = in_words(schedule, self.periods, "; "), values_of(schedule)
        self._list_locks()

    def _set_locked(self, is_locked: bool) -> None:
        for stand in self.units.getSelectedFeatures():
            self.locks.pop(stand.id(), None)
            if (stand["locked"] == 1) != is_locked:
                words = "As planned" if is_locked else "To be unlocked"
                self.locks[stand.id()] = words, {"locked": int(is_locked)}
        self._list_locks()

    def _list_locks(self) -> None:
        words = dict.fromkeys(self._held(), "As planned")
        words |= {fid: text for fid, (text, _) in self.locks.items()}
        lines = [
            f"Stand {self.units.getFeature(fid)['unit_id']}. {words[fid]}."
            for fid in list(words)[-_MOST_NAMED:]
        ]
        if len(words) > _MOST_NAMED:
            lines.append(f"And {len(words) - _MOST_NAMED:,} more.")
        tell(self.locked, "\n".join(["Locks:", *lines]) if lines else "No stand is locked.")


def _total(amount: Any) -> float:
    return float(sum(amount) if isinstance(amount, list) else amount or 0)
