"""A real Dask scheduler and two worker processes, all on loopback."""

import os
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import pytest

import forestgis as fg
from forestgis import progress
from forestgis.study.runner import runner

distributed = pytest.importorskip("distributed", reason="needs the 'cluster' extra")
STUDY = {"methods": ["annealing", "tabu", "auto"], "seeds": range(3), "target_gap": 0.01}
RESULTS = ["label", "seed", "utility", "bound"]


@pytest.fixture(scope="module")
def problem():
    forest = fg.synthetic_forest(150, "stands")
    return fg.Problem(forest, fg.simulate(forest))


@pytest.fixture(scope="module")
def local(problem):
    return fg.compare(problem, **STUDY, workers=1)[RESULTS]


@pytest.fixture
def cluster(tmp_path):
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        scheduler = stack.enter_context(distributed.LocalCluster(n_workers=0, **place))
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += (
            "--no-nanny --nthreads 1 --host 127.0.0.1 --dashboard-address 127.0.0.1:0".split()
        )
        workers = [stack.enter_context(subprocess.Popen(command, cwd=tmp_path)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        scheduler.wait_for_workers(2, timeout=120)
        yield scheduler.scheduler_address, workers


def test_a_cluster_gives_the_local_results_also_when_a_worker_is_killed(problem, local, cluster):
    address, workers = cluster
    assert fg.compare(problem, **STUDY, scheduler=address)[RESULTS].equals(local)

    def kill_midway(_stage, share):
        if 0.2 < share < 0.6:
            workers[0].kill()

    with progress.reporting_to(kill_midway):
        assert fg.compare(problem, **STUDY, scheduler=address)[RESULTS].equals(local)
    assert workers[0].wait(10) != 0


@pytest.mark.parametrize("scheduler", [None, "local"])
def test_local_cores_and_a_local_cluster_give_the_same(problem, local, scheduler):
    assert fg.compare(problem, **STUDY, scheduler=scheduler, workers=2)[RESULTS].equals(local)


def test_a_job_that_kills_its_process_takes_no_other_with_it():
    jobs = {"deadly": partial(os._exit, 1)} | {name: partial(dict, name=name) for name in "abc"}
    with runner(workers=2) as pool:
        results = dict(pool.results(jobs))
    assert "died" in results.pop("deadly")["error"]
    assert results == {name: {"name": name} for name in "abc"}


def test_without_dask_the_flag_says_what_to_install(problem, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(fg.InputError, match="'cluster' extra"):
        fg.compare(problem, scheduler="local")
