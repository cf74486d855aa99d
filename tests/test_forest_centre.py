"""The Forest Centre's layouts, on made-up files. test_real_data.py has real ones."""

import codecs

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
