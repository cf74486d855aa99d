"""The path given is the path used, and reading changes nothing."""

import ast
import os
import re
import shutil
import sqlite3
import sys
import zipfile
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import numpy as np
import pytest
from files import contents, edited_in_its_journal, saved
from forests import mature, squares, write_raster
from hypothesis import example, given, settings
from hypothesis import strategies as st

import forestgis as fg
from forestgis import paths

PIECES = [*"!#;%&+=,'[]{}()@~$ äя森", "%20", ".zip", ".zip!", ".gdb", "x.shp"]
PREFIXES = ["", "!", "-", "~"]
if sys.platform != "win32":
    PIECES += [*'?:*"<\\\t']
    PREFIXES += ["zip:", "file:", "tar:", "GPKG:", "CSV:"]
NAMES = st.builds(
    lambda prefix, pieces, end: prefix + "".join(pieces) + end,
    st.sampled_from(PREFIXES),
    st.lists(st.sampled_from([*PIECES, "stands"]), min_size=1, max_size=3),
    st.sampled_from(["a", "stands", "!", ".zip"]),
)
ENDINGS = st.sampled_from([".gpkg", ".shp", ".gdb", ".geojson", ".gml", ".parquet", ".tab"])
BESIDE = [".gpkg", ".qgz", ".html", "_worklist.csv", "_worklist.xlsx"]


@settings(max_examples=15)
@example(folder="!a", name="~!a", ending=".gpkg", zipped=True, output="!a")
@given(folder=NAMES, name=NAMES, ending=ENDINGS, zipped=st.booleans(), output=NAMES)
def test_exactly_the_named_files_are_read_and_written(
    tmp_path_factory, folder, name, ending, zipped, output
):
    home, works = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("works")
    (home / folder).mkdir()
    # Decoys, under the names that a path would be cut down to.
    decoy = saved(mature(squares(1, 1)), works / "decoy.gpkg")
    for stem in {"stands", "a", name.rpartition("!")[2], output.rpartition("!")[2]} - {""}:
        for place in (home, home / folder):
            shutil.copyfile(decoy, place / f"{stem}.gpkg")
    saved(mature(squares(1, 3), id=[7, 8, 9]), works / f"real{ending}")
    target = home / folder / "in"
    target.mkdir()
    for part in works.glob("real.*"):
        part.rename(target / f"{name}{part.suffix}")
    source = Path(folder, "in", name + ending)
    if zipped:
        shutil.make_archive(works / "packed", "zip", target)
        source = (works / "packed.zip").rename(home / folder / f"{name}.zip").relative_to(home)
    result = Path(folder, f"{output}_{output}.gpkg")
    before = contents(home)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        forest = fg.read_stands(source)
        assert list(map(int, forest.ids)) == [7, 8, 9]
        assert contents(home) == before
        plan = fg.solve(fg.Problem(forest, fg.simulate(forest)), "hero")
        plan.write(result, maps=False)
        assert list(map(int, fg.read_plan(result).units["unit_id"])) == [7, 8, 9]
    after = contents(home)
    endings = BESIDE + ["_worklist_silviculture.csv"] * (len(plan.silviculture) > 0)
    assert after.keys() - before.keys() == {result.with_name(result.stem + e) for e in endings}
    assert {path: after[path] for path in before} == before


@pytest.mark.parametrize("output", ["new!stands.gpkg", "final!.gpkg", "!Forest/a;b.gpkg"])
def test_an_exclamation_mark_in_the_output_leaves_the_input_alone(cli, output):
    saved(mature(squares(2, 2)), Path("stands.gpkg"))
    before = Path("stands.gpkg").read_bytes()
    cli("plan", "stands.gpkg", "-o", output, "--no-maps", "--shapefiles", "--method", "hero")
    assert Path("stands.gpkg").read_bytes() == before
    assert len(fg.read_plan(output).units) == 4
    assert len(fg.read_stands(output.removesuffix(".gpkg") + "_shapefiles/units.shp")) == 4
    cli("check", output)


@pytest.mark.parametrize("folder", ["!Forest", "x.zip", "a#b%20{"])
def test_rasters_are_read_from_an_oddly_named_folder(tmp_path, monkeypatch, folder):
    monkeypatch.chdir(tmp_path)
    for name, value in {"age": 90, "volume": 200}.items():
        write_raster(tmp_path / "plain" / f"{name}.tif", np.full((2, 2), value, np.int16))
    Path("plain").rename(folder)
    assert fg.read_rasters(folder).inventory["volume"].tolist() == [200] * 4


def test_copies_stand_in_where_links_are_not_allowed(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError("A required privilege is not held")

    saved(mature(squares(1, 2)), tmp_path / "plain" / "s.shp")
    (tmp_path / "plain").rename(tmp_path / "!Forest")
    monkeypatch.setattr(Path, "symlink_to", refuse)
    assert len(fg.read_stands(tmp_path / "!Forest" / "s.shp")) == 2


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\share\a b#.gpkg"), "file:////server/share/a%20b%23.gpkg"),
        (PureWindowsPath(r"\\?\UNC\server\share\a.gpkg"), "file:////server/share/a.gpkg"),
        (PureWindowsPath(r"\\?\C:\a.gpkg"), "file:///C:/a.gpkg"),
        (PureWindowsPath(r"C:\100%\a.gpkg"), "file:///C:/100%25/a.gpkg"),
        (PurePosixPath("/a/b?.gpkg"), "file:///a/b%3F.gpkg"),
    ],
)
def test_sqlite_is_never_given_a_host(path, uri):
    assert paths.sqlite_uri(path) == uri


@pytest.mark.parametrize(
    ("path", "literal"),
    [
        (r"\\server\share\a.gpkg", True),
        (r"\\server\share\!Forest\a.gpkg", False),
        (r"C:\!Forest\a.gpkg", True),
        (r"C:\x.zip!\a.gpkg", False),
    ],
)
def test_which_windows_paths_go_to_pyogrio_as_they_are(path, literal):
    assert paths.is_taken_literally(PureWindowsPath(path)) == literal


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_name_that_is_not_utf_8_is_refused_in_words(tmp_path):
    path = saved(mature(squares(1, 1)), tmp_path / "s.gpkg")
    with pytest.raises(fg.InputError, match="is not UTF-8"):
        fg.read_stands(path.rename(tmp_path / os.fsdecode(b"m\xe4nty.gpkg")))


def test_edits_in_a_journal_are_read_and_stay_there_also_in_a_zip(tmp_path):
    path = saved(mature(squares(1, 2)), tmp_path / "data" / "s.gpkg")
    edited_in_its_journal(path, "UPDATE s SET age = 33")
    archive = Path(shutil.make_archive(tmp_path / "s", "zip", tmp_path / "data"))
    before = contents(tmp_path)
    for source, member in ((path, None), (archive, "s.gpkg")):
        assert fg.read_stands(source).units["age"].tolist() == [33, 33]
        with paths.read_only_sqlite(source, member) as database:
            assert database.execute("SELECT max(age) FROM s").fetchone() == (33,)
    assert contents(tmp_path) == before


def test_a_closed_database_in_wal_mode_gets_no_journal_from_being_read(tmp_path):
    path = saved(mature(squares(1, 2)), tmp_path / "s.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
    before = contents(tmp_path)
    assert len(fg.read_stands(path)) == 2
    assert contents(tmp_path) == before


def test_a_member_is_unpacked_only_inside_the_passing_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        archive.writestr("../up/s.txt", "text")
    with paths.unpacked(tmp_path / "s.zip", "../up/s.txt") as file:
        assert [found.read_text() for found in file.parent.iterdir()] == ["text"]
    assert not file.parent.exists()


GATES = ("vector_source", "raster_source", "vector_target")
OPENERS = ("rasterio.open", "sqlite3.connect", "gpd.read_file", "geopandas.read_file")


def ungated_calls(code):
    """Calls whose path is neither the name of a gate's block nor the source of an open layer."""
    tree = ast.parse(code)
    gated = {"layer.source"} | {
        ast.unparse(node.optional_vars if isinstance(node, ast.withitem) else node.targets[0])
        for node in ast.walk(tree)
        if (isinstance(node, ast.withitem) and node.optional_vars) or isinstance(node, ast.Assign)
        if any(
            f"{gate}(" in ast.unparse(getattr(node, "context_expr", None) or node.value)
            for gate in GATES
        )
    }
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module in ("pyogrio", "rasterio", "sqlite3"):
            yield from (n.name for n in node.names if n.name.islower() and "_" in n.name)
            yield from (n.name for n in node.names if n.name in ("open", "connect"))
        if isinstance(node, ast.Call):
            called = ast.unparse(node.func)
            if called in OPENERS or re.fullmatch(r"pyogrio\.[\w.]+|.*\.to_file", called):
                place = int(called == "pyogrio.write_dataframe")
                if len(node.args) <= place or ast.unparse(node.args[place]) not in gated:
                    yield ast.unparse(node)


def test_no_module_passes_a_path_around_the_gate():
    assert list(ungated_calls("pyogrio.read_info(path)")) == ["pyogrio.read_info(path)"]
    package = Path(fg.__file__).parent
    # The plugin runs in QGIS's own Python, and cannot import the gate. The layer writer is given
    # a name that has passed it. A wheel also carries the script that made the sample.
    scripts = {*package.glob("qgis/plugin/**/*.py"), *package.glob("sample_data/*.py")}
    scripts.add(package / "write/tables/layer_writer.py")
    modules = {*package.rglob("*.py")} - {Path(paths.__file__), *scripts}
    found = {m: list(ungated_calls(m.read_text("utf-8"))) for m in modules}
    assert {name: calls for name, calls in found.items() if calls} == {}
