"""What was assumed, filled in or set aside: logged at once, and kept for the written plan."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal, NamedTuple

log = logging.getLogger("forestgis")


class Notice(NamedTuple):
    level: Literal["note", "warning"]
    text: str


_collectors: ContextVar[tuple[list[Notice], ...]] = ContextVar("collectors", default=())
_quiet: ContextVar[bool] = ContextVar("quiet", default=False)


@dataclass
class Reader:
    """Whoever reads the notices as they are given."""

    units: str = "metric"


_reader: ContextVar[Reader | None] = ContextVar("reader", default=None)


@contextmanager
def being_read() -> Iterator[Reader]:
    """The reader's units follow those of the plan file that is loaded inside the block."""
    token = _reader.set(reader := Reader())
    try:
        yield reader
    finally:
        _reader.reset(token)


def tell_reader(units: str) -> None:
    if reader := _reader.get():
        reader.units = units


@contextmanager
def collecting() -> Iterator[list[Notice]]:
    """Gather the notices given inside the block."""
    found: list[Notice] = []
    token = _collectors.set((*_collectors.get(), found))
    try:
        yield found
    finally:
        _collectors.reset(token)


@contextmanager
def quietly() -> Iterator[None]:
    """For work that is being repeated, and whose notices were given the first time."""
    token = _quiet.set(True)
    kept = _collectors.set(())
    try:
        yield
    finally:
        _collectors.reset(kept)
        _quiet.reset(token)


def note(text: str) -> None:
    """Say what was assumed or matched."""
    _give(Notice("note", text), logging.INFO)


def warn(text: str) -> None:
    """Say something that the user should check."""
    _give(Notice("warning", text), logging.WARNING)


def _give(notice: Notice, level: int) -> None:
    collectors = _collectors.get()
    if not _quiet.get() and not any(notice in found for found in collectors):
        log.log(level, "%s", notice.text)
    for found in collectors:
        if notice not in found:
            found.append(notice)
