"""The notice that compiling has begun, and a clock that leaves it out."""

import threading
import time
from functools import cache
from typing import Any

from numba.core import event

from forestgis.notices import log


@cache
def say_compiling() -> None:
    log.info("Compiling for this machine. This takes up to half a minute, and only once.")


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
