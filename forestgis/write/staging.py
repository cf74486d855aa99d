"""Outputs are written aside and renamed into place, so that no failure harms an earlier result."""

import os
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import pyarrow as pa
import pyogrio

from forestgis.errors import InputError
from forestgis.notices import warn
from forestgis.paths import vector_source
from forestgis.write.destinations import BlockedError, require_replaceable

_WRITE_ERRORS = (
    OSError,
    sqlite3.Error,
    pa.ArrowException,
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
)


def _aside(main: Path) -> Path:
    return main.with_name(f".{main.name}.partial")


def was_cut_short(main: Path) -> bool:
    """True if a run was killed while writing, so that the files beside `main` may be older."""
    return _aside(main).exists()


@contextmanager
def staged(main: Path, outdated: Iterable[Path] = ()) -> Iterator[Path]:
    """A folder to write in. If all goes well, its files move to `main`'s folder, `main` first.

    `outdated` are files of an earlier result, which go if nothing replaces them. A GeoPackage is
    reopened where it was put.
    """
    aside = _aside(main)
    new = aside / "new"
    try:
        aside.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(aside / "lock", timeout=0):
            try:
                shutil.rmtree(new, ignore_errors=True)  # left by a run that was killed
                new.mkdir()
                yield new
                _move_into_place(new, main, outdated)
                if main.suffix.lower() == ".gpkg":
                    with vector_source(main) as name:
                        pyogrio.read_info(name, 0)
            finally:
                shutil.rmtree(new, ignore_errors=True)
    except filelock.Timeout:
        raise InputError(
            f"Another run is writing {main}. Wait for it, or choose another name."
        ) from None
    except _WRITE_ERRORS as error:
        cause = getattr(error, "strerror", None) or str(error)[-200:]
        raise InputError(
            f"Could not write {main} ({cause}). Check that the disk has room and that no other "
            "program has the files open."
        ) from None
    finally:
        if not os.path.lexists(new):
            shutil.rmtree(aside, ignore_errors=True)


def _move_into_place(new: Path, main: Path, outdated: Iterable[Path]) -> None:
    files = sorted((f for f in new.rglob("*") if f.is_file()), key=lambda f: f != new / main.name)
    for file in files:
        with file.open("r+b") as stream:
            os.fsync(stream.fileno())
    targets = {file: main.parent / file.relative_to(new) for file in files}
    for target in targets.values():
        require_replaceable(target)
    for file, target in targets.items():
        target.parent.mkdir(exist_ok=True)
        if not os.path.lexists(target):
            shutil.move(file, target)  # also into a folder that is a link to another disk
            continue
        try:
            file.replace(target)
        except OSError as error:
            raise BlockedError(
                f"{target} cannot be replaced: {error.strerror}. Close it in the program that "
                "shows it, or choose another name."
            ) from None
    for file in set(outdated) - set(targets.values()):
        try:
            file.unlink(missing_ok=True)
        except OSError as error:
            warn(f"{file} is of the earlier plan, but could not be removed: {error.strerror}.")
        if file.parent != main.parent:
            with suppress(OSError):
                file.parent.rmdir()
