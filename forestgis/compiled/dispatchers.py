"""Numba's compiled functions, changed so that nothing is compiled twice."""

from pathlib import Path
from typing import Any

from numba import types
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from forestgis.compiled.ahead import compile_search_ahead
from forestgis.compiled.store import locked
from forestgis.compiled.waiting import say_compiling


class Kernel(CPUDispatcher):
    """Of several processes that need it, one compiles it and the others load the result."""

    lock_file: Path | None = None

    def compile(self, sig: Any) -> Any:
        # The clock stands still under numba's lock, and so also while another process compiles.
        with global_compiler_lock, locked(self.lock_file, say_compiling):
            return super().compile(sig)


class Helper(CPUDispatcher):
    """Compiled once for all widths of integer, and not again for each constant argument."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(_general, args)), kws)


def _general(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if kind in types.signed_domain else kind


class _Beginning(event.Listener):
    """Hears of a kernel that was not in the cache."""

    def on_start(self, started: Any) -> None:
        if isinstance(started.data["dispatcher"], Kernel):
            say_compiling()
            compile_search_ahead()

    def on_end(self, ended: Any) -> None:
        """Nothing to do."""


event.register("numba:compile", _Beginning())
