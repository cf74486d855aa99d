"""A small estate with every output, beside the first release: the first run, and later ones.

python benchmarks/start.py [first runs of each, 3] [later runs of each, 9]
"""

import compileall
import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from measure import FORESTGIS, measured, released, shared, show

CHECKOUT = Path(__file__).resolve().parents[1]
BEFORE = "a2a146f"


def planned(folder: Path, is_first: bool) -> tuple[float, float]:
    """Seconds of the clock and of the cores."""
    cache, source = folder / "cache", shared("data/stands_fi/central_finland.xml")
    if is_first:
        shutil.rmtree(cache, ignore_errors=True)
    environment = os.environ | {"PYTHONPATH": str(folder), "FORESTGIS_CACHE": str(cache)}
    command = *FORESTGIS, "plan", source, "-o", "out/plan.gpkg", "--overwrite", "--json"
    used = sum(os.times()[2:4])
    run = measured(*command, cwd=folder, env=environment)
    assert run.json["feasible"]
    assert ("Compiling" in run.errors) == is_first, run.errors
    return run.seconds, sum(os.times()[2:4]) - used


def compared(versions: dict[str, Path], count: int, is_first: bool) -> None:
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in versions}
    for turn in range(count):
        for name in list(versions)[:: -1 if turn % 2 else 1]:
            runs[name].append(planned(versions[name], is_first))
    rows = []
    for name, times in runs.items():
        clock, cores = zip(*times, strict=True)
        rows.append({"version": name, "median s": statistics.median(clock)})
        rows[-1] |= {"least s": min(clock), "most s": max(clock), "CPU s": statistics.median(cores)}
        rows[-1]["times as fast"] = rows[0]["median s"] / rows[-1]["median s"]
    show(f"central_finland.xml, {'first' if is_first else 'later'} runs: {count} of each", rows)


if __name__ == "__main__":
    first, later = (*map(int, sys.argv[1:]), *(3, 9)[len(sys.argv) - 1 :])
    with released(BEFORE) as environment, tempfile.TemporaryDirectory() as now:
        versions = {BEFORE: Path(environment["PYTHONPATH"]), "now": Path(now)}
        shutil.copytree(CHECKOUT / "forestgis", Path(now, "forestgis"))
        for folder in versions.values():  # as pip leaves a package
            compileall.compile_dir(folder, quiet=1)
        compared(versions, first, is_first=True)
        compared(versions, later, is_first=False)
