"""Runs the forestgis command: at once with `run`, or in the background as a `Job`."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException, QgsTask
from qgis.PyQt.QtCore import pyqtSignal

from .finding import find_command
from .leftovers import Leftovers, scratch_folder
from .processes import follow, start

# Where each stage begins and ends on the progress bar.
STAGES = {
    "Reading": (0, 10),
    "Simulating": (10, 25),
    "Listing schedules": (10, 25),
    "Finding borders": (25, 30),
    "Optimising": (30, 75),
    "Dissolving": (75, 80),
    "Writing": (80, 88),
    "Drawing maps": (88, 100),
}
OTHER_STAGE = (30, 100)  # a study's many runs
NOT_FOUND = "The forestgis program was not found. Choose Plugins > forestgis > Set up forestgis."


class RunError(QgsProcessingException):
    """Its text is for the user. Status 2 is bad input, and 3 is no plan that meets the limits."""

    def __init__(self, message: str, status: int | None = None, json: Any = None) -> None:
        super().__init__(message)
        self.status, self.json = status, json


@dataclass
class Outcome:
    status: int | None = None
    json: Any = None
    notices: list[str] = field(default_factory=list)

    @property
    def cancelled(self) -> bool:
        return self.status is None

    @property
    def warnings(self) -> list[str]:
        return [line for line in self.notices if line.startswith("Warning")]


def run(
    arguments: Sequence[Any],
    feedback: Any = None,
    accept: Collection[int] = (0,),
    command: Sequence[str] | None = None,
) -> Outcome:
    """Waits for forestgis, and raises RunError unless it ends with a status in `accept`."""
    arguments, outcome, teller = list(map(str, arguments)), Outcome(), Teller(feedback)
    if teller.is_cancelled():
        return outcome
    command = command or find_command()
    if command is None:
        raise RunError(NOT_FOUND)
    leftovers, printed = Leftovers(arguments), list[str]()

    def hear(line: str) -> None:
        if not teller.show_progress(line):
            outcome.notices.append(line)
            teller.tell(line)

    on_output = printed.append if "--json" in arguments else teller.tell
    with scratch_folder() as scratch:
        try:
            process = start([*command, *arguments], scratch)
        except OSError as error:
            raise RunError(
                f"{command[0]} was not found or cannot be started ({error.strerror}). Install "
                "forestgis, and run 'forestgis qgis-script --overwrite' or set up the plugin again."
            ) from None
        outcome.status = follow(process, on_output, hear, teller.is_cancelled)
    if outcome.status is None or outcome.status < 0:
        leftovers.clear()
    with suppress(ValueError, IndexError):
        outcome.json = json.loads(printed[-1])
    if not outcome.cancelled and outcome.status not in accept:
        raise RunError(_error_in(outcome), outcome.status, outcome.json)
    return outcome


def _error_in(outcome: Outcome) -> str:
    said = outcome.notices
    first = next((n for n, line in enumerate(said) if line.startswith("Error")), None)
    if first is not None:
        return "\n".join(said[first:]).removeprefix("Error: ")
    return "\n".join([f"forestgis stopped with status {outcome.status}.", *said[-5:]])


class Teller:
    """Passes lines on to any kind of QgsFeedback, or to none."""

    def __init__(self, feedback: Any) -> None:
        self.feedback, self.stage, self.done = feedback, "", 0.0

    def is_cancelled(self) -> bool:
        return self.feedback is not None and self.feedback.isCanceled()

    def tell(self, line: str) -> None:
        self._call("pushWarning" if line.startswith("Warning") else "pushInfo", line)

    def show_progress(self, line: str) -> bool:
        progress = re.fullmatch(r"([^:]+): (\d+) %", line)
        if progress is None:
            return False
        if progress[1] != self.stage:
            self.stage = progress[1]
            self._call("setProgressText", self.stage)
        begin, end = STAGES.get(self.stage, OTHER_STAGE)
        self.done = max(self.done, begin + (end - begin) * int(progress[2]) / 100)
        self._call("setProgress", self.done)
        return True

    def _call(self, name: str, value: Any) -> None:
        if hasattr(self.feedback, name):
            getattr(self.feedback, name)(value)


class Job(QgsTask):
    """Ends with one of `succeeded`, `failed` and `cancelled`. It is its own run's feedback."""

    stage, said, warned = pyqtSignal(str), pyqtSignal(str), pyqtSignal(str)
    succeeded, failed, cancelled = pyqtSignal(object), pyqtSignal(str), pyqtSignal()
    running: list[Job] = []  # Python would else drop a task that QGIS still runs

    def __init__(
        self, description: str, arguments: Sequence[Any] = (), accept: Collection[int] = (0,)
    ) -> None:
        super().__init__(description, QgsTask.Flag.CanCancel)
        self.arguments, self.accept = arguments, accept
        self.outcome, self.error = Outcome(), ""

    def start(self) -> None:
        Job.running.append(self)
        QgsApplication.taskManager().addTask(self)

    @staticmethod
    def cancel_all() -> None:
        for job in list(Job.running):
            with suppress(RuntimeError):  # QGIS has deleted it
                job.cancel()

    def work(self) -> Outcome:
        return run(self.arguments, self, self.accept)

    def run(self) -> bool:
        try:
            self.outcome = self.work()
        except Exception as error:  # QGIS would lose it in this thread
            self.error = str(error) or repr(error)
        return not self.outcome.cancelled or bool(self.error)

    def finished(self, _: bool) -> None:
        if self in Job.running:
            Job.running.remove(self)
        if self.error:
            self.failed.emit(self.error)
        elif self.outcome.cancelled:
            self.cancelled.emit()
        else:
            self.succeeded.emit(self.outcome)

    def pushInfo(self, line: str) -> None:
        self.said.emit(line)

    def pushWarning(self, line: str) -> None:
        self.warned.emit(line)

    def setProgressText(self, stage: str) -> None:
        self.stage.emit(stage)
