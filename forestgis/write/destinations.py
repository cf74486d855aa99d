"""What would stop a file from being written, found before any long work is done."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from forestgis.errors import InputError, listed
from forestgis.paths import journals_of, require_legible
from forestgis.read.datasets import files_of, is_geodatabase
from forestgis.write import ownership


class BlockedError(InputError):
    """The name cannot be used, but another one could."""


def check_destinations(
    files: list[Path],
    inputs: Iterable[Path],
    overwrite: bool,
    least_bytes: int = 0,
    is_ours: Callable[[Path], bool] = ownership.is_ours,
) -> None:
    """`overwrite` replaces only the files that pass `is_ours`, and empty ones."""
    existing = [file for file in files if _exists(file)]
    sources = [source for path in inputs for source in files_of(path)] if existing else []
    for file in existing:
        if file.exists() and any(file.samefile(source) for source in sources):
            raise BlockedError(
                f"{file} is an input, and is never overwritten. Choose another name."
            )
        if file.is_dir():
            raise BlockedError(
                f"{file} is a folder, so no file can be written there. Choose another name."
            )
    foreign = [f for f in existing if not f.is_file() or (f.stat().st_size and not is_ours(f))]
    if foreign:
        raise BlockedError(
            f"{listed(foreign, 3)} already exists, and was not written by forestgis or has been "
            "saved by another program since. Such a file is never replaced. Move it, or choose "
            "another name."
        )
    if existing and not overwrite:
        raise BlockedError(
            f"{listed(existing, 3)} already exists. Choose another name, or add --overwrite."
        )
    for file in files:
        require_replaceable(file)
    for folder in dict.fromkeys(file.parent for file in files):
        _require_room(folder, least_bytes)


def _exists(file: Path) -> bool:
    require_legible(file)
    try:
        file.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Choose another name.") from None
    return True


def require_replaceable(file: Path) -> None:
    """SQLite would replay an old journal onto a new file. A -shm file alone holds no data."""
    journals = [found.name for found in journals_of(file) if not found.name.endswith("-shm")]
    if journals and file.exists():
        raise BlockedError(
            f"{file} is open in another program, such as QGIS ({journals[0]} is beside it). Close "
            "it there, or choose another name. After a crash, open and close it once in QGIS."
        )
    if journals:
        raise BlockedError(
            f"{journals[0]} is left over from an earlier {file}, and would damage a new one. "
            "Close that file in QGIS, then move or delete the left-over; or choose another name."
        )
    if file.exists():
        try:
            file.open("r+b").close()
            os.rename(file, file)  # noqa: PTH104 (Windows refuses this while the file is shown)
        except OSError as error:
            raise BlockedError(
                f"{file} cannot be replaced: {error.strerror}. Close it in the program that shows "
                "it, or choose another name."
            ) from None


def _require_room(folder: Path, least_bytes: int) -> None:
    nearest = next(above for above in (folder, *folder.absolute().parents) if above.exists())
    if nearest.is_dir() and is_geodatabase(nearest):
        raise InputError(f"{nearest} is a File Geodatabase. Choose a folder outside it.")
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {nearest}: {error.strerror}. Choose another folder."
        ) from None
    if shutil.disk_usage(nearest).free < least_bytes:
        raise InputError(
            f"The disk of {nearest} has less than the {least_bytes / 1e6:,.0f} MB that the result "
            "needs. Free some space, or choose another folder."
        )
