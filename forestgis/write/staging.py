"""Outputs are written aside and renamed into place, so that no failure harms an earlier result."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import pyarrow as pa
import pyogrio

from forestgis.errors import InputError, listed
from forestgis.plan.provenance import files_of

_WRITE_ERRORS = (
    OSError,
    sqlite3.Error,
    pa.ArrowException,
    pyogrio.errors.DataSourceError,
    pyogrio.errors.DataLayerError,
)


def check_destinations(
    files: list[Path], inputs: Iterable[Path], overwrite: bool, least_bytes: int = 0
) -> None:
    """Find what would stop the writing of these files, before any long work is done."""
    existing = [file for file in files if file.exists()]
    sources = [source for path in inputs for source in files_of(path)]
    for file in existing:
        if any(file.samefile(source) for source in sources):
            raise InputError(f"{file} is an input, and is never overwritten. Choose another name.")
        if file.is_dir():
            raise InputError(
                f"{file} is a folder, so no file can be written there. Choose another name."
            )
    if existing and not overwrite:
        raise InputError(
            f"{listed(existing, 3)} already exists. Choose another name, or add --overwrite."
        )
    for file in existing:
        _require_closed(file)
    for folder in dict.fromkeys(file.parent for file in files):
        nearest = next(above for above in (folder, *folder.absolute().parents) if above.exists())
        try:
            tempfile.TemporaryFile(dir=nearest).close()
        except OSError as error:
            raise InputError(
                f"Cannot write in {nearest}: {error.strerror}. Choose another folder."
            ) from None
        if shutil.disk_usage(nearest).free < least_bytes:
            raise InputError(
                f"The disk of {nearest} has less than the {least_bytes / 1e6:,.0f} MB "
                "that the result "
                "needs. Free some space, or choose another folder."
            )


def _require_closed(file: Path) -> None:
    """SQLite would replay a journal of the old file onto the new one."""
    for journal in (Path(f"{file}-wal"), Path(f"{file}-journal")):
        if journal.exists():
            raise InputError(
                f"{file} is open in another program, such as QGIS ({journal.name} is beside it). "
                "Close it there, or choose another name."
            )
    try:
        file.open("r+b").close()
    except OSError as error:
        raise InputError(
            f"{file} cannot be replaced: {error.strerror}. Close it, or choose another name."
        ) from None


def _aside(main: Path) -> Path:
    return main.with_name(f".{main.name}.partial")


def was_cut_short(main: Path) -> bool:
    """True if a run was killed while writing, so that the files beside `main` may be older."""
    return _aside(main).exists()


@contextmanager
def staged(main: Path, outdated: Iterable[Path] = ()) -> Iterator[Path]:
    """A folder to write in. If all goes well, its files move to `main`'s folder, `main` first.

    `outdated` are files of an earlier result, which go if nothing replaces them.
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
        if not new.exists():
            shutil.rmtree(aside, ignore_errors=True)


def _move_into_place(new: Path, main: Path, outdated: Iterable[Path]) -> None:
    files = sorted((f for f in new.rglob("*") if f.is_file()), key=lambda f: f != new / main.name)
    for file in files:
        with file.open("r+b") as stream:
            os.fsync(stream.fileno())
    targets = {file: main.parent / file.relative_to(new) for file in files}
    if main.exists():
        _require_closed(main)
    for file, target in targets.items():
        target.parent.mkdir(exist_ok=True)
        file.replace(target)
    for file in set(outdated) - set(targets.values()):
        file.unlink(missing_ok=True)
        if file.parent != main.parent:
            with suppress(OSError):
                file.parent.rmdir()
