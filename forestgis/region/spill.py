"""What a worker keeps on its own disk between jobs, so that it holds one district at a time."""

import mmap
import pickle
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

Kept = TypeVar("Kept")
_ALIGNMENT, _HEADER = 64, 8


def scratch(token: str) -> Path:
    """Of this run: in a Dask worker's own directory, or else in the temporary one."""
    root = tempfile.gettempdir()
    with suppress(ImportError, ValueError):
        from distributed import get_worker

        root = get_worker().local_directory
    return Path(root) / f"forestgis-{token}"


def clear(token: str) -> None:
    shutil.rmtree(scratch(token), ignore_errors=True)


def spilled(path: Path, make: Callable[[], Kept]) -> Kept:
    """Made once. Later its arrays are mapped, so that only those in use take memory."""
    if path.exists():
        return cast(Kept, _mapped(path))
    made, aside = make(), path.with_suffix(".part")
    try:
        path.parent.mkdir(mode=0o700, exist_ok=True)
        _dump(made, aside)
        aside.replace(path)
    except OSError:  # with a full disk it is made anew each time
        with suppress(OSError):
            aside.unlink()
    return made


def _dump(value: object, path: Path) -> None:
    buffers: list[pickle.PickleBuffer] = []
    outline, places = pickle.dumps(value, 5, buffer_callback=buffers.append), []
    with path.open("wb") as file:
        file.write(bytes(_HEADER))
        for buffer in buffers:
            file.write(bytes(-file.tell() % _ALIGNMENT))
            places.append((file.tell(), file.write(buffer.raw())))
        end = file.tell()
        pickle.dump((outline, places), file)
        file.seek(0)
        file.write(end.to_bytes(_HEADER))


def _mapped(path: Path) -> object:
    with path.open("rb") as file:
        data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    outline, places = pickle.loads(data[int.from_bytes(data[:_HEADER]) :])
    return pickle.loads(outline, buffers=[data[start : start + size] for start, size in places])
