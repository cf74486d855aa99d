"""A study's folder, which keeps each finished run so that a broken study resumes."""

import hashlib
import json
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from forestgis import progress
from forestgis.arrays import Array
from forestgis.errors import ForestGISError, InputError, counted
from forestgis.notices import note
from forestgis.problem.problem import Problem
from forestgis.study.runner import Job, Result, Runner
from forestgis.write.staging import check_destinations, staged

_KEPT = ".runs"


def digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:20]


def fingerprint(problem: Problem) -> str:
    """Changes with anything that could change a run."""
    model, found = problem.model, hashlib.sha256(version("forestgis").encode())
    arrays = [getattr(model, field.name) for field in fields(model) if field.type is Array]
    arrays += [points for utility in model.utilities for points in (utility.x, utility.y)]
    for array in (
        *arrays,
        model.pieces.area_ha,
        *([] if problem.start is None else [problem.start]),
    ):
        found.update(np.ascontiguousarray(array).tobytes())
    return found.hexdigest()[:20]


@dataclass(frozen=True)
class Store:
    """With no folder, nothing is kept."""

    folder: Path | None

    @classmethod
    def open(
        cls,
        folder: Path | None,
        study: str,
        results: list[str],
        inputs: list[Path],
        overwrite: bool,
    ) -> "Store":
        """`study` tells this study from others, whose `results` are replaced only on request."""
        if folder is None:
            return cls(None)
        if folder.is_file():
            raise InputError(f"{folder} is a file. Give a folder for the results.")
        marker = folder / _KEPT / f"study-{study}"
        resumes = marker.exists() and not overwrite
        check_destinations([folder / name for name in results], inputs, overwrite or resumes)
        if not resumes:
            shutil.rmtree(folder / _KEPT, ignore_errors=True)
            marker.parent.mkdir(parents=True)
            marker.touch()
        return cls(folder)

    def run(self, runner: Runner, jobs: Mapping[str, Job], stage: str) -> dict[str, Result]:
        """Each job's result, in their order. The first failure is raised after all have run."""
        done = {key: found for key in jobs if (found := self._kept(key)) is not None}
        if done:
            note(f"{stage}: {counted(len(done), 'finished run')} taken from {self.folder}.")
        progress.report(stage, len(done) / len(jobs))
        for key, result in runner.results(
            {key: job for key, job in jobs.items() if key not in done}
        ):
            done[key] = result
            if "error" not in result:
                write = partial(Path.write_bytes, data=json.dumps(result).encode())
                self.save(f"{_KEPT}/{key}.json", write)
            progress.report(stage, len(done) / len(jobs))
        for result in done.values():
            if "error" in result:
                raise ForestGISError(f"A run failed: {result['error']}")
        return {key: done[key] for key in jobs}

    def save(self, name: str, write: Callable[..., object]) -> None:
        if self.folder is not None:
            path = self.folder / name
            with staged(path) as aside:
                write(aside / path.name)

    def _kept(self, key: str) -> Result | None:
        try:
            return (
                None
                if self.folder is None
                else json.loads((self.folder / _KEPT / f"{key}.json").read_bytes())
            )
        except (OSError, ValueError):
            return None
