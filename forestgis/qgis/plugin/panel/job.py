"""Runs a sequence of steps in the background, with its progress, its messages and Cancel."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException
from qgis.PyQt.QtGui import QFont, QTextCharFormat, QTextCursor
from qgis.PyQt.QtWidgets import QPlainTextEdit, QProgressBar, QVBoxLayout, QWidget

from .. import running
from ..finding import find_command
from ..setup_dialog import ensure_command
from .widgets import button, coloured_label, label, row, tell
from .wording import in_panel_words

# Each step is a title, with forestgis's arguments or a function. It is sent the command's JSON,
# or else its warnings.
Steps = Generator[tuple[str, Any], Any, Any]


class Problem(Exception):
    """Its text is for the user."""


class _Call(running.Job):
    def __init__(self, title: str, function: Callable[[], Any]) -> None:
        super().__init__(title)
        self.function = function

    def work(self) -> running.Outcome:
        return running.Outcome(0, self.function())


class Job(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.steps: Steps | None = None
        self.task: Any = None
        self.holds: list[QWidget] = []  # these must not change while the steps run
        self.has_program = self.is_cancelled = self.has_failed = False
        self.folder = ""  # of the plan file; messages need not repeat it
        self.bar, self.status = QProgressBar(), label()
        self.problem = coloured_label("#fde3e0", "#7a1208")
        self.cancel_button = button("Cancel", self.cancel)
        self.progress = row(self.bar, self.cancel_button)
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setFixedHeight(6 * self.fontMetrics().height())
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (self.problem, self.status, self.progress, self.log):
            layout.addWidget(part)
            part.hide()

    @property
    def is_busy(self) -> bool:
        return self.steps is not None

    def start(self, steps: Steps) -> None:
        if not self.is_busy:
            self.steps, self.is_cancelled = self._with_program(steps), False
            tell(self.problem, "")
            self._advance(None)

    def cancel(self) -> None:
        if self.task is not None:
            self.is_cancelled = True
            self.task.cancel()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except (Problem, QgsProcessingException, OSError, sqlite3.Error) as error:
            tell(self.problem, self._worded(str(error)))

    def _with_program(self, steps: Steps) -> Steps:
        if not self.has_program:
            found = yield "Looking for forestgis", find_command
            if not (found or ensure_command(self)):
                raise Problem(running.NOT_FOUND)
            self.has_program = True
        yield from steps

    def _advance(self, answer: Any) -> None:
        assert self.steps is not None
        self.task = None
        try:
            with self.reporting():
                self._launch(*self.steps.send(answer))
        except StopIteration:
            pass
        finally:
            if self.task is None:
                self._end()

    def _launch(self, title: str, work: Any) -> None:
        if self.is_cancelled:  # too late for the last step, whose result was whole
            return
        task = _Call(title, work) if callable(work) else running.Job(title, work)
        is_planning = not callable(work) and work[0] == "plan"
        if not callable(work) and work[1].lower().endswith(".toml"):
            self.folder = f"{Path(work[1]).parent}{os.sep}"
        if is_planning:
            self.has_failed = False
            self.log.clear()
            self.log.show()
            task.said.connect(self._say)
            task.warned.connect(lambda line: self._say(line, bold=True))
            task.stage.connect(lambda stage: tell(self.status, f"{title}: {stage.lower()}…"))
        task.progressChanged.connect(self._show_progress)
        task.succeeded.connect(lambda outcome: self._advance(outcome.json or outcome.warnings))
        task.failed.connect(self._fail)
        task.cancelled.connect(lambda: self._end("Cancelled."))
        self.bar.setRange(0, 100 * is_planning)
        self.bar.setValue(0)
        tell(self.status, f"{title}…")
        self._show_busy(True)
        self.task = task
        task.start()

    def _show_progress(self, percent: float) -> None:
        self.bar.setValue(int(percent))

    def _worded(self, message: str) -> str:
        return in_panel_words(message.replace(self.folder, ""))

    def _say(self, line: str, bold: bool = False) -> None:
        self.has_failed |= line.startswith("Error")  # it is shown whole above the log
        if self.has_failed:
            return
        line = self._worded(line)
        style, cursor = QTextCharFormat(), QTextCursor(self.log.document())
        style.setFontWeight(QFont.Weight.Bold if bold else QFont.Weight.Normal)
        cursor.movePosition(QTextCursor.MoveOperation.End)
        cursor.insertText(line if cursor.atStart() else f"\n{line}", style)
        self.log.setTextCursor(cursor)

    def _fail(self, message: str) -> None:
        tell(self.problem, self._worded(message))
        self._end()

    def _end(self, status: str = "") -> None:
        steps, self.steps, self.task = self.steps, None, None
        if steps is not None:
            with self.reporting():
                steps.close()  # its `finally` blocks clear up
        tell(self.status, status)
        self._show_busy(False)

    def _show_busy(self, is_busy: bool) -> None:
        self.progress.setVisible(is_busy)
        for part in self.holds:
            part.setEnabled(not is_busy)
