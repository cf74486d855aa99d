"""Other programs, started without QGIS's variables or a console window, and ended whole."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

# QGIS sets these for its own Python and libraries; they would mislead those of forestgis.
QGIS_PREFIXES = ("PYTHON", "__PYVENV", "GDAL_", "OGR_", "PROJ_", "GEOTIFF_", "QT_PLUGIN_PATH")
NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_DYING_SECONDS = 5


def clean_environment() -> dict[str, str]:
    kept = {k: v for k, v in os.environ.items() if not k.upper().startswith(QGIS_PREFIXES)}
    if root := kept.get("OSGEO4W_ROOT"):  # on Windows, QGIS's own Python and DLLs lead the PATH
        home = Path(root).resolve()
        folders = kept.get("PATH", "").split(os.pathsep)
        others = (f for f in folders if not Path(os.path.realpath(f)).is_relative_to(home))
        kept["PATH"] = os.pathsep.join(others)
    return kept | {"PYTHONIOENCODING": "utf-8", "FORESTGIS_PROGRESS": "1"}


def start(command: Sequence[str], scratch: str | None = None) -> subprocess.Popen[str]:
    """`scratch` takes its temporary files, which it cannot remove if it is killed."""
    temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), scratch) if scratch else {}
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=clean_environment() | temporary,
        encoding="utf-8",
        errors="replace",
        creationflags=NO_WINDOW,
    )


def answer_of(command: Sequence[str], seconds: float = 60) -> str | None:
    """What a short command prints, or None if it fails."""
    printed: list[str] = []
    deadline = time.monotonic() + seconds
    try:
        process = start(command)
    except OSError:
        return None
    status = follow(process, printed.append, lambda _: None, lambda: time.monotonic() > deadline)
    return "\n".join(printed) if status == 0 else None


def follow(
    process: subprocess.Popen[str],
    on_output: Callable[[str], Any],
    on_message: Callable[[str], Any],
    is_cancelled: Callable[[], bool],
) -> int | None:
    """Hands on each line in this thread. The exit status, or None if it had to be killed."""
    lines: queue.Queue[tuple[Any, str | None]] = queue.Queue()

    def pass_on(stream: IO[str], receiver: Any) -> None:
        with stream:
            for line in stream:
                lines.put((receiver, line.rstrip()))
        lines.put((receiver, None))

    for pair in ((process.stdout, on_output), (process.stderr, on_message)):
        threading.Thread(target=pass_on, args=pair, daemon=True).start()
    open_streams = 2
    try:
        while open_streams and not is_cancelled():
            with suppress(queue.Empty):
                receiver, line = lines.get(timeout=0.1)
                if line is None:
                    open_streams -= 1
                else:
                    receiver(line)
    finally:
        if open_streams:
            kill_tree(process)
    return None if open_streams else process.wait()


def kill_tree(process: subprocess.Popen[str]) -> None:
    """forestgis has helpers in sessions of their own, so a process group would miss them."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        taskkill = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32", "taskkill.exe")
        with suppress(OSError):
            _quietly([str(taskkill), "/T", "/F", "/PID", str(process.pid)])
    else:
        family: set[int] = set()
        found = {process.pid}
        while found:  # a stopped process can start no more
            _signal(found, signal.SIGSTOP)
            family |= found
            found = {pid for pid, parent in _living().items() if parent in family} - family
        _signal(family, signal.SIGKILL)
        deadline = time.monotonic() + _DYING_SECONDS
        while family & set(_living()) and time.monotonic() < deadline:
            time.sleep(0.02)
    process.kill()
    process.wait()


def _signal(pids: set[int], number: int) -> None:
    for pid in pids:
        with suppress(OSError):
            os.kill(pid, number)


def _living() -> dict[int, int]:
    """Each process and its parent."""
    rows = []
    for file in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            facts = (file / "stat").read_text(errors="replace").rpartition(")")[2]
            rows.append([file.name, *facts.split()[:2]])
    if not rows:  # macOS
        with suppress(OSError):
            listing = _quietly(["/bin/ps", "-A", "-o", "pid=", "-o", "state=", "-o", "ppid="])
            rows = [line.split() for line in listing.splitlines()]
    return {int(row[0]): int(row[2]) for row in rows if len(row) == 3 and row[1][0] != "Z"}


def _quietly(command: list[str]) -> str:
    ended = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, creationflags=NO_WINDOW
    )
    return ended.stdout.decode(errors="replace")
