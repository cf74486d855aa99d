import pandas as pd
import pytest
from forests import felling_table, mature, squares, write_plan_file

import forestgis as fg
from forestgis.read.land_use import bars

TWO = squares(1, 2)
YES_AND_NO = [
    *(pair.split() for pair in ("Y N", "T F", "TRUE false", "Kyllä Ei", "K E", "ja nej", "Já nei")),
    *(pair.split() for pair in ("J N", "TOSI EPÄTOSI", "oui non", "1 0", ".T. .F.")),
    [True, False],
    [1.0, 0.0],
    [" yes ", None],
    [-1, 0],
    pd.array([True, None], "boolean"),
]


def cuttable(options=None, **columns):
    count = len(next(iter(columns.values())))
    forest = fg.read_stands(mature(squares(1, count), **columns), **(options or {}))
    return forest.inventory["cuttable"].tolist()


@pytest.mark.parametrize("values", YES_AND_NO, ids=str)
def test_no_frees_in_a_restriction_and_bars_in_may_cut(values):
    assert cuttable(restriction=values) == [False, True]
    assert cuttable(may_cut=values) == [True, False]


@pytest.mark.parametrize("column", ["restriction", "may_cut"])
@pytest.mark.parametrize("word", ["maybe", "?", "no?"])
def test_an_unknown_word_is_refused_with_the_values_seen(column, word):
    with pytest.raises(fg.InputError) as refusal:
        cuttable(**{column: ["yes", word]})
    assert f"'yes', '{word}'" in str(refusal.value)
    assert f"[input.values.{column}]" in str(refusal.value)
    assert cuttable({"values": {column: {word: "no"}}}, **{column: ["yes", word]}) == [
        column == "may_cut",
        column == "restriction",
    ]


def test_codes_in_may_cut_never_pass_for_yes():
    with pytest.raises(fg.InputError, match="'2' is not known"):
        cuttable(may_cut=[1, 2])
    assert cuttable(may_cut=[1, -1, 9999, 255]) == [True, False, False, False]


@pytest.mark.parametrize("source", ["simulator", "table"])
def test_may_cut_holds_whatever_the_source_of_schedules(tmp_path, source):
    mature(TWO, may_cut=["N", "Y"]).to_file(tmp_path / "s.gpkg")
    felling_table([1, 2]).to_csv(tmp_path / "t.csv", index=False)
    tables = {"schedules": {"path": "t.csv"}} if source == "table" else {}
    goal = [{"variable": "harvest", "direction": "max"}]
    write_plan_file(tmp_path / "p.toml", input={"path": "s.gpkg"}, goal=goal, **tables)
    units = fg.solve(fg.read_problem(tmp_path / "p.toml")).units
    assert (units.filter(like="harvest_").sum(axis=1) > 0).tolist() == [False, True]


@pytest.mark.parametrize(
    "name", ["restricted", "PROTECTED", "Reserve", "suojelu", "no_cut", "vern"]
)
def test_a_column_named_for_protection_bars(said, name):
    assert cuttable(**{name: [1, 0, -1]}) == [False, True, False]
    assert f"'{name}'" in said.text
    assert all(cuttable({"columns": {"protected": ""}}, **{name: [1, 0]}))
    assert all(cuttable({"cut_restricted": True}, **{name: [1, 0]}))


def test_several_columns_of_protection_all_bar(said):
    columns = {"restriction": [9, 0, 0, 0], "protected": [0, 1, 0, 0]}
    assert cuttable(**columns, reserve=["", "no", "Koli", None]) == [False, False, False, True]
    assert "also where it says Koli" in said.text


@pytest.mark.parametrize("name", ["prot_status", "Natura_ID", "suojelun_syy", "harvest_allowed"])
def test_a_name_that_only_hints_at_protection_gets_a_warning(said, name):
    assert cuttable(**{name: ["A", None]}) == [True, True]
    assert any(r.levelname == "WARNING" and f"'{name}'" in r.message for r in said.records)


def test_naming_one_column_frees_nothing_that_another_bars():
    columns = {"restriction": [1, 0, 0, 0, 0], "cuttingrestriction": [0, 9, 0, 0, 0]}
    columns |= {"status": [0, 0, 1, 0, 0], "reserve": [0, 0, 0, 1, 0]}
    named = {"columns": {"restriction": "restriction", "protected": "status"}}
    assert cuttable(named, **columns) == [False, False, False, False, True]
    assert cuttable(may_cut=[1, 1, 0], harvestable=[1, 0, 1]) == [True, False, False]


def test_ordinary_columns_raise_no_alarm(said):
    names = ("owner", "natural_regeneration", "silviculturerestriction", "perimeter", "metsanro")
    assert all(cuttable(**dict.fromkeys(names, (1, 2)), reserve=[0, 0], habitat=[None, None]))
    assert "WARNING" not in said.text


def test_a_zone_may_say_what_its_own_column_allows(tmp_path):
    mature(TWO, reserve=[1, 0]).to_file(tmp_path / "s.gpkg")
    zone = [{"name": "light", "column": "Reserve", "allow": ["thinning"]}]
    write_plan_file(tmp_path / "p.toml", input={"path": "s.gpkg"}, zone=zone)
    assert fg.read_problem(tmp_path / "p.toml").forest.inventory["cuttable"].all()


def test_each_barred_unit_has_its_reason():
    columns = {"valuable_habitat": [1, 0, 0, 0], "maingroup": [1, 2, 1, 1], "may_cut": [1, 1, 0, 1]}
    forest = fg.read_stands(mature(squares(1, 4), **columns))
    reasons = bars(forest.inventory, forest.source)
    assert {reason: forest.ids[units].tolist() for reason, units in reasons.items()} == {
        "valuable habitat": [1],
        "poorly productive or unproductive land": [2],
        "not marked as open to cutting": [3],
    }


@pytest.mark.parametrize("columns", [{"may_cut": ["Y", "N"]}, {"protected": [0, 1]}])
@pytest.mark.parametrize("attributes", ["centre", "area"])
def test_no_cell_that_may_be_cut_reaches_into_a_barred_stand(columns, attributes):
    forest = fg.read_stands(mature(TWO, **columns))
    cells = forest.to_hexagons(attributes=attributes)
    open_land = cells.units[cells.inventory["cuttable"]].union_all()
    assert open_land.intersection(forest.units.geometry[1]).area < 1
    assert open_land.area > 7000


def test_a_word_of_protection_in_any_column_gets_a_warning(said):
    assert all(cuttable(land_use=["Nature reserve", "timber"], habitat=[["bog"], None]))
    assert "'land_use' says Nature reserve" in said.text
    assert "'habitat' may say what must not be cut" in said.text
