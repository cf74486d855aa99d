"""The panel: its pages, the plan file's buttons, and the order in which things happen."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QMessageBox, QTabWidget

from .change_page import ChangePage
from .draft import Draft
from .forest_page import ForestPage
from .goals_page import GoalsPage
from .job import Job, Problem, Steps
from .limits_page import LimitsPage
from .planning import compared, planned
from .result_page import ResultPage
from .saving import moved, saved
from .shown_plan import ShownPlan
from .widgets import button, column, label, row, tell
from .zones_page import ZonesPage

_PLAN_FILES = "Plan files (*.toml)"


class PlanPanel(QDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("Forest planning", iface.mainWindow())
        self.setObjectName("forestgis_panel")
        self.job, self.shown = Job(), ShownPlan(iface)
        self.forest, self.goals = ForestPage(self.job), GoalsPage(self._starter(self._save))
        self.limits, self.zones = LimitsPage(), ZonesPage()
        self.result = ResultPage(self._load_earlier)
        self.change = ChangePage(iface, self.job)
        self.tabs = QTabWidget()
        for name in ("forest", "goals", "limits", "zones", "result", "change"):
            self.tabs.addTab(getattr(self, name), name.capitalize())
        self.file_name, self.kept = label(bold=True), label()
        self.open_button = button("Open…", self._starter(self._open))
        self.save_button = button("Save", self._starter(self._save))
        self.save_as_button = button("Save as…", self._starter(self._save_as))
        self.run_button = button("Make a plan", self._starter(self._plan))
        self.replan_button = button("Replan around the locks", self._starter(self._replan))
        running = row(self.run_button, self.replan_button)
        files = row(
            button("New", self._new), self.open_button, self.save_button, self.save_as_button
        )
        body = column(files, self.file_name, self.kept, self.tabs, running, self.job)
        body.layout().setContentsMargins(4, 4, 4, 4)
        body.layout().setStretch(3, 1)
        body.setMinimumWidth(62 * self.fontMetrics().averageCharWidth())
        self.setWidget(body)
        self.job.holds = [files, running, *map(self.tabs.widget, range(self.tabs.count()))]
        self.shown.removed.connect(self.change.clear)
        self.shown.removed.connect(self._offer_runs)
        self.tabs.currentChanged.connect(lambda _: self._offer_runs())
        self._offer_runs()
        self._hold(Draft())

    def unload(self) -> None:
        self.job.cancel()

    def _starter(self, steps: Callable[[], Steps]) -> Callable[[], None]:
        return lambda: self.job.start(steps())

    def _offer_runs(self) -> None:
        is_changing = self.tabs.currentWidget() is self.change and self.shown.path is not None
        has_locks = self.change.has_locks()
        self.run_button.setText("Plan without the locks" if has_locks else "Make a plan")
        self.run_button.setVisible(not is_changing)
        self.replan_button.setVisible(is_changing or has_locks)
        self.change.follow_selection(is_changing)

    def _hold(self, draft: Draft) -> None:
        self.draft = draft
        for page in (self.forest, self.goals, self.limits, self.zones):
            page.load(draft)
        self._name_file()

    def _name_file(self) -> None:
        self.file_name.setText(self.draft.path.name if self.draft.path else "New plan file")
        others = self.draft.others([*self.forest.shown(), *self.limits.shown()])
        others += [*self.limits.unshown(), *self.zones.unshown()]
        kept = f"Not shown here, but used and kept, like the file's comments: {'; '.join(others)}."
        tell(self.kept, kept * bool(others))

    def _may_discard(self) -> bool:
        if not (self.draft.edits() or self.goals.needs_defaults() or self.change.locks):
            return True
        answers = QMessageBox.StandardButton
        question = "Discard the settings and locks that have not been saved or planned?"
        offered = answers.Discard | answers.Cancel
        return bool(QMessageBox.question(self, "forestgis", question, offered) == answers.Discard)

    def _folder(self) -> Path:
        known = self.draft.path or self.forest.folder or self.forest.file()
        return known.parent if known else Path(QgsProject.instance().homePath() or Path.home())

    def _start_afresh(self, draft: Draft) -> None:
        self._hold(draft)
        self.shown.forget()
        self.result.clear()
        self.job.log.hide()
        self.tabs.setCurrentWidget(self.forest)

    def _new(self) -> None:
        if self._may_discard():
            self._start_afresh(Draft())

    def _open(self) -> Steps:
        if not self._may_discard():
            return
        name, _ = QFileDialog.getOpenFileName(self, "Open", str(self._folder()), _PLAN_FILES)
        if name:
            values = yield "Opening the plan file", ["settings", str(Path(name)), "--json"]
            self._start_afresh(Draft(Path(name), values))
            yield from self.forest.inspected()

    def _save_as(self) -> Steps:
        if self.draft.path is None and self.forest.layer is None and not self.forest.folder:
            raise Problem("Choose the layer of stands on the Forest tab first.")
        name, _ = QFileDialog.getSaveFileName(
            self,
            "Name the plan file; plans are written beside it",
            str(self.draft.path or self._folder() / "plan.toml"),
            _PLAN_FILES,
            options=QFileDialog.Option.DontConfirmOverwrite,
        )
        if not name:
            return
        path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
        if path != self.draft.path:
            if path.exists():
                raise Problem(f"{path.name} exists already. Open it, or choose another name.")
            yield from moved(self.draft, path)
        yield from self._save()

    def _save(self) -> Steps:
        if self.draft.path is None:
            yield from self._save_as()
            return
        try:
            yield from saved(self.draft, self.forest, self.goals, self.zones)
        finally:
            if not self.draft.path.exists():
                self.draft.path = None
            self.limits.load(self.draft)  # the default goals bring rules with them
            self._name_file()

    def _plan(self) -> Steps:
        yield from self._save()
        if self.draft.path:
            self._show((yield from planned(self.draft.path)))

    def _replan(self) -> Steps:
        earlier = self.shown.path
        locks = self.change.new_values()
        if self.draft.path is None:
            raise Problem("Open the plan file that this plan was made with, then load the plan.")
        if self.shown.units.isModified():
            raise Problem("The planning units have unsaved edits. Save them, or undo them.")
        yield from self._save()
        plan = yield from planned(self.draft.path, earlier, locks)
        self._show(plan)
        changes, found = yield from compared(earlier, plan)
        self.result.show_difference(earlier, found)
        if found["changed_units"]:
            self.shown.add_changes(changes, earlier, plan)

    def _load_earlier(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Load", str(self._folder()), "Plans (*.gpkg)")
        if name:
            tell(self.job.problem, "")
            with self.job.reporting():
                self._show(Path(name))

    def _show(self, plan: Path) -> None:
        self.result.show_plan(plan)
        self.shown.load(plan)
        self.change.load(plan, self.shown.units)
        self.tabs.setCurrentWidget(self.result)
        self._offer_runs()
