import json
import logging
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import forestgis as fg
from forestgis.cli import main

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder. A traceback fails the test by itself."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        finished = Finished(ended.value.code or 0, *capsys.readouterr())
        assert finished.status == status, finished.err
        return finished

    return run


@pytest.fixture
def said(caplog):
    """`said.text` holds the notes and warnings so far."""
    caplog.set_level(logging.INFO, "forestgis")
    return caplog


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs the public data in a folder 'shared' beside the checkout")
    return SHARED


@pytest.fixture(scope="session")
def sample_problem():
    return fg.read_problem(fg.sample_path("plan.toml"))


@pytest.fixture(scope="session")
def sample_plan(sample_problem):
    return fg.solve(sample_problem, target_gap=0.02)


@pytest.fixture(scope="session")
def written_sample(sample_plan, tmp_path_factory):
    path = tmp_path_factory.mktemp("written") / "plan.gpkg"
    sample_plan.write(path, shapefiles=True)
    return path


@pytest.fixture(scope="session")
def program():
    """Finds an outside program. Its tests are skipped where it is absent, but never in CI."""

    def find(name, works=lambda path: True):
        path = shutil.which(name)
        if path is None or not works(path):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {name}; see .ci/run")
        return path

    return find
