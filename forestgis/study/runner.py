"""Jobs run in this process, on local cores, or on a Dask cluster; the results are the same."""

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from forestgis import progress
from forestgis.errors import ForestGISError, InputError
from forestgis.notices import quietly
from forestgis.threads import core_count

Result = dict[str, Any]  # plain values, so that it can be kept as JSON; "error" marks a failure
Job = Callable[[], Result]
_CONNECT_SECONDS = 10
DIED = "Its process died, perhaps for lack of memory."


def guarded(job: Job) -> Result:
    try:
        with quietly(), progress.reporting_to(None):
            return job()
    except ForestGISError as error:
        return {"error": str(error), "exit_status": error.exit_status}
    except Exception as error:  # one bad job must not take the others with it
        return {"error": f"{type(error).__name__}: {error}", "exit_status": 2}


@dataclass(frozen=True)
class Runner:
    workers: int
    cluster: Executor | None = None
    client: Any = None  # Dask's, for jobs that must go to a certain worker

    @property
    def threads(self) -> int:
        """For each job, so that jobs side by side do not slow each other."""
        return 1 if self.cluster else max(1, core_count() // self.workers)

    def results(self, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        """As they finish."""
        if self.cluster is None and self.workers == 1:
            yield from ((key, guarded(job)) for key, job in jobs.items())
            return
        lost = []
        for key, result in self._submitted(jobs):
            if result is None:
                lost.append(key)
            else:
                yield key, result
        # A dying process takes its neighbours' jobs along. Alone, only the guilty one fails again.
        for key in lost:
            [(_, result)] = self._submitted({key: jobs[key]})
            yield key, result or {"error": DIED, "exit_status": 2}

    def _submitted(self, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Result | None]]:
        from loky import get_reusable_executor

        if not jobs:
            return
        pool = self.cluster or get_reusable_executor(self.workers, timeout=30)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = {pool.submit(guarded, job): key for key, job in jobs.items()}
        try:
            for future in as_completed(futures):
                failed = future.cancelled() or future.exception() is not None
                yield futures[future], None if failed else future.result()
        except BaseException:
            if self.cluster is None:
                pool.shutdown(wait=False, kill_workers=True)  # type: ignore[call-arg]
            raise


@contextmanager
def runner(scheduler: str | None = None, workers: int | None = None) -> Iterator[Runner]:
    """`scheduler` is a Dask scheduler's address, or "local" to start a cluster on this machine."""
    workers = workers or core_count()
    if scheduler is None:
        yield Runner(workers)
        return
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install forestgis with its 'cluster' extra, or leave the flag "
            "out to run on this machine's cores."
        ) from None
    with ExitStack() as stack:
        address: Any = scheduler
        if scheduler == "local":
            quiet = {"dashboard_address": None, "silence_logs": logging.ERROR}
            cluster = LocalCluster(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", **quiet
            )
            address = stack.enter_context(cluster)
        try:
            client = stack.enter_context(
                Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler with a worker answers at {scheduler} ({error}). Start one, or "
                "use --scheduler local."
            ) from None
        yield Runner(workers, client.get_executor(pure=False), client)
