"""Puts questions to the districts, each on its own worker, and keeps the answers in the folder.

An answer depends only on its question, so any worker can give it after building the district.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from forestgis import progress
from forestgis.errors import ForestGISError, InfeasibleError, InputError
from forestgis.region.district import District
from forestgis.region.spill import clear
from forestgis.study.runner import DIED, Job, Result, Runner, guarded
from forestgis.study.store import KEPT, Store, digest

_MOST_DEATHS = 3
_LOOK_SECONDS, _WORKER_SECONDS = 1, 120


class Crew:
    def __init__(self, districts: dict[str, District], runner: Runner, store: Store) -> None:
        self.districts, self.runner, self.store = districts, runner, store
        self.seconds: dict[str, float] = {}  # by stage
        self.reused = 0  # answers of an earlier run
        self._asked: set[str] = set()
        self._homes: dict[str, str] = {}

    def ask_all(self, stage: str, work: Callable[..., Result], *question: Any) -> dict[str, Result]:
        return self.ask(stage, work, dict.fromkeys(self.districts, question))

    def ask(
        self,
        stage: str,
        work: Callable[..., Result],
        questions: Mapping[str, tuple[Any, ...]],
        keep: bool = True,
    ) -> dict[str, Result]:
        """`work(district, *question)` for each name. A failure is raised after all have run."""
        began, plain = time.perf_counter(), np.ndarray.tolist
        keys = {
            name: digest(
                self.districts[name].request,
                name,
                work.__name__,
                [plain(part) if isinstance(part, np.ndarray) else part for part in question],
            )
            for name, question in questions.items()
        }
        done = {name: kept for name in keys if keep and (kept := self.store.kept(keys[name]))}
        self.reused += len({keys[name] for name in done} - self._asked)
        self._asked.update(keys.values())
        jobs: dict[str, Job] = {
            name: partial(work, self.districts[name], *question)
            for name, question in questions.items()
            if name not in done
        }
        for name, result in (self._pinned if self.runner.client else self.runner.results)(jobs):
            done[name] = result
            if keep and "error" not in result:
                self.store.keep(keys[name], result)
            progress.report(stage, len(done) / len(keys))
        self.seconds[stage] = self.seconds.get(stage, 0) + time.perf_counter() - began
        if failed := [name for name in keys if "error" in done[name]]:
            text = "\n".join(f"{name}: {done[name]['error']}" for name in failed[:5])
            is_input = any(done[name]["exit_status"] == InputError.exit_status for name in failed)
            raise InputError(text) if is_input else InfeasibleError(text)
        return {name: done[name] for name in keys}

    @contextmanager
    def at_work(self) -> Iterator[None]:
        """The folder notes whose scratch files there are, as a killed run cannot clear its own."""
        district = next(iter(self.districts.values()))
        notes = district.path.parent / KEPT
        self._clear_scratch(notes)
        (notes / f"{district.token}.scratch").touch()
        try:
            yield
        finally:
            self._clear_scratch(notes)

    def _clear_scratch(self, notes: Path) -> None:
        for file in notes.glob("[0-9a-f]" * 32 + ".scratch"):
            clear(file.stem)
            if self.runner.client:
                with suppress(OSError):  # a worker that is gone needs no clearing
                    self.runner.client.run(clear, file.stem, on_error="ignore")
            file.unlink(missing_ok=True)

    def _pinned(self, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        client, deaths, waiting = self.runner.client, Counter[str](), list(jobs)
        running: dict[str, Any] = {}
        while waiting or running:
            alive = self._alive()
            for name in [name for name, job in running.items() if job.status == "finished"]:
                if self._homes[name] in alive:
                    with suppress(TimeoutError):  # its worker may be lost just now
                        result = running[name].result(10 * _LOOK_SECONDS)
                        del running[name]
                        yield name, result
            for name, job in list(running.items()):
                if self._homes[name] not in alive or job.status in ("error", "cancelled"):
                    running.pop(name).cancel()
                    deaths[name] += 1
                    if deaths[name] < _MOST_DEATHS:
                        waiting.append(name)
                    else:
                        yield name, {"error": DIED, "exit_status": 2}
            for name in waiting:
                home = self._home(name, alive)
                running[name] = client.submit(guarded, jobs[name], workers=[home], pure=False)
            waiting = []
            until = time.monotonic() + _LOOK_SECONDS
            while {job.status for job in running.values()} == {
                "pending"
            } and time.monotonic() < until:
                time.sleep(_LOOK_SECONDS / 200)

    def _alive(self) -> list[str]:
        try:
            self.runner.client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except OSError:
            raise ForestGISError(
                "The scheduler has no worker left. Start one, and run the same command to resume."
            ) from None
        return sorted(self.runner.client.nthreads()) or self._alive()

    def _home(self, name: str, alive: list[str]) -> str:
        if self._homes.get(name) not in alive:
            self._homes[name] = min(alive, key=Counter(self._homes.values()).__getitem__)
        return self._homes[name]
