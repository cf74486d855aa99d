"""Storeys, dead wood and the inventory's year, from the file to the units."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from forests import FORESTGIS, squares, stands, write_plan_file, write_raster
from test_forest_centre import stand_xml, write_tables, write_xml

import forestgis as fg
from forestgis.plan.unit_layer import bare_units

FIELDS = "storey treespecies age basalarea stemcount meanheight volume".split()
SEEDLINGS, SEED_TREES = (2, 8, None, 2000, 1.0, None), (1, 120, 5, 80, 20, 45)
MATURE = (1, 80, 20, 500, 20, 180)


def read_strata(folder, strata, development="03", **tables):
    rows = pd.DataFrame(strata, columns=FIELDS, dtype=float).assign(treestandid=1)
    states = {"treestandid": [1], "standid": 1, "type": 2, "date": "2025-01-01"}
    layer = stands(squares(1, 1), standid=[1], developmentclass=development)
    tables = {"treestand": states, "treestratum": rows} | tables
    return fg.read_stands(write_tables(folder / "MV.gpkg", layer, **tables)).inventory.iloc[0]


@pytest.mark.parametrize(
    ("below", "above", "development"),
    [(1, 3, "Y1"), (2, 3, None), (None, None, "Y1"), (5, 5, "T1"), (2, 1, "S0"), (2, 1, "05")],
)
def test_seedlings_under_tall_trees_are_the_main_storey(tmp_path, below, above, development):
    stand = read_strata(tmp_path, [(below, *SEEDLINGS), (above, *SEED_TREES)], development)
    assert stand[["age", "height", "stems_spruce", "stems", "volume"]].tolist() == (
        [8, 1, 2000, 2080, 45]
    )
    assert stand.filter(like="overstorey").dropna().tolist() == [1, 120, 45, 5, 20, 80]
    assert np.isnan(stand["volume_pine"])


def test_a_low_shelter_of_birch_is_an_overstorey_where_the_class_says_so(tmp_path):
    stand = read_strata(tmp_path, [(2, *SEEDLINGS), (1, 4, 25, 5, 600, 9, 22)], "Y1")
    assert stand[["age", "overstorey_species", "overstorey_volume"]].tolist() == [8, 4, 22]


@pytest.mark.parametrize("code", [2, 5])
def test_seedlings_in_a_mature_stand_are_its_understorey(tmp_path, code):
    stand = read_strata(tmp_path, [(code, *SEEDLINGS), (1, *MATURE)], "04")
    assert stand[["age", "stems", "understorey_stems", "understorey_age"]].tolist() == (
        [80, 2500, 2000, 8]
    )
    assert "overstorey_age" not in stand


def test_a_storey_is_one_stratum_of_its_leading_species(tmp_path):
    kept = [(4, 1, 100, 3, 10, 20, 30), (4, 5, 50, 2, 5, 20, 20), (4, 3, 50, 2.5, 5, 20, 20)]
    stand = read_strata(tmp_path, kept, "A0")
    assert stand[["retention_species", "retention_age", "retention_volume"]].tolist() == [3, 70, 70]
    assert stand["volume"] == 70
    assert np.isnan(stand["age"])


def test_seedlings_without_basal_area_count_by_their_stems(tmp_path):
    stand = read_strata(tmp_path, [(1, 1, 5, 0, 1500, 1, 0), (1, 1, 9, 0.2, 500, 3, 0.5)], "T1")
    assert stand[["age_pine", "height_pine", "stems_pine"]].tolist() == [6, 1.5, 2000]


def test_an_unknown_storey_code_is_named(tmp_path, said):
    assert read_strata(tmp_path, [(1, *MATURE), (7, *MATURE)])["volume_pine"] == 360
    assert "storey codes 7 are not known" in said.text


def test_summaries_by_storey_and_dead_trees_count_once(tmp_path):
    states = {
        "treestandid": [1, 2, 3],
        "standid": 1,
        "treestandclass": ["2", "4", "4"],
        "treedatadate": ["2025-12-31T23:59:60Z", "2020-06-01", "2010-06-01"],
    }
    summaries = pd.DataFrame(
        [
            (1, "1", 10, 2, "-1"),
            (1, "3", 120, 40, "-1"),
            (1, "-1", 115, 42, "-1"),
            (2, "-1", -1, 12, "1"),
            (3, "-1", -1, 99, "1"),
        ],
        columns=["treestandid", "storey", "age", "volume", "deadtreetype"],
    )
    strata = {"treestandid": [2, 2], "treespecies": "1", "volume": [5, 7]}
    tables = {"treestand": states, "treestandsummary": summaries, "treestratum": strata}
    layer = stands(squares(1, 1), standid=[1])
    forest = fg.read_stands(write_tables(tmp_path / "MV.gpkg", layer, **tables))
    columns = ["age", "volume", "overstorey_age", "overstorey_volume", "dead_wood"]
    assert forest.inventory[columns].iloc[0].tolist() == [10, 42, 120, 40, 12]
    assert forest.inventory_year == 2026


def test_dead_trees_of_the_inventory_are_kept_with_the_present_trees(tmp_path):
    dead = "<DeadTreeStratum><Volume>4</Volume></DeadTreeStratum>" * 2
    stand = stand_xml(1, 4, 0).replace("</TreeStrata>", f"</TreeStrata>{dead}", 1)
    inventory = fg.read_stands(write_xml(tmp_path / "a.xml", stand, stand_xml(2, 3, 0))).inventory
    assert inventory[["volume", "dead_wood"]].fillna(-1).to_numpy().tolist() == [
        [160, 8],
        [250, -1],
    ]


def test_the_real_seedling_stand_under_seed_trees(shared):
    forest = fg.read_stands(shared / "data/stands_fi/XML_MV_V5112F.xml")
    inventory = forest.inventory.set_index(forest.ids)
    columns = ["age", "stems_pine", "height", "overstorey_age", "overstorey_volume"]
    assert inventory.loc[36751893, columns].tolist() == [13, 2500, 1.2, 128, 45.1]
    assert inventory.loc[36751935, "understorey_stems"] == 60
    assert forest.inventory_year == 2024


def two_stands(**columns):
    trees = {"id": [1, 2], "age": [10, 60], "volume": [50.0, 200], "species": [1, 2]}
    above = {"overstorey_volume": [48, None], "overstorey_age": [120, None]}
    more = {"overstorey_species": ["birch", None], "dead_wood": [None, 20.0]}
    return stands(squares(1, 2), **trees | above | more | columns)


def test_storeys_take_names_scales_and_totals_like_the_rest():
    frame = stands(squares(1, 1, 200), age=[10], volume=200, V2=160, ylispuu_pituus=180, lahopuu=20)
    settings = {"columns": {"overstorey_volume": "V2"}, "scale": {"height": 0.1}, "totals": True}
    stand = fg.read_stands(frame, **settings).inventory.iloc[0]
    columns = ["volume", "overstorey_volume", "overstorey_height", "dead_wood"]
    assert stand[columns].tolist() == pytest.approx([50, 40, 18, 5])
    with pytest.raises(fg.InputError, match="'ylispuu_pituus' reaches 180 m"):
        fg.read_stands(frame)


def test_the_total_includes_the_storeys_and_shares_do_not(said):
    frame = two_stands(volume=[2.0, 200], pine_pct=[50, 100], spruce_pct=[50, 0])
    inventory = fg.read_stands(frame).inventory
    assert inventory[["volume", "volume_pine"]].to_numpy().tolist() == [[50, 1], [200, 200]]
    assert "less than that of the further storeys" in said.text
    frame = two_stands(volume_pine=[2, 200]).drop(columns="volume")
    assert fg.read_stands(frame).inventory["volume"].tolist() == [50, 200]


def test_a_column_that_only_looks_like_dead_wood_stops_nothing(said):
    assert "dead_wood" not in fg.read_stands(two_stands(dead_wood=["much", "some"])).inventory
    assert "the column is not used" in said.text


@pytest.mark.filterwarnings("ignore:Column names", "ignore:Normalized")
def test_storeys_that_a_shapefile_has_cut_short_are_pointed_out(tmp_path, said):
    two_stands().to_file(tmp_path / "a.shp")
    fg.read_stands(tmp_path / "a.shp")
    assert "storeys' columns were cut short" in said.text


def test_storeys_come_from_rasters(tmp_path):
    names = ["age", "volume", "overstorey_volume", "overstorey_species"]
    path = write_raster(tmp_path / "a.tif", [[[9.0]], [[42]], [[40]], [[2]]], names=names)
    assert fg.read_rasters(path).inventory[names].iloc[0].tolist() == [9, 42, 40, 2]


@pytest.mark.parametrize(
    "convert",
    [
        lambda forest: forest.to_squares(625),
        lambda forest: forest.to_hexagons(721, "area"),
        lambda forest: forest.to_squares(625).to_segments(2),
    ],
)
def test_new_units_keep_the_storeys_and_read_back_alike(tmp_path, convert):
    cells = convert(fg.read_stands(two_stands(inventointivuosi=2021, restriction=["no", "yes"])))
    inventory = cells.inventory
    totals = cells.area_ha @ inventory[["overstorey_volume", "dead_wood"]].fillna(0)
    assert totals.tolist() == pytest.approx([48, 20], abs=1e-3)
    above = inventory[inventory["overstorey_volume"] > 0]
    assert np.allclose(above[["overstorey_age", "overstorey_species"]], [120, 3])
    bare_units(cells).to_file(tmp_path / "units.gpkg")
    again = fg.read_stands(tmp_path / "units.gpkg")
    pd.testing.assert_frame_equal(again.inventory, inventory, atol=1e-3, check_dtype=False)
    assert cells.inventory_year == again.inventory_year == 2021


def test_the_units_command_averages_storeys_and_keeps_bars(tmp_path):
    two_stands(restriction=[0, 9]).to_file(tmp_path / "a.gpkg")
    layout = {"kind": "hex", "attributes": "area"}
    plan = write_plan_file(tmp_path / "a.toml", input={"path": "a.gpkg"}, units=layout)
    subprocess.run([*FORESTGIS, "units", plan, "-o", tmp_path / "b.gpkg"], check=True)
    direct = fg.read_stands(tmp_path / "a.gpkg").to_hexagons(attributes="area").inventory
    again = fg.read_stands(tmp_path / "b.gpkg").inventory
    pd.testing.assert_frame_equal(again, direct, atol=1e-3, check_dtype=False)


@pytest.mark.parametrize(
    "dates",
    [
        [2019, 2022, 2022],
        [2019.0, None, 2022.0],
        ["1.6.2019", "30.12.2022", "2022-05-01T10:00:00Z"],
        [20190601, 20220101, 20221231],
        pd.to_datetime(["2019-06-01", "2022-01-01", "2022-12-31"]),
    ],
)
def test_the_year_is_that_of_most_of_the_area(said, dates):
    frame = stands(squares(1, 3), age=50, volume=100, inventory_date=dates)
    assert fg.read_stands(frame).inventory_year == 2022
    assert "taken to be of 2022" in said.text


def test_the_year_can_be_set_named_or_unknown():
    frame = two_stands(SURVEY=2018)
    assert fg.read_stands(frame).inventory_year is None
    assert fg.read_stands(frame, columns={"inventory_year": "survey"}).inventory_year == 2018
    assert fg.read_stands(two_stands(inv_year=2018), inventory_year=2020).inventory_year == 2020


def test_a_row_of_totals_is_no_stand():
    rows = pd.DataFrame({"id": ["1", "2", "Total"], "area_ha": [1.5, 2.5, 4], "dead_wood": 3})
    with pytest.raises(fg.InputError, match="'Total', sums the others"):
        fg.read_stands(rows)
