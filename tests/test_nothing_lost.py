"""An earlier result and the inputs survive whatever goes wrong."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pyogrio
import pytest
from files import contents, edited_in_its_journal, saved
from forests import FORESTGIS, felling_case, mature, squares, write_raster

import forestgis as fg
from forestgis import result
from forestgis.plan import provenance
from forestgis.write.ownership import is_ours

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


@pytest.fixture(autouse=True)
def every_stage_is_told(monkeypatch):
    """So that a test can see that a run was refused before it began to read."""
    monkeypatch.setenv("FORESTGIS_PROGRESS", "1")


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


def users_file(path):
    path.parent.mkdir(exist_ok=True)
    if path.suffix in (".gpkg", ".shp"):
        saved(mature(squares(1, 1)), path, "units")
    elif path.suffix in (".qgz", ".xlsx"):
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("plan.qgs", '<qgis saveDateTime="2026"><x id="forestgis_units_0"/>')
    else:
        path.write_text("unit_id,schedule,period,treatment,mine\n")


@pytest.mark.parametrize("stem", ["p", "estate"], ids=["beside an earlier plan", "alone"])
@pytest.mark.parametrize(
    "ending",
    [".gpkg", ".qgz", ".html", "_worklist.csv", "_worklist.xlsx", "_maps/start.png"],
)
def test_a_users_file_under_one_of_our_names_is_never_replaced(cli, earlier, stem, ending):
    Path(stem + ending).unlink(missing_ok=True)
    users_file(Path(stem + ending))
    before = contents()
    run = cli("plan", "plan.toml", "-o", f"{stem}.gpkg", "--overwrite", status=2)
    assert "not written by forestgis" in run.err
    assert "Reading" not in run.err
    assert contents() == before


def test_a_users_files_in_our_folders_stay_when_nothing_needs_their_names(cli):
    felling_case(2, 2).write(Path(), solver={"method": "hero"})
    for name in ("p_maps/treatments_9.png", "p_rasters/treatments_9.tif", "p_shapefiles/units.shp"):
        users_file(Path(name))
    before = contents()
    cli("plan", "plan.toml", "-o", "p.gpkg")
    cli(*AGAIN)
    assert contents().items() >= before.items()
    assert [path.name for path in Path("p_maps").iterdir()] == ["treatments_9.png"]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("units plan.toml -o u.gpkg", "u.gpkg"),
        ("simulate plan.toml -o s.csv", "s.csv"),
        ("simulate plan.toml -o s.xlsx", "s.xlsx"),
        ("simulate plan.toml -o s.parquet", "s.parquet"),
        ("init stands.gpkg -o new.toml", "new.toml"),
        ("compare plan.toml -o out --method hero --seeds 1 --workers 1", "out/summary.csv"),
        ("tradeoff plan.toml -o out --points 2 --workers 1", "out/plan_2.qgz"),
        ("batch plan.toml -o out --no-maps --workers 1", "out/batch.csv"),
    ],
)
def test_other_commands_replace_their_own_results_and_no_others(cli, command, name):
    felling_case(2, 2).write(Path(), solver={"method": "hero"})
    for _ in range(2):
        cli(*command.split(), "--overwrite")
    Path(name).unlink()
    users_file(Path(name))
    before = contents()
    assert "not written by forestgis" in cli(*command.split(), "--overwrite", status=2).err
    assert contents() == before


def test_a_study_leaves_a_users_folder_named_like_its_own(cli, earlier):
    users_file(Path(".runs/log.json"))
    assert "not made by forestgis" in cli("batch", "plan.toml", "-o", ".", status=2).err
    assert Path(".runs/log.json").exists()


def test_a_plan_of_the_first_release_is_ours(cli, earlier):
    shutil.copyfile(Path(__file__).parent / "stored" / "plan.gpkg", "p.gpkg")
    cli(*AGAIN)
    assert fg.read_plan("p.gpkg").seed == 2


def test_every_file_of_a_plan_is_known_as_ours(cli):
    for name, value in {"age": 90, "volume": 200}.items():
        write_raster(Path("in", f"{name}.tif"), [[float(value)] * 3] * 3)
    cli("plan", "in", "-o", "out/p.gpkg", "--shapefiles", "--periods", 1)
    written = [Path("out", path) for path in contents(Path("out"))]
    assert {path.suffix for path in written} >= {".tif", ".png", ".pdf", ".shp", ".xlsx", ".qgz"}
    assert [path for path in written if not is_ours(path)] == []


def test_what_is_left_of_a_deleted_plan_is_still_ours(cli, earlier):
    Path("p.gpkg").unlink()
    cli(*AGAIN)
    assert not Path("p_shapefiles").exists()


def test_a_left_over_journal_is_never_replayed_onto_a_new_plan(cli, earlier):
    edited_in_its_journal(Path("p.gpkg"), "UPDATE run SET seed = 99")
    Path("p.gpkg").unlink()
    before = contents()
    assert "p.gpkg-wal is left over" in cli(*AGAIN, status=2).err
    assert contents() == before
    Path("p.gpkg-wal").unlink()
    cli(*AGAIN)


def test_a_rename_that_will_fail_is_found_before_any_work(cli, earlier, monkeypatch):
    def as_on_windows(source, target):
        raise PermissionError(13, "It is being used by another process")

    monkeypatch.setattr(os, "rename", as_on_windows)
    run = cli(*AGAIN, status=2)
    assert "p.gpkg cannot be replaced" in run.err
    assert "Reading" not in run.err


@pytest.mark.parametrize("obstacle", ["journal", "rename"])
def test_a_name_that_is_blocked_late_does_not_cost_the_result(cli, earlier, monkeypatch, obstacle):
    def refuse(source, target):
        raise PermissionError(13, "It is being used by another process")

    def search_and_block(*arguments, search=result.feasible_solution):
        found = search(*arguments)
        if obstacle == "journal":
            Path("p.gpkg-wal").touch()
        else:
            monkeypatch.setattr(os, "replace", refuse)
        return found

    monkeypatch.setattr(result, "feasible_solution", search_and_block)
    assert "it was written as p_2.gpkg" in cli(*AGAIN, status=2).err
    assert contents().items() >= earlier.items()
    assert fg.read_plan("p_2.gpkg").seed == 2
    assert fg.check("p_2.gpkg").ok


def test_rows_that_gdal_lost_without_a_word_are_noticed(cli, earlier, monkeypatch):
    write = pyogrio.write_arrow
    monkeypatch.setattr(pyogrio, "write_arrow", lambda rows, *a, **k: write(rows[:1], *a, **k))
    assert "rows of 'units' are missing" in cli(*AGAIN, status=2).err
    assert contents() == earlier


BATCH = ["-o", "out", "--no-maps", "--method", "hero", "--workers", 1, "--json"]


def test_batch_sees_edits_that_are_still_in_a_journal(cli):
    source = saved(mature(squares(1, 2)), Path("a.gpkg"))
    edited_in_its_journal(source, "UPDATE a SET age = 80")
    statuses = [cli("batch", source, *BATCH).json["estates"][0]["status"] for _ in range(2)]
    assert statuses == ["planned", "kept"]
    unchanged = source.read_bytes()
    edited_in_its_journal(source, "UPDATE a SET age = 33")
    assert source.read_bytes() == unchanged
    assert "other data or settings" in cli("batch", source, *BATCH, status=2).err
    cli("batch", source, *BATCH, "--overwrite")
    assert fg.read_plan("out/a.gpkg").units["age"].tolist() == [33, 33]


def test_batch_sees_an_edit_in_the_middle_of_a_large_file(cli, monkeypatch):
    monkeypatch.setattr(provenance, "_WHOLE_FILE_BYTES", 100)
    monkeypatch.setattr(provenance, "_SAMPLE_BYTES", 10)
    source = saved(mature(squares(1, 2)), Path("a.geojson"))
    cli("batch", source, *BATCH)
    source.write_text(source.read_text().replace('"age": 90', '"age": 33'))
    assert "other data or settings" in cli("batch", source, *BATCH, status=2).err


def test_batch_takes_folders_for_estates_and_sidecars_for_none(cli):
    for name in ("a.shp", "b.gdb", "c.tab", "d.gpkg"):
        saved(mature(squares(1, 2)), Path("in", name))
    edited_in_its_journal(Path("in/d.gpkg"), "UPDATE d SET age = 80")
    Path("in/._a.shp").touch()
    estates = cli("batch", "in/*", *BATCH).json["estates"]
    assert {e["estate"]: e["status"] for e in estates} == dict.fromkeys("abcd", "planned")


def test_a_name_that_is_too_long_is_refused_in_words(cli, earlier):
    assert "Cannot write" in cli("plan", "plan.toml", "-o", "p" * 248 + ".gpkg", status=2).err
