"""A study's folder, which keeps each finished run so that a broken study resumes."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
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
from forestgis.settings.plan_file import Output
from forestgis.study.runner import Job, Result, Runner
from forestgis.write.bundle import check_bundle
from forestgis.write.destinations import check_destinations
from forestgis.write.ownership import is_ours
from forestgis.write.staging import staged

KEPT, _WRITTEN = ".runs", "written"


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
        plans: Sequence[str] = (),
    ) -> "Store":
        """`study` tells this study from others, whose results are replaced only on request."""
        if folder is None:
            return cls(None)
        if folder.is_file():
            raise InputError(f"{folder} is a file. Give a folder for the results.")
        store, marker = cls(folder), folder / KEPT / f"study-{study}"
        resumes = marker.exists() and not overwrite
        earlier = list(marker.parent.glob("study-*"))
        if not earlier and (marker.parent.is_file() or any(marker.parent.glob("*"))):
            raise InputError(f"{marker.parent} was not made by forestgis. Choose another folder.")
        files = [folder / name for name in results]
        # The first release kept no record of the files that it wrote.
        unrecorded = bool(earlier) and not (marker.parent / _WRITTEN).exists()
        ours = Path.is_file if unrecorded else store._wrote
        check_destinations(files, inputs, overwrite or resumes, is_ours=ours)
        for plan in (folder / name for name in plans):
            if not (resumes and is_ours(plan)):  # such a plan is kept as it is
                check_bundle(plan, inputs, overwrite or resumes, Output(maps=False))
        (marker.parent / _WRITTEN).mkdir(parents=True, exist_ok=True)
        for file in filter(Path.is_file, files):
            store._record_of(file).touch()
        if not resumes:
            for file in (*marker.parent.glob("*.json"), *marker.parent.glob("*.npz"), *earlier):
                file.unlink()
            marker.touch()
        return store

    def _record_of(self, file: Path) -> Path:
        """An empty file, named by the contents of a result, says that the study wrote it."""
        assert self.folder is not None
        return self.folder / KEPT / _WRITTEN / hashlib.sha256(file.read_bytes()).hexdigest()[:20]

    def _wrote(self, file: Path) -> bool:
        return self._record_of(file).exists()

    def run(self, runner: Runner, jobs: Mapping[str, Job], stage: str) -> dict[str, Result]:
        """Each job's result, in their order. The first failure is raised after all have run."""
        done = {key: found for key in jobs if (found := self.kept(key)) is not None}
        if done:
            note(f"{stage}: {counted(len(done), 'finished run')} taken from {self.folder}.")
        progress.report(stage, len(done) / len(jobs))
        for key, result in runner.results(
            {key: job for key, job in jobs.items() if key not in done}
        ):
            done[key] = result
            if "error" not in result:
                self.keep(key, result)
            progress.report(stage, len(done) / len(jobs))
        for result in done.values():
            if "error" in result:
                raise ForestGISError(f"A run failed: {result['error']}")
        return {key: done[key] for key in jobs}

    def keep(self, key: str, result: Result) -> None:
        self.save(f"{KEPT}/{key}.json", partial(Path.write_bytes, data=json.dumps(result).encode()))

    def save(self, name: str, write: Callable[..., object]) -> None:
        if self.folder is not None:
            path = self.folder / name
            with staged(path) as aside:
                write(aside / path.name)
                if path.parent == self.folder:
                    self._record_of(aside / path.name).touch()
                    check_destinations([path], [], True, is_ours=self._wrote)

    def kept(self, key: str) -> Result | None:
        try:
            return (
                None
                if self.folder is None
                else json.loads((self.folder / KEPT / f"{key}.json").read_bytes())
            )
        except (OSError, ValueError):
            return None
