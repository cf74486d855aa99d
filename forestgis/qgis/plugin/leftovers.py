"""What a killed run leaves. forestgis writes in '.NAME.partial/new', then moves NAME first."""

from __future__ import annotations

import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

_TRIES = 20  # Windows holds a killed program's files for a moment


class Leftovers:
    """Made before the run, so that what was there already is left alone."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self.output = _output_of(arguments)
        self.was_there = self.output is not None and self.output.exists()
        self.earlier = self._asides()
        self.stamp = self._stamp()

    def clear(self) -> None:
        if self.output is None:
            return
        for aside in self._asides():
            is_moved = not (aside / "new" / self.output.name).exists()
            if aside.parent == self.output.parent and is_moved and self._stamp() != self.stamp:
                _finish_moving(aside / "new", aside.parent)
            remove_folder(aside / "new" if aside in self.earlier else aside)
        if not self.was_there:
            with suppress(OSError):  # only an empty folder goes
                self.output.rmdir()

    def _asides(self) -> set[Path]:
        if self.output is None:
            return set()
        beside = self.output.with_name(f".{self.output.name}.partial")
        within = self.output.rglob(".*.partial") if self.output.is_dir() else ()
        return {folder for folder in (beside, *within) if folder.is_dir()}

    def _stamp(self) -> int | None:
        if self.output is None or not self.output.is_file():
            return None
        return self.output.stat().st_ino


@contextmanager
def scratch_folder() -> Iterator[str]:
    folder = tempfile.mkdtemp(prefix="forestgis-")
    try:
        yield folder
    finally:
        remove_folder(Path(folder))


def remove_folder(folder: Path) -> None:
    for _ in range(_TRIES):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(0.1)


def _finish_moving(new: Path, home: Path) -> None:
    """The result is in place, so the files that belong with it are whole, and must follow."""
    for file in [file for file in new.rglob("*") if file.is_file()]:
        target = home / file.relative_to(new)
        with suppress(OSError):
            target.parent.mkdir(exist_ok=True)
            file.replace(target)


def _output_of(arguments: Sequence[str]) -> Path | None:
    for place, argument in enumerate(arguments):
        if argument.startswith("--output="):
            return Path(argument.partition("=")[2]).absolute()
        if place and arguments[place - 1] in ("-o", "--output"):
            return Path(argument).absolute()
    return None
