"""A zone holds the land that its maker meant, or says that it does not."""

import numpy as np
import pandas as pd
import pytest
import shapely
from forests import felling_case, felling_table, squares, stands

import forestgis as fg

GOALS = [fg.Goal(variable="harvest", direction="max")]


def uncut(problem):
    units = fg.solve(problem, "hero").units
    return units.loc[units["treatment_1"] == "none", "unit_id"].tolist()


def spared(cells, **zone):
    case = felling_case(1, len(cells), periods=1, use=cells)
    return uncut(case.problem(GOALS, zones=[fg.Zone(name="z", column="use", allow=[], **zone)]))


def spared_by_layer(tmp_path, layer, **zone):
    layer.to_file(tmp_path / "z.gpkg")
    zones = [fg.Zone(name="z", path=tmp_path / "z.gpkg", allow=[], **zone)]
    return uncut(felling_case(1, 3, periods=1).problem(GOALS, zones=zones))


@pytest.mark.parametrize(
    "words", ["Y N", "T F", "kyllä ei", "K E", "Ja Nej", "ja nei", "1 0", "TRUE FALSE"]
)
def test_a_zone_column_says_yes_or_no(words):
    assert spared([*words.split(), None]) == [1]


def test_an_unknown_word_in_a_zone_column_is_refused_with_the_values_seen():
    with pytest.raises(fg.InputError, match=r"'maybe' is not known.*'Y', 'N', 'maybe'.*values ="):
        spared(["Y", "N", "maybe"])


def test_zone_values_ignore_case_and_space_and_a_stray_one_is_named(said):
    cells = ["reserve", " RESERVE ", "timber", "Old\u00a0growth", None]
    assert spared(cells, values=["Park", "Reserve", "old growth"]) == [1, 2, 4]
    assert "matches 'Park'. It holds reserve" in said.text


def test_a_zone_whose_values_all_match_nothing_is_refused():
    with pytest.raises(fg.InputError, match=r"none of the values.*'Park'.*It holds a, b"):
        spared(["a", "b"], values=["Park"])


@pytest.mark.parametrize(
    ("cells", "values", "expected"),
    [
        (["12.1", "12.10", "5"], ["12.10"], [2]),
        (["01", "1", "5"], [1], [2]),
        (["01", "7", "5"], ["1", "5"], [3]),
        ([1.0, 2.0, np.nan], ["1", 2], [1, 2]),
        ([True, False, True], ["yes"], [1, 3]),
        (pd.array([True, False, None]), [1], [1]),
    ],
)
def test_zone_values_match_numbers_as_numbers_and_text_as_text(cells, values, expected):
    assert spared(cells, values=values) == expected


def test_cells_that_reach_into_a_zones_stand_are_in_the_zone():
    forest = fg.read_stands(stands(squares(1, 2), id=[1, 2], use=["N", "Y"]))
    cells = forest.to_hexagons(900)
    schedules = fg.read_schedules(cells, felling_table([1, 2], 1))
    zones = [fg.Zone(name="z", column="use", allow=[])]
    units = fg.solve(fg.Problem(cells, schedules, GOALS, zones=zones), "hero").units
    felled = units[units["treatment_1"] != "none"].union_all()
    assert felled.area > 5000
    assert felled.intersection(forest.units.geometry[1]).area < 1


def test_a_zone_in_another_system_holds_the_same_units(tmp_path):
    assert spared_by_layer(tmp_path, stands([shapely.box(110, 10, 190, 90)]).to_crs(2393)) == [2]


def test_a_zone_that_misses_the_forest_says_that_it_protects_nothing(tmp_path, said):
    assert spared_by_layer(tmp_path, stands([shapely.box(800, 0, 900, 100)])) == []
    assert "protects nothing from cutting. Its nearest shape is 500 m from" in said.text


def test_shapes_that_put_nothing_in_a_zone_are_named(tmp_path, said):
    layer = stands([shapely.box(10, 10, 90, 90), None, shapely.box(150, 10, 150.2, 90)])
    assert spared_by_layer(tmp_path, layer) == [1]
    assert "rows 2 have no shape" in said.text
    assert "rows 3 are narrower than border_tolerance" in said.text


def test_overlapping_parts_of_a_zone_leave_no_hole(tmp_path):
    parts = shapely.MultiPolygon([shapely.box(10, -9, 205, 109), shapely.box(95, -5, 290, 105)])
    assert spared_by_layer(tmp_path, stands([parts])) == [1, 2, 3]


def test_zone_land_that_min_overlap_leaves_open_is_counted(tmp_path, said):
    assert spared_by_layer(
        tmp_path, stands([shapely.box(-9, -9, 130.25, 109)]), min_overlap=0.5
    ) == [1]
    assert "0.3 ha of zone 'z' may still be cut" in said.text


def test_a_zone_without_allow_says_that_it_bars_nothing(said):
    felling_case(1, 2, use=[1, 0]).problem(GOALS, zones=[fg.Zone(name="z", column="use")])
    assert "so it bars no cutting" in said.text


def test_a_harvest_with_no_treatment_is_kept_out_of_barred_land_and_zones(said):
    case = felling_case(1, 3, periods=1, restriction=[1, 0, 0], use=[0, 1, 0])
    case.table["treatment"] = "none"
    problem = case.problem(GOALS, zones=[fg.Zone(name="z", column="use", allow=[])])
    assert fg.solve(problem, "hero").units["harvest_1"].tolist() == [0, 0, 200]
    assert "units 1, 2, 3 have a harvest where the treatment is none" in said.text
