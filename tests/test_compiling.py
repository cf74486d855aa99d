"""Compiling once, by whichever process comes first."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from forestgis import compiled, processes
from forestgis.compiled import ahead, store


@compiled.helper
def _times(number, factor):
    return number * factor


@compiled.helper
def _tripled(number):
    return _times(number, 3)


def _total(small, large):
    return _times(small[0], 2) + _times(large[0], small[0]) + _tripled(small[0])


def test_a_helper_is_compiled_once_for_all_integers_and_the_clock_stands_still():
    total = compiled.kernel(_total)
    wall, began = time.perf_counter(), compiled.clock()
    assert total(np.array([100], np.int8), np.array([7])) == 200 + 700 + 300
    assert compiled.clock() - began < (time.perf_counter() - wall) / 2
    assert len(_times.signatures) <= 1  # none if the kernel came from the cache


def test_a_lock_holds_until_its_process_dies(tmp_path):
    holding = (
        "import pathlib, sys; from forestgis.compiled.store import locked\n"
        "with locked(pathlib.Path(sys.argv[1]), print): print(flush=True); input()"
    )
    command, pipe = [sys.executable, "-c", holding, tmp_path / "a.lock"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as holder:
        holder.stdout.readline()
        threading.Timer(0.3, holder.kill).start()
        began = time.monotonic()
        with store.locked(tmp_path / "a.lock", print):
            assert 0.25 < time.monotonic() - began < 30


def test_an_unwritable_cache_is_told_and_starts_no_process(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FORESTGIS_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(ahead, "cache_folder", store.cache_folder.__wrapped__)
    monkeypatch.setattr(ahead, "start_module", lambda *_: pytest.fail("started"))
    ahead.compile_search_ahead.__wrapped__()
    assert "Set FORESTGIS_CACHE" in caplog.text


def test_no_process_is_started_inside_another_program(monkeypatch):
    monkeypatch.setattr(sys, "executable", "/usr/bin/qgis")
    assert processes.start_module("forestgis.rehearsal", {}) is None


@pytest.mark.skipif(os.name == "nt", reason="There it ends when its work is done.")
def test_the_rehearsal_ends_with_its_parent(tmp_path):
    variables = {"FORESTGIS_REHEARSAL": "moves", "FORESTGIS_CACHE": str(tmp_path)}
    process = processes.start_module("forestgis.rehearsal", variables)
    process.stdin.close()
    assert process.wait(30) == 0
    assert not list(tmp_path.rglob("*.nbc"))


def test_the_rehearsal_compiles_the_kernels_that_a_plan_uses():
    import forestgis as fg
    from forestgis.rehearsal import rehearse
    from forestgis.solvers.search.kernels.walk import walk

    forest = fg.synthetic_forest(30, "stands")
    fg.solve(fg.Problem(forest, fg.simulate(forest)), method="annealing")
    used = list(walk.signatures)
    rehearse(moves_first=True)
    assert walk.signatures == used != []
