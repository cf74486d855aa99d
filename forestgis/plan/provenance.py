"""What is needed to repeat a run: its settings, package versions and input checksums."""

import hashlib
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from forestgis.problem.problem import Problem
from forestgis.read.datasets import files_of
from forestgis.settings.fvs import Fvs
from forestgis.settings.plan_file import Output, PlanFile
from forestgis.settings.simulator import Simulator
from forestgis.settings.solver import Solver
from forestgis.settings.sources import ScheduleTable, YieldCurves
from forestgis.settings.woodstock import Woodstock

_PACKAGES = (
    "forestgis geopandas h3 highspy libpysal numba numpy pandas pyogrio pyproj rasterio "
    "scipy shapely"
)
_LATER_PARTS = (".prj", ".hdr", ".tfw", ".dat", ".map", ".id", ".mid", ".xsd", ".gfs", ".csvt")
_WHOLE_FILE_BYTES, _SAMPLE_BYTES = 2**28, 2**24


def settings_used(problem: Problem, solver: Solver, output: Output) -> dict[str, Any]:
    """As the tables of a plan file, with every default and assumption filled in."""
    origin = problem.schedules.origin
    tables = {Simulator: "simulator", ScheduleTable: "schedules", YieldCurves: "yield_curves"}
    tables |= {Fvs: "fvs", Woodstock: "woodstock"}
    if solver.method == "mip" and "target_gap" not in solver.model_fields_set:
        solver = solver.model_copy(update={"target_gap": 0.0})
    source: dict[str, Any] = {} if origin is None else {tables[type(origin)]: origin}
    settings = PlanFile(
        input=problem.forest.source,
        units=problem.forest.layout,
        horizon=problem.schedules.horizon,
        classes={name: dict(limits) for name, limits in problem.classes.items()},
        goals=problem.goals,
        constraints=problem.constraints,
        zones=problem.zones,
        rules=problem.rules,
        solver=solver.model_copy(update={"warm_start": problem.warm_start_path}),
        output=output,
        **source,
    )
    unused = set() if isinstance(origin, Simulator) else {"simulator"}
    return settings.model_dump(by_alias=True, exclude_none=True, exclude=unused)


def package_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {
        name: version(name) for name in _PACKAGES.split()
    }


def checksums(paths: list[Path]) -> dict[str, str]:
    """By file name. Of a national raster, only the size and both ends are hashed."""
    found: dict[str, str] = {}
    for file in dict.fromkeys(file for path in paths for file in files_of(path)):
        size = file.stat().st_size
        with file.open("rb") as stream:
            if size <= _WHOLE_FILE_BYTES:
                digest = "sha256:" + hashlib.file_digest(stream, "sha256").hexdigest()
            else:
                head = stream.read(_SAMPLE_BYTES)
                stream.seek(size - _SAMPLE_BYTES)
                digest = f"sha256-ends:{size}:" + hashlib.sha256(head + stream.read()).hexdigest()
        found[f"{file.parent.name}/{file.name}" if file.name in found else file.name] = digest
    return found


def large_file_times(paths: list[Path]) -> list[int]:
    """When the files that are too large to hash whole were last changed."""
    facts = (file.stat() for path in paths for file in files_of(path))
    return [fact.st_mtime_ns for fact in facts if fact.st_size > _WHOLE_FILE_BYTES]


def changed_inputs(then: dict[str, str], paths: list[Path]) -> list[str]:
    """The files that differ from the checksums in a plan, which may not list all their parts."""
    return [
        name
        for name, digest in checksums(paths).items()
        if then.get(name) != digest and (name in then or not name.lower().endswith(_LATER_PARTS))
    ]
