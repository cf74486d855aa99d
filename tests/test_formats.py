"""Every kind of map file is read, and the user's columns come out as they went in."""

import datetime
import decimal
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely
from files import contents, saved
from forests import mature, squares, stands

import forestgis as fg
from forestgis.plan.provenance import checksums
from forestgis.read.vector import read_attributes, read_layer
from forestgis.write.tables.geopackage import write_layers

ENDINGS = ".gdb .gpkg .shp .sqlite .fgb .geojson .geojsonl .gml .xml .kml .kmz .tab .mif .parquet"
LARGE = 2**53 + 1


def zipped(folder):
    return Path(shutil.make_archive(folder, "zip", folder.parent, folder.name))


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("ending", ENDINGS.split())
def test_every_format_is_read_zipped_or_not(tmp_path, ending, packed):
    rows = mature(squares(1, 3), standid=[4, 5, 6], age=[50, 60, 70]).drop(columns="id")
    path = saved(rows, tmp_path / "estate" / f"stands{ending}")
    (path.parent / "readme.txt").write_text("Surveyed in May.")
    source = zipped(path.parent) if packed else path
    before = contents(tmp_path)
    forest = fg.read_stands(source)
    ages = dict(zip(map(int, forest.ids), forest.inventory["age"], strict=True))
    assert ages == {4: 50, 5: 60, 6: 70}
    assert forest.area_ha.sum() == pytest.approx(3, rel=0.002)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("ending", [".sqlite", ".geojsonl", ".gdb", ".kml", ".gml", ".mif"])
def test_a_boundary_clips_a_source_that_stores_no_extent(tmp_path, ending):
    source = saved(mature(squares(1, 4)), tmp_path / f"stands{ending}")
    boundary = saved(stands([shapely.box(-9, -9, 150, 109)]), tmp_path / "boundary.gpkg")
    forest = fg.read_stands(source, boundary=boundary)
    assert forest.area_ha.tolist() == pytest.approx([1, 0.5], rel=0.002)


def test_a_geodatabase_is_planned_checked_and_guarded(cli):
    saved(mature(squares(2, 2)), Path("estate.gdb"), "stands")
    cli("plan", "estate.gdb", "-o", "p.gpkg", "--no-maps", "--method", "hero")
    plan = fg.read_plan("p.gpkg")
    assert plan.units["OBJECTID"].tolist() == [1, 2, 3, 4]
    assert "changed after" not in cli("check", "p.gpkg").err
    assert "outside it" in cli("units", "estate.gdb", "-o", "estate.gdb/u.gpkg", status=2).err
    Path("estate.gdb/_gdb.1234.sr.lock").touch()
    assert checksums([Path("estate.gdb")]) == plan.run["checksums"]
    saved(mature(squares(1, 1)), Path("estate.gdb"), "stands", append=True)
    assert checksums([Path("estate.gdb")]) != plan.run["checksums"]


def test_a_geodatabase_is_known_by_its_contents(tmp_path):
    folder = saved(mature(squares(1, 2)), tmp_path / "s.gdb").rename(tmp_path / "export")
    bare = shutil.make_archive(tmp_path / "bare", "zip", folder)
    assert [len(fg.read_stands(path)) for path in (folder, bare, zipped(folder))] == [2, 2, 2]


def test_a_folder_or_zip_of_several_layers_asks_which(tmp_path):
    saved(mature(squares(1, 2)), tmp_path / "estate" / "kuviot.shp")
    saved(mature(squares(1, 1)), tmp_path / "estate" / "raja.tab")
    for source in (tmp_path / "estate", zipped(tmp_path / "estate")):
        with pytest.raises(fg.InputError, match=r"layers kuviot, raja\. Choose one with --layer"):
            fg.read_stands(source)
        assert len(fg.read_stands(source, layer="Kuviot")) == 2


def test_a_zip_from_a_mac_with_a_finnish_name_is_read(tmp_path):
    saved(mature(squares(1, 2)), tmp_path / "s.shp")
    with zipfile.ZipFile(tmp_path / "s.zip", "w") as archive:
        for ending in (".shp", ".shx", ".dbf", ".prj"):
            archive.write(tmp_path / f"s{ending}", f"metsä/Korsnäs{ending}")
            archive.writestr(f"metsä/._Korsnäs{ending}", "resource fork")
    assert len(fg.read_stands(tmp_path / "s.zip")) == 2


def test_a_virtual_layer_is_read_and_its_source_is_checksummed(tmp_path):
    saved(mature(squares(1, 2)), tmp_path / "s.gpkg")
    (tmp_path / "v.vrt").write_text(
        '<OGRVRTDataSource><OGRVRTLayer name="s"><SrcDataSource relativeToVRT="1">s.gpkg'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    assert len(fg.read_stands(tmp_path / "v.vrt")) == 2
    assert list(checksums([tmp_path / "v.vrt"])) == ["v.vrt", "s.gpkg"]


def test_kml_brings_no_empty_columns_of_its_own(tmp_path):
    path = saved(stands(squares(1, 2), Name=["a", "b"], id=["07", "8"]), tmp_path / "s.kml")
    rows = read_layer(path)
    assert set(rows) - {"placemark"} == {"Name", "id", "geometry"}
    assert rows["id"].tolist() == ["07", "8"]


@pytest.mark.parametrize("ending", [".dbf", ".gpkg", ".gdb", ".sqlite"])
def test_a_table_without_shapes_is_read(tmp_path, ending):
    path = tmp_path / f"register{ending}"
    if ending != ".dbf":
        saved(mature(squares(1, 1)), path, "stands")
    saved(pd.DataFrame({"stand": ["01", "1"], "age": [5, 6]}), path, "register", append=True)
    assert read_attributes(path)[["stand", "age"]].to_numpy().tolist() == [["01", 5], ["1", 6]]


@pytest.mark.parametrize(
    ("encoding", "header", "word"),
    [
        ("cp1250", 0xC8, "Dąb"),
        ("cp1251", 0xC9, "Дуб"),
        ("cp850", 0x02, "mänty"),
        ("cp1252", 0x57, "šäkki"),
        ("cp1252", 0, "šäkki"),
        ("UTF-8", 0x03, "mänty"),
    ],
)
def test_without_a_cpg_file_the_header_names_the_code_page(tmp_path, encoding, header, word):
    rows = stands(squares(1, 2), **{word[:3]: [word, None]})
    path = saved(rows, tmp_path / "data" / "s.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink()
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = header
    path.with_suffix(".dbf").write_bytes(table)
    for source in (path, zipped(path.parent)):
        assert read_layer(source)[word[:3]].dropna().tolist() == [word]


def test_a_wrong_cpg_file_is_met_with_a_remedy_that_works(tmp_path):
    path = saved(stands(squares(1, 1), tree=["mänty"]), tmp_path / "s.shp", encoding="cp1252")
    path.with_suffix(".cpg").write_text("UTF-8")
    with pytest.raises(fg.InputError, match='encoding = "cp1252"'):
        read_layer(path)
    assert read_layer(path, encoding="cp1252")["tree"].tolist() == ["mänty"]


@pytest.mark.parametrize(
    ("stated", "encoding", "word"), [("ANSI 1250", "cp1250", "Dąb"), ("", "UTF-8", "mänty")]
)
def test_a_cpg_file_that_gdal_passes_over_does_not_garble(tmp_path, stated, encoding, word):
    path = saved(stands(squares(1, 1), tree=[word]), tmp_path / "s.shp", encoding=encoding)
    path.with_suffix(".cpg").write_text(stated)
    assert read_layer(path)["tree"].tolist() == [word]
    with pytest.raises(fg.InputError, match="not a known encoding"):
        read_layer(path, encoding="Polish")


def test_decimals_stay_numbers_and_unsigned_keys_keep_their_digits(tmp_path):
    rows = stands(squares(1, 1), price=[decimal.Decimal("1.25")], key=[2**63 + 5])
    write_layers({"units": rows}, tmp_path / "u.gpkg", {"units": ""})
    written = read_layer(tmp_path / "u.gpkg")
    assert (written["price"][0], written["key"][0]) == (1.25, str(2**63 + 5))


def test_an_encoding_is_not_forced_on_a_geopackage(tmp_path):
    path = saved(stands(squares(1, 1), tree=["mänty"]), tmp_path / "s.gpkg")
    assert read_layer(path, encoding="cp1252")["tree"].tolist() == ["mänty"]


def test_a_lost_dbf_and_a_half_read_number_are_warned_of(tmp_path, said):
    path = saved(stands(squares(1, 1), volume=[123.5]), tmp_path / "s.shp")
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"123.5", b"1x3.5"))
    read_layer(path)
    assert "could not be read in full" in said.text
    table.unlink()
    read_layer(path)
    assert "its .dbf file is not beside it" in said.text


TYPED = {
    "flag": pd.array([True, None, False], "boolean"),
    "small": pd.array([1, None, 3], "Int16"),
    "count": pd.array([1, None, 3], "Int32"),
    "large": pd.array([LARGE, None, 3], "Int64"),
    "day": pd.array(
        [datetime.date(2020, 5, 17), None, datetime.date.max], pd.ArrowDtype(pa.date32())
    ),
    "no_day": pd.array([None] * 3, pd.ArrowDtype(pa.date32())),
    "moment": pd.to_datetime(["2020-05-17 12:30:15", None, "2021-01-01 00:00:00"]).as_unit("ms"),
    "code": pd.array(["007", None, "1"], "string"),
}


def field_types(path, layer=None):
    info = pyogrio.read_info(path, layer)
    return {n: str(t) for n, t in zip(info["fields"], info["dtypes"], strict=True) if n in TYPED}


def values(rows, names=TYPED):
    return {name: [None if pd.isna(v) else v for v in rows[name].tolist()] for name in names}


@pytest.mark.parametrize("ending", [".gpkg", ".gdb", ".fgb", ".parquet", ".shp"])
def test_the_users_column_types_survive(tmp_path, ending):
    rows = mature(squares(1, 3), **TYPED)
    options = {
        ".gdb": {"TARGET_ARCGIS_VERSION": "ARCGIS_PRO_3_2_OR_LATER"},
        ".fgb": {"SPATIAL_INDEX": "NO"},
    }.get(ending, {})
    unwritable = {".shp": ["moment"], ".gdb": ["moment"], ".fgb": ["day", "no_day"]}
    names = [name for name in TYPED if name not in unwritable.get(ending, [])]
    rows = rows.drop(columns=TYPED.keys() - names)
    source = saved(rows, tmp_path / f"s{ending}", use_arrow=True, **options)
    model = saved(rows, tmp_path / "model.gpkg", use_arrow=True) if ending == ".parquet" else source
    forest = fg.read_stands(source)
    plan = fg.solve(fg.Problem(forest, fg.simulate(forest)), "hero")
    plan.write(tmp_path / "p.gpkg", maps=False)
    fg.read_plan(tmp_path / "p.gpkg").write(tmp_path / "q.gpkg", maps=False, shapefiles=True)
    for name in ("p.gpkg", "q.gpkg"):
        assert field_types(tmp_path / name, "units") == field_types(model)
        assert values(fg.read_plan(tmp_path / name).units, names) == values(rows, names)
    shapes = read_layer(tmp_path / "q_shapefiles" / "units.shp")
    fitting = set(names) - {"moment"}
    assert values(shapes, fitting) == values(rows, fitting)
    assert "moment" not in names or str(shapes["moment"][0]).startswith("2020-05-17T12:30:15")


def test_whole_numbers_of_nineteen_digits_in_a_shapefile_stay_exact(tmp_path):
    path = saved(stands(squares(1, 2), key=[10**18 + 1, 10**18 + 2]), tmp_path / "s.shp")
    assert read_layer(path)["key"].tolist() == [10**18 + 1, 10**18 + 2]
