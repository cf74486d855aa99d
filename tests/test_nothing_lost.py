"""An earlier result and the inputs survive whatever goes wrong."""

import subprocess
import sys
from pathlib import Path

import pyogrio
import pytest
from forests import FORESTGIS, felling_case, mature, squares

import forestgis as fg

AGAIN = ["plan", "plan.toml", "-o", "p.gpkg", "--no-maps", "--overwrite", "--seed", "2"]
# Ends the process without any cleaning up, just before its nth rename.
DYING = """
import os, sys
from forestgis.cli import main
left = iter(range(int(sys.argv[1])))
def watch(event, arguments):
    if event == "os.rename" and ".partial" in str(arguments[0]) and next(left, None) is None:
        os._exit(9)
sys.addaudithook(watch)
main(sys.argv[2:])
"""


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def earlier(cli, tmp_path):
    felling_case(3, 3).write(tmp_path, solver={"method": "hero"})
    cli("plan", "plan.toml", "-o", "p.gpkg", "--no-maps", "--shapefiles")
    return contents()


def test_an_existing_output_is_refused_before_any_work(cli, earlier):
    run = cli("plan", "plan.toml", "-o", "p.gpkg", status=2)
    assert "--overwrite" in run.err
    assert "Reading" not in run.err
    assert contents() == earlier


def test_overwriting_leaves_nothing_of_ours_and_all_of_the_users(cli, earlier):
    mature(squares(1, 1)).to_file("p.gpkg", layer="stale")
    Path("p_shapefiles/notes.txt").write_text("mine")
    cli(*AGAIN)
    assert "stale" not in pyogrio.list_layers("p.gpkg")
    assert [path.name for path in Path("p_shapefiles").iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(
    "command",
    [
        "plan plan.toml -o stands.gpkg",
        "units stands.gpkg -o ./stands.gpkg",
        "simulate plan.toml -o schedules.csv",
        "init plan.toml",
        "plan plan.toml -o p.gpkg --warm-start p.gpkg",
    ],
)
def test_an_input_is_never_overwritten(cli, earlier, command):
    assert "is an input" in cli(*command.split(), "--overwrite", status=2).err
    assert contents() == earlier


@pytest.mark.parametrize("output", ["plan.toml/p.gpkg", "p.shp"])
def test_an_impossible_output_is_found_before_any_work(cli, earlier, output):
    assert "Reading" not in cli("plan", "plan.toml", "-o", output, status=2).err


def test_a_file_that_is_open_in_qgis_is_not_replaced(cli, earlier):
    Path("p.gpkg-wal").touch()
    assert "open in another program" in cli(*AGAIN, status=2).err


@pytest.mark.skipif(sys.platform == "win32", reason="sets a POSIX limit")
@pytest.mark.parametrize("room", [20_000, 150_000])
def test_a_full_disk_leaves_the_earlier_result(earlier, room):
    limited = (
        "import resource, sys; from forestgis.cli import main; "
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room})); main(sys.argv[1:])"
    )
    run = subprocess.run([sys.executable, "-c", limited, *AGAIN], capture_output=True, text=True)
    assert run.returncode == 2
    assert "Could not write p.gpkg" in run.stderr
    assert "Traceback" not in run.stderr
    assert contents() == earlier


@pytest.mark.parametrize(("renames", "seed"), [(0, 1), (1, 2)])
def test_a_kill_leaves_the_old_or_the_new_plan_and_the_next_run_tidies_up(earlier, renames, seed):
    assert subprocess.run([sys.executable, "-c", DYING, str(renames), *AGAIN]).returncode == 9
    assert fg.read_plan("p.gpkg").seed == seed
    assert fg.check("p.gpkg").ok
    subprocess.run([*FORESTGIS, *AGAIN], check=True)
    assert not list(Path().glob(".*"))
