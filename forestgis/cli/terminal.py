"""Notices and progress on standard error; results on standard output."""

import json
import logging
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from forestgis import progress
from forestgis.display import Display
from forestgis.errors import ForestGISError
from forestgis.notices import Reader, being_read, log

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_QUIET_SECONDS = 1.0
_LOGGED_SHARE, _LOGGED_SECONDS = 0.25, 15.0
_BRIEF_STAGES = ("Reading", "Finding borders", "Dissolving", "Drawing maps")


def say(text: str) -> None:
    """Users' names may hold escape codes, which a terminal would obey."""
    print(_CONTROLS.sub("?", text), file=sys.stderr, flush=True)


def show(text: str) -> None:
    print(_CONTROLS.sub("?", text))


class _Notices(logging.Handler):
    def __init__(self, reader: Reader) -> None:
        super().__init__()
        self.reader = reader

    def worded(self, text: str) -> str:
        return Display.of({"units": self.reader.units}).glossed(text)

    def emit(self, record: logging.LogRecord) -> None:
        opening = "Warning: " if record.levelno >= logging.WARNING else ""
        say(opening + self.worded(record.getMessage()))


class _Percentages:
    """Progress for other programs: 'Optimising: 40 %', at most once a second."""

    def __init__(self) -> None:
        self.stage, self.percent, self.shown_at = "", 0, 0.0

    def __call__(self, stage: str, share: float) -> None:
        percent, now = int(100 * share), time.monotonic()
        is_due = percent >= self.percent + 5 and now > self.shown_at + _QUIET_SECONDS
        if stage != self.stage or is_due:
            self.stage, self.percent, self.shown_at = stage, percent, now
            say(f"{stage}: {percent} %")


class _Milestones:
    """Progress for a log: a line as each main stage begins, and a few more if it takes long."""

    def __init__(self) -> None:
        self.begun: dict[str, float] = {}
        self.shown: dict[str, tuple[float, float]] = {}  # the share, and when

    def __call__(self, stage: str, share: float) -> None:
        now = time.monotonic()
        if stage not in self.begun:
            self.begun[stage], self.shown[stage] = now, (0.0, now)
            if stage not in _BRIEF_STAGES:
                say(f"{stage}...")
        shown_share, shown_at = self.shown[stage]
        if share >= shown_share + _LOGGED_SHARE and now > shown_at + _LOGGED_SECONDS:
            self.shown[stage] = share, now
            say(f"{stage}: {int(100 * share)} % after {now - self.begun[stage]:,.0f} s")


@contextmanager
def _bars() -> Iterator[progress.Listener]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = "{task.description:<18}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    tasks: dict[str, Any] = {}
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bars:

        def advance(stage: str, share: float) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=1)
            bars.update(tasks[stage], completed=share)

        yield advance


@contextmanager
def talking() -> Iterator[None]:
    with ExitStack() as stack:
        handler = _Notices(stack.enter_context(being_read()))
        stack.callback(log.setLevel, log.level)
        stack.callback(log.removeHandler, handler)
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        listener: progress.Listener = _Milestones()
        if os.environ.get("FORESTGIS_PROGRESS") == "1":
            listener = _Percentages()
        elif sys.stderr.isatty():
            listener = stack.enter_context(_bars())
        stack.enter_context(progress.reporting_to(listener))
        try:
            yield
        except ForestGISError as error:
            error.args = (handler.worded(str(error)),)
            raise


def show_json(values: dict[str, Any]) -> None:
    print(json.dumps(values, allow_nan=False))


def records(rows: Any) -> Any:
    """A DataFrame as JSON values."""
    return json.loads(rows.to_json(orient="records", double_precision=15))


def show_table(rows: Any, **formats: str) -> None:
    """`formats` holds a format for each numeric column that needs one."""
    texts = {
        name: rows[name].map(form.format, na_action="ignore") for name, form in formats.items()
    }
    table = rows.assign(**texts).astype(object).fillna("–")
    show("\n" + table.rename(columns=" {}".format).to_string(index=False) + "\n")
