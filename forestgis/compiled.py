"""Compile hot loops with numba, and cache them outside the (maybe read-only) install."""

import hashlib
import inspect
import os
import re
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event

from forestgis.notices import log

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from forestgis\.([\w.]+) import ([\w ]*)", re.MULTILINE)

# Kernels allocate nothing. That lets numba drop reference counting, which otherwise costs more
# than scoring a move.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It is cached on disk and releases the GIL."""
    folder = _cache_folder(Path(inspect.getfile(function)))
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=bool(folder), **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]


def helper(function: Function) -> Function:
    """A compiled function that only kernels call."""
    return numba.njit(**_INNER_OPTIONS)(function)


def inlined(function: Function) -> Function:
    """A helper that is always merged into its caller."""
    return numba.njit(forceinline=True, **_INNER_OPTIONS)(function)


@cache
def _cache_folder(module: Path) -> str:
    """Named by all that the module imports, since numba sees no change in a kernel's helpers."""
    digest, sources = hashlib.sha256(), [module]
    for source in sources:
        text = source.read_text("utf-8")
        digest.update(text.encode())
        for package, names in _IMPORT.findall(text):
            place = Path(__file__).parent.joinpath(*package.split("."))
            files = place.with_suffix(".py"), *(place / f"{name}.py" for name in names.split())
            sources += [file for file in files if file.is_file() and file not in sources]
    usual = os.environ.get("FORESTGIS_CACHE") or platformdirs.user_cache_dir("forestgis")
    folder = Path(usual) / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        log.warning(
            "Cannot write to %s, so every run compiles anew. Set FORESTGIS_CACHE to a folder "
            "that you can write to.",
            usual,
        )
        return ""
    return str(folder)


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("forestgis.")
        if ours and not self.said:
            self.said = True
            log.info("Compiling for this machine. This takes about half a minute, and only once.")

    def on_end(self, ended: Any) -> None:
        """Nothing to say."""


class _Clock(event.Listener):
    """Stands still while numba compiles or loads its cache, which is no part of a time limit."""

    def __init__(self) -> None:
        self._lock, self._depth, self._stopped, self._lost = threading.Lock(), 0, 0.0, 0.0

    def __call__(self) -> float:
        with self._lock:
            return (self._stopped if self._depth else time.perf_counter()) - self._lost

    def on_start(self, started: Any) -> None:
        with self._lock:
            self._stopped = self._stopped if self._depth else time.perf_counter()
            self._depth += 1

    def on_end(self, ended: Any) -> None:
        with self._lock:
            self._depth -= 1
            self._lost += 0 if self._depth else time.perf_counter() - self._stopped


clock = _Clock()
event.register("numba:compiler_lock", clock)
event.register("numba:compile", _CompileNotice())
