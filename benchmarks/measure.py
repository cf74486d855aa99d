"""What the benchmarks share: their problems, and running a command under measurement."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

import forestgis as fg

SHARED = Path(__file__).resolve().parents[2] / "shared"
WORK = Path(tempfile.gettempdir()) / "forestgis-benchmarks"
CASES = ["stands-784", "grid-900", "hex-2500-nonspatial", "hex-4624", "grid-17956", "grid-100489"]
FORESTGIS = [sys.executable, "-m", "forestgis"]
WORK.mkdir(exist_ok=True)
# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
sys.exit(status)
"""


@dataclass(frozen=True)
class Measured:
    status: int
    output: str
    errors: str
    seconds: float
    peak_mib: float  # of the largest process
    joint_mib: float  # the most that all its processes held at once, looked at five times a second

    @property
    def json(self) -> dict[str, Any]:
        if self.status != 0:
            sys.exit(self.errors)
        return dict(json.loads(self.output))


def measured(*command: Any, **options: Any) -> Measured:
    """Needs a POSIX system."""
    began = time.perf_counter()
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    run = psutil.Popen(launch, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
    joint = 0
    while True:
        with suppress(subprocess.TimeoutExpired):
            output, errors = run.communicate(timeout=0.2)
            break
        with suppress(psutil.Error):
            joint = max(joint, sum(one.memory_info().rss for one in run.children(recursive=True)))
    errors, _, peak = errors.rstrip().rpartition("\n")
    mib = int(peak) / (2**20 if sys.platform == "darwin" else 2**10)
    return Measured(run.returncode, output, errors, time.perf_counter() - began, mib, joint / 2**20)


@contextmanager
def released(commit: str) -> Iterator[dict[str, str]]:
    """An environment in which `python -m forestgis`, outside the checkout, runs that commit."""
    checkout = Path(__file__).resolve().parents[1]
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", checkout, "archive", commit, "forestgis"])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield os.environ | {"PYTHONPATH": folder}


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        sys.exit(f"This benchmark needs {name} in a folder 'shared' beside the checkout.")
    return SHARED / name


def case_file(case: str, seed: int) -> Path:
    """The plan file of a synthetic problem of the dissertation's size."""
    folder = WORK / f"{case}-{seed}"
    if not (folder / "plan.toml").exists():
        maker = [
            sys.executable,
            shared("tools/make_benchmark.py"),
            case,
            folder,
            "--seed",
            str(seed),
        ]
        subprocess.run(maker, check=True, stdout=subprocess.DEVNULL)
    return folder / "plan.toml"


def british_columbia_tables() -> dict[str, Any]:
    """The tables of a plan file for the stands and yield curves of stands_bc."""
    folder = shared("data/stands_bc")
    lookup = {"stand_column": "theme2", "key": "au_id", "curve": "managed_curve_id"}
    return {
        "input": {"path": str(folder / "stands.shp")},
        "yield_curves": {
            "path": str(folder / "curve_points_table.csv"),
            "stand_column": "curve1",
            "min_felling_age": 80,
            "may_cut": "theme1",
            "after_felling_table": {"path": str(folder / "au_table.csv")} | lookup,
        },
    }


def british_columbia(horizon: fg.Horizon) -> tuple[fg.Forest, fg.Schedules]:
    tables = british_columbia_tables()
    forest = fg.read_stands(tables["input"]["path"])
    return forest, fg.read_yield_curves(forest, horizon=horizon, **tables["yield_curves"])


def show(title: str, rows: Any) -> None:
    table = pd.DataFrame(rows)
    print(f"\n{title}\n{table.to_string(index=False, float_format='{:,.6g}'.format)}", flush=True)
