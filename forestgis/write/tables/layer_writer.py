"""Arrow tables written into a GeoPackage; large ones by a second process.

GDAL keeps Python's lock while it writes, so a thread would hold up the other outputs.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyogrio

Layer = tuple[pa.Table, dict[str, Any]]  # with the arguments of pyogrio.write_arrow
_WAITING = "OGR_SQLITE_SYNCHRONOUS"


def write_here(layers: Iterable[Layer], target: str) -> None:
    # The finished file is flushed once, before it is put in place.
    before = pyogrio.get_gdal_config_option(_WAITING)
    pyogrio.set_gdal_config_options({_WAITING: False})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's, about time zones
            for table, options in layers:
                pyogrio.write_arrow(table, target, driver="GPKG", **options)
    finally:
        pyogrio.set_gdal_config_options({_WAITING: before})


@contextmanager
def writing_aside(layers: Iterable[Layer], target: str) -> Iterator[None]:
    """Writes during the block. If the process fails, this one writes, and so learns the cause."""
    command = [sys.executable, "-P", __file__, target, str(os.getpid())]
    try:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
    except OSError:
        write_here(layers, target)
        yield
        return
    try:
        layers = list(layers)  # while the process starts
        assert process.stdin
        with suppress(OSError), process.stdin as pipe:
            pickle.dump(layers, pipe, protocol=5)
        yield
        succeeded = process.wait() == 0
    finally:
        process.kill()
        process.wait()
    if not succeeded:
        for ending in ("", "-journal"):
            Path(target + ending).unlink(missing_ok=True)
        write_here(layers, target)


def _serve(target: str, parent: int) -> None:
    for layer in pickle.load(sys.stdin.buffer):
        if os.name == "posix" and os.getppid() != parent:
            os._exit(1)  # the folder may be another run's by now
        write_here([layer], target)
    os._exit(0)


if __name__ == "__main__":
    _serve(sys.argv[1], int(sys.argv[2]))
