"""Where compiled kernels are kept, and who may write one."""

import errno
import hashlib
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

import platformdirs

from forestgis.notices import log

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from forestgis\.([\w.]+) import ([\w ]*)", re.MULTILINE)
_PATIENCE_SECONDS = 120  # the holder of a lock may have been suspended
_LOADING_SECONDS = 2


@cache
def cache_folder(module: Path) -> Path | None:
    """Named by all that the module imports, since numba sees no change in a kernel's helpers."""
    sources = [module, Path(__file__).with_name("__init__.py")]
    digest = hashlib.sha256()
    for source in sources:
        text = source.read_text("utf-8")
        digest.update(text.encode())
        for package, names in _IMPORT.findall(text):
            place = PACKAGE.joinpath(*package.split("."))
            files = place.with_suffix(".py"), *(place / f"{name}.py" for name in names.split())
            sources += [file for file in files if file not in sources and file.is_file()]
    usual = os.environ.get("FORESTGIS_CACHE") or platformdirs.user_cache_dir("forestgis")
    folder = Path(usual) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        _warn_of(usual)
        return None
    return folder


@cache
def _warn_of(folder: str) -> None:
    log.warning(
        "Cannot write to %s, so every run compiles anew. Set FORESTGIS_CACHE to a folder "
        "that you can write to.",
        folder,
    )


@contextmanager
def locked(path: Path | None, when_slow: Callable[[], None]) -> Iterator[None]:
    """Waits for other processes. The system frees the lock of one that dies.

    Where files cannot be locked, each process goes ahead by itself.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            file = stack.enter_context(path.open("ab")) if path else None
            began = time.monotonic()
            while file and not _took(file) and time.monotonic() < began + _PATIENCE_SECONDS:
                if time.monotonic() > began + _LOADING_SECONDS:
                    when_slow()
                time.sleep(0.02)
        yield


def _took(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            return False
        raise
    return True
