"""Maps drawn in a second process, which loads matplotlib while the plan is still being made.

On a small estate, loading and drawing would otherwise take a third of the run.
"""

import gc
import io
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from forestgis.processes import start_module, stop
from forestgis.threads import core_count

if TYPE_CHECKING:
    from forestgis.plan.tables import PlanTables

_MOST_UNITS = 50_000  # beyond this, a second copy of the plan is not worth its memory
_MOST_PROCESSES = 4


class MapProcess:
    """Only a shortcut: if it fails for any reason, the caller draws the maps itself."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process, self._drawing = process, False

    def expect(self, units: int) -> None:
        """Ends the process if it will not be used for so many, which frees its memory."""
        if units > _MOST_UNITS:
            stop(self._process)

    @contextmanager
    def drawing(self, plan: "PlanTables", folder: Path) -> Iterator[None]:
        """The process draws during the block, and never after it."""
        try:
            if len(plan.units) <= _MOST_UNITS and self._process.stdin:
                tables = {field.name: getattr(plan, field.name) for field in fields(plan)}
                with suppress(OSError), self._process.stdin as pipe:
                    pickle.dump((tables, folder), pipe)
                    self._drawing = True
            yield
        finally:
            stop(self._process)

    def succeeded(self) -> bool:
        return self._drawing and self._process.wait() == 0


@contextmanager
def map_process(wanted: bool) -> Iterator[MapProcess | None]:
    process = start_module(__name__, {}) if wanted and core_count() > 1 else None
    try:
        yield MapProcess(process) if process else None
    finally:
        if process:
            stop(process)


def _serve() -> None:
    from matplotlib.figure import Figure

    from forestgis.plan.tables import PlanTables
    from forestgis.write.maps.sheets import write_maps

    rehearsal = Figure((1, 1))
    rehearsal.suptitle("Loads the fonts")
    for kind in ("png", "pdf"):
        rehearsal.savefig(io.BytesIO(), format=kind)
    tables, folder = pickle.load(sys.stdin.buffer)  # fails, and so ends, if the parent dies
    # Copies of this process share the sheets, where copying one is safe.
    count = min(core_count(), _MOST_PROCESSES) if sys.platform == "linux" else 1
    place, child = 0, 0
    while place + 1 < count and (child := os.fork()) == 0:
        place += 1
    failed = True
    try:
        write_maps(PlanTables(**tables), folder, slice(place, None, count))
        failed = False
    finally:
        failed |= bool(child and os.waitpid(child, 0)[1])
        os._exit(failed)


if __name__ == "__main__":
    gc.set_threshold(100_000)
    _serve()
