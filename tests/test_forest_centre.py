"""The Forest Centre's layouts, on made-up files. test_real_data.py has real ones."""

import codecs
import sqlite3
import zipfile
from contextlib import closing

import pandas as pd
import pyogrio
import pytest
from forests import X, Y, squares, stands

import forestgis as fg

STRATA = pd.DataFrame(
    [
        (11, 1, 50, 10, 18, 15, 80),
        (12, 1, 60, 15, 20, 18, 130),
        (12, 29, 40, 5, 12, 14, 30),
        (13, 1, 2, 0, 0, 0.3, 0),
        (21, 2, 70, 25, 24, 21, 250),
    ],
    columns="treestandid treespecies age basalarea meandiameter meanheight volume".split(),
)
STATES = pd.DataFrame(
    [(11, 1, 1, "2016-06-01"), (12, 1, 2, "2026-01-01"), (13, 1, 3, "2036"), (21, 2, 1, "2020")],
    columns=["treestandid", "standid", "type", "date"],
)


def assert_read_right(forest, said):
    """Stand 1 is in its present state, and stand 2, which is restricted, as inventoried."""
    columns = ["volume", "age", "volume_birch", "site", "cuttable"]
    rows = forest.inventory[columns].fillna(0).to_numpy().tolist()
    assert rows == [[160, 55, 30, 4, True], [250, 70, 0, 3, False]]
    assert "latest inventory was used as it is: 2" in said.text


def write_tables(path, layer, **tables):
    layer.to_file(path, layer="stand")
    for name, rows in tables.items():
        pyogrio.write_dataframe(pd.DataFrame(rows), path, layer=name)
    return path


def test_the_older_geopackage(tmp_path, said):
    layer = stands(squares(1, 2), standid=[1, 2], fertilityclass=[4, 3], maingroup=1)
    limits = {"standid": [1, 2], "restrictiontype": [2, 1], "restrictioncode": [3, 9]}
    tables = {"treestand": STATES, "treestratum": STRATA, "restriction": limits}
    assert_read_right(fg.read_stands(write_tables(tmp_path / "MV.gpkg", layer, **tables)), said)


def test_the_geopackage_of_2026(tmp_path, said):
    layer = stands(squares(1, 2), standid=[1, 2])
    states = STATES.astype({"type": str}).replace("2026-01-01", "2025-12-31T23:59:60Z")
    path = write_tables(
        tmp_path / "MV.gpkg",
        layer.set_geometry(layer.force_3d()),
        growthplacedata={"standid": [2, 1], "fertilityclass": ["3", "4"], "subgroup": "-1"},
        treestand=states.rename(columns={"type": "treestandclass", "date": "treedatadate"}),
        treestratum=STRATA.astype({"treespecies": str}).assign(stemcount=-1),
        restriction={"standid": [1, 2], "cuttingrestriction": ["0", "9"]},
    )
    assert_read_right(fg.read_stands(path), said)


def stand_xml(number, site, restriction):
    tags = "TreeSpecies Age BasalArea MeanDiameter MeanHeight Volume".split()
    states = ""
    for state in STATES[STATES["standid"] == number].itertuples():
        states += f'<TreeStandDataDate type="{state.type}" date="{state.date}"><TreeStrata>'
        for _, *values in STRATA[STRATA["treestandid"] == state.treestandid].to_numpy():
            fields = "".join(f"<{t}>{v:g}</{t}>" for t, v in zip(tags, values, strict=True))
            states += f"<TreeStratum>{fields}</TreeStratum>"
        states += "</TreeStrata></TreeStandDataDate>"
    ring = " ".join(f"{X + x},{Y + y}" for x, y in squares(1, 2)[number - 1].exterior.coords)
    return f"""<Stand id="{number}"><StandBasicData><FertilityClass>{site}</FertilityClass>
        <CuttingRestriction>{restriction}</CuttingRestriction><StandInfo>Kärki</StandInfo>
        <PolygonGeometry><Polygon srsName="EUREF-FIN"><exterior><LinearRing>
        <coordinates>{ring}</coordinates></LinearRing></exterior></Polygon></PolygonGeometry>
        </StandBasicData><TreeStandData>{states}</TreeStandData></Stand>"""


@pytest.mark.parametrize(
    ("start", "encoding"), [(2 * codecs.BOM_UTF8, "utf-8"), (b"", "iso-8859-1")]
)
def test_the_xml_standard(tmp_path, said, start, encoding):
    text = f"""<?xml version="1.0" encoding="{encoding}"?><ForestPropertyData xmlns="urn:any">
        <Stands>{stand_xml(1, 4, 0)}{stand_xml(2, 3, 9)}</Stands></ForestPropertyData>"""
    (tmp_path / "MV.xml").write_bytes(start + text.encode(encoding))
    forest = fg.read_stands(tmp_path / "MV.xml")
    assert_read_right(forest, said)
    assert forest.units["standinfo"][0] == "Kärki"


def test_the_grid_layer_is_read_as_cells(tmp_path):
    trees = {"age": 60, "volumepine": 100, "volumedeciduous": 20, "fertilityclass": 3}
    layer = stands(squares(3, 4, 16), gridcellid=range(101, 113), **trees)
    layer.to_file(tmp_path / "Hila.gpkg", layer="gridcell")
    forest = fg.read_stands(tmp_path / "Hila.gpkg")
    assert (forest.kind, forest.ids[0], len(forest.borders)) == ("square", 101, 17)
    assert set(forest.inventory["volume"]) == {120}


def four_stands(**columns):
    return stands(squares(1, 4), standid=[1, 2, 3, 4], fertilityclass=3, maingroup=1, **columns)


def write_four(path, layer=None, **tables):
    empty = {"standid": [1], "restrictiontype": 2, "restrictioncode": 3}
    tables = {"treestand": STATES, "treestratum": STRATA, "restriction": empty} | tables
    return write_tables(path, four_stands() if layer is None else layer, **tables)


def write_xml(path, *stands_xml):
    path.write_text(f"<ForestPropertyData>{''.join(stands_xml)}</ForestPropertyData>", "utf-8")
    return path


def zipped(*files):
    with zipfile.ZipFile(files[0].with_suffix(".zip"), "w") as archive:
        for file in files:
            archive.write(file, f"data/{file.name}")
    return files[0].with_suffix(".zip")


def cuttable(path, **settings):
    return fg.read_stands(path, **settings).inventory["cuttable"].tolist()


def test_habitats_in_a_geopackage_are_barred(tmp_path, said):
    features = {"standid": [3.0, 4.0], "featurecode": 101, "featureadditionalcode": ["43 \n", "12"]}
    layer = four_stands(datasource=[" 30", "36 ", "11", "37"])
    path = write_four(tmp_path / "MV.gpkg", layer, specialfeature=features)
    assert cuttable(path) == [False, False, False, True]
    assert "1 stand (4) with 1 special feature other than" in said.text
    assert cuttable(path, cut_restricted=True) == [True] * 4


@pytest.mark.parametrize(
    ("before", "addition"),
    [
        ("</StandBasicData>", "<DataSource>\n 32\n </DataSource>"),
        (
            "</Stand>",
            "<SpecialFeatures><SpecialFeature><FeatureAdditionalCode>43\n </FeatureAdditionalCode>"
            "</SpecialFeature></SpecialFeatures>",
        ),
    ],
)
def test_habitats_in_xml_are_barred(tmp_path, before, addition):
    habitat = stand_xml(2, 3, 0).replace(before, addition + before)
    path = write_xml(tmp_path / "MV.xml", stand_xml(1, 4, 0), habitat)
    assert cuttable(path) == [True, False]
    assert fg.read_stands(path).units["valuable_habitat"].tolist() == [0, 1]


def test_special_features_outside_the_stands_get_a_warning(tmp_path, said):
    fg.read_stands(write_xml(tmp_path / "MV.xml", stand_xml(1, 4, 0), "<SpecialFeature/>"))
    assert "1 special feature outside any stand" in said.text


@pytest.mark.filterwarnings("ignore:Column names", "ignore:Normalized")
@pytest.mark.parametrize("name", ["stand.gpkg", "stand.shp", "stand.geojson"])
def test_the_stand_layer_exported_alone_keeps_its_habitats(tmp_path, said, name):
    four_stands(datasource=[11, 31, 11, 34], areadecrease=0.0).to_file(tmp_path / name)
    assert cuttable(tmp_path / name) == [True, False, True, False]
    assert "stand layer alone" in said.text


def test_a_restriction_that_is_not_understood_bars(tmp_path, said):
    limits = {
        "standid": [1, 2, 3, 4],
        "restrictiontype": ["1", None, "1", "1"],
        "restrictioncode": ["x", "9", None, "0"],
    }
    assert cuttable(write_four(tmp_path / "a.gpkg", restriction=limits)) == [False] * 3 + [True]
    assert "codes 'x' are not known" in said.text
    assert cuttable(write_xml(tmp_path / "a.xml", stand_xml(1, 4, -9))) == [False]


def test_restrictions_hold_without_tree_tables_and_beside_the_layers_own(tmp_path):
    limits = {"standid": [1], "restrictiontype": 1, "restrictioncode": 9}
    layer = four_stands(cuttingrestriction=[0, 1, 0, 0], valuable_habitat=[0, 0, 1, 0])
    assert cuttable(write_tables(tmp_path / "a.gpkg", layer, restriction=limits)) == (
        [False] * 3 + [True]
    )


@pytest.mark.parametrize("kind", ["gpkg", "xml"])
def test_the_zip_as_downloaded_gives_the_same_as_the_plain_file(tmp_path, kind):
    if kind == "xml":
        path = write_xml(tmp_path / "MV.xml", stand_xml(1, 4, 0), stand_xml(2, 3, 9))
    else:
        limits = {"standid": [2], "restrictiontype": 1, "restrictioncode": 9}
        path = write_four(tmp_path / "MV.gpkg", restriction=limits)
    (tmp_path / "readme.txt").write_text("Lue minut")
    plain = fg.read_stands(path).inventory
    assert plain[["volume", "cuttable"]][:2].to_numpy().tolist() == [[160, True], [250, False]]
    archive = zipped(path, tmp_path / "readme.txt")
    for layer in (None, "MV"):
        pd.testing.assert_frame_equal(fg.read_stands(archive, layer=layer).inventory, plain)


def test_an_error_of_sqlite_is_not_swallowed(tmp_path):
    path = write_four(tmp_path / "MV.gpkg")
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'restriction'"
        (page,), (size,) = (database.execute(q).fetchone() for q in (query, "PRAGMA page_size"))
    with path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)
    with pytest.raises(fg.InputError, match=r"MV.gpkg cannot be read as a database.*malformed"):
        fg.read_stands(path)


def test_area_decrease_is_reported(tmp_path, said):
    fg.read_stands(write_four(tmp_path / "a.gpkg", four_stands(areadecrease=[0, 0.2, 0.1, None])))
    assert "AreaDecrease takes 0.3 ha off 2 stands: 2, 3" in said.text
    stand = stand_xml(1, 4, 0).replace("<StandInfo>", "<AreaDecrease>0.4</AreaDecrease><StandInfo>")
    fg.read_stands(write_xml(tmp_path / "a.xml", stand))
    assert "AreaDecrease takes 0.4 ha off 1 stand: 1" in said.text


def test_xml_faults_are_named(tmp_path, said):
    stand = stand_xml(1, 4, 0)
    fg.read_stands(write_xml(tmp_path / "a.xml", stand.replace(">130<", ">13O<")))
    assert "volume is not a number in 1 row" in said.text
    with pytest.raises(fg.InputError, match="--crs"):
        fg.read_stands(write_xml(tmp_path / "b.xml", stand.replace("EUREF-FIN", "EPSG:999999")))


@pytest.mark.parametrize("columns", [{}, {"restriction": "restriction"}])
def test_an_own_restriction_column_does_not_displace_the_forest_centres(tmp_path, columns):
    limits = {"standid": [1], "restrictiontype": 1, "restrictioncode": 9}
    path = write_four(
        tmp_path / "a.gpkg", four_stands(restriction=[0, 1, 0, 0]), restriction=limits
    )
    assert cuttable(path, columns=columns) == [False, False, True, True]


@pytest.mark.parametrize("layer", ["b", "data/b.gpkg/stand"])
def test_a_geopackage_chosen_from_several_in_a_zip_keeps_its_tables(tmp_path, layer):
    limits = {"standid": [1], "restrictiontype": 1, "restrictioncode": 9}
    files = write_four(tmp_path / "a.gpkg"), write_four(tmp_path / "b.gpkg", restriction=limits)
    assert cuttable(zipped(*files), layer=layer) == [False, True, True, True]
