"""Silent Python processes that take work off this one. They must be safe to kill at any time."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


def start_module(module: str, variables: dict[str, str]) -> subprocess.Popen[bytes] | None:
    """None where that cannot be done, as inside QGIS. Its input ends when this process does."""
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    # It must import this very copy of the package, however this process found it.
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"} | variables,
            start_new_session=True,  # Ctrl-C is for this process to answer
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None


def stop(process: subprocess.Popen[bytes]) -> None:
    """Also the processes that it started."""
    if sys.platform != "win32" and process.poll() is None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
    if process.stdin:
        with suppress(OSError):
            process.stdin.close()
