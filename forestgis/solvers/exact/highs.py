"""Run HiGHS, enforcing the time limit from outside: it can overrun its own by minutes."""

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from forestgis.arrays import Array, best_of
from forestgis.compiled import clock
from forestgis.errors import ForestGISError
from forestgis.solvers.exact.programme import Programme
from forestgis.solvers.run import Run

EVERY_NODE = 2**31 - 1
_POLL_SECONDS = 0.02
_STARTUP_SECONDS = 0.4


@dataclass(frozen=True)
class Answer:
    status: str  # HiGHS's name for it, or "running"
    choice: Array | None
    bound: float | None
    duals: Array | None
    point: Array  # the values of the rules' columns

    @property
    def is_optimal(self) -> bool:
        return self.status == "kOptimal"

    @property
    def is_impossible(self) -> bool:
        return self.status in ("kInfeasible", "kUnboundedOrInfeasible")


def run_highs(
    run: Run,
    programme: Programme,
    guess: Array | None,
    on_answer: Callable[[Answer], None],
    gap: float = 0,
    most_nodes: int = EVERY_NODE,
) -> Answer:
    """`on_answer` is called with each better plan, and with the last answer."""
    answer = Answer("running", None, None, None, np.empty(0))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        start = (
            np.empty(0) if guess is None else np.bincount(guess, minlength=len(run.model.values))
        )
        arrays = programme.arrays() | {
            "guess": start.astype(float),
            "seed": np.array(run.settings.seed % 2**31),
            "seconds": np.array(max(0.97 * (run.deadline - clock()) - _STARTUP_SECONDS, 0.05)),
            "gap": np.array(gap),
            "most_nodes": np.array(most_nodes),
        }
        np.savez(folder / "programme.npz", allow_pickle=False, **arrays)
        script = Path(__file__).with_name("highs_worker.py")
        with (
            (folder / "errors.txt").open("wb") as errors,
            subprocess.Popen(
                [sys.executable, "-P", script, folder], stdin=subprocess.PIPE, stderr=errors
            ) as worker,
        ):
            try:
                ended = False
                while not ended:
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        worker.wait(_POLL_SECONDS)
                    ended = worker.poll() is not None or run.must_stop()
                    run.report(0)
                    if (latest := _collect(folder, run, programme)) is not None:
                        on_answer(answer := latest)
            finally:
                worker.kill()
        if answer.status == "running" and not run.must_stop():
            cause = (folder / "errors.txt").read_text("utf-8", "replace").strip()[-300:]
            raise ForestGISError(
                f"HiGHS ended without an answer ({cause or 'out of memory?'}). Use auto."
            )
    return answer


def _collect(folder: Path, run: Run, programme: Programme) -> Answer | None:
    try:
        (folder / "answer.npz").replace(folder / "taken.npz")
    except OSError:
        return None
    with np.load(folder / "taken.npz") as data:
        x, bound = data["x"][: len(run.model.values)], float(data["bound"]) / programme.scale
        return Answer(
            str(data["status"]),
            best_of(x, run.model.starts) if len(x) else None,
            bound if np.isfinite(bound) else None,
            data["duals"] / programme.scale if "duals" in data else None,
            data["x"][programme.rule_columns].clip(0, 1),
        )
