"""On a first run, the spare cores compile the search while this process compiles what comes first.

Only a shortcut: a kernel that the other processes do not finish is compiled when it is needed.
"""

import atexit
import multiprocessing
import os
from functools import cache

from forestgis.compiled.store import PACKAGE, cache_folder
from forestgis.processes import start_module, stop
from forestgis.threads import core_count

_REHEARSAL = "forestgis.rehearsal"
_SLOWEST_KERNEL = PACKAGE / "solvers/search/kernels/walk.py"


@cache
def compile_search_ahead() -> None:
    folder = cache_folder(_SLOWEST_KERNEL)
    # A kernel's lock file is there once any process has begun on it.
    if folder is None or any(folder.glob("*.lock")):
        return
    if multiprocessing.parent_process() or "FORESTGIS_REHEARSAL" in os.environ:
        return  # the workers of a batch already fill the cores
    for part in ("moves", "prices")[: core_count() - 1]:
        if process := start_module(_REHEARSAL, {"FORESTGIS_REHEARSAL": part}):
            atexit.register(stop, process)
