"""A planner edits a written plan, checks it, and plans again around the locks."""

import re
import sqlite3
from contextlib import closing

import pytest
from forests import Case, felling_case, felling_table, squares, stands

import forestgis as fg

GOAL = {"variable": "harvest", "direction": "max"}


def edit(path, unit, **values):
    """As QGIS would. The spatial index's triggers name functions that plain SQLite lacks."""
    with closing(sqlite3.connect(path)) as database, database:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            database.create_function(name, 1, lambda _: 0)
        for column, value in values.items():
            database.execute(f"UPDATE units SET {column} = ? WHERE unit_id = ?", (value, unit))


@pytest.fixture
def planned(cli, tmp_path):
    """Of five stands in a row, the first, third and fifth are felled."""
    limit = {"variable": "volume", "min": 300}
    case = felling_case(1, 5, periods=1)
    case.write(tmp_path, goal=[GOAL], rules={"max_opening_ha": 1.5}, constraint=[limit])
    cli("plan", "plan.toml", "-o", "first.gpkg", "--no-maps")
    assert fg.read_plan("first.gpkg").units["schedule"].tolist() == [1, 0, 1, 0, 1]


def test_an_untouched_plan_breaks_nothing(cli, planned):
    found = cli("check", "first.gpkg", "--json").json
    assert found["breaches"] == []
    assert found["utility"] == pytest.approx(found["written_utility"])


def test_check_lists_what_an_edit_breaks_by_id(cli, planned):
    edit("first.gpkg", 2, treatment_1="final_felling")
    lines = cli("check", "first.gpkg", status=3).out
    assert "an opening of 3 ha is above 1.5 ha. Units: 1, 2, 3." in lines
    assert "must be at least 300 m³, but is 200 m³" in lines


def test_replanning_keeps_a_locked_edit(cli, planned):
    edit("first.gpkg", 2, treatment_1="final_felling", locked=1)
    cli("plan", "plan.toml", "-o", "second.gpkg", "--warm-start", "first.gpkg", "--no-maps")
    units = fg.read_plan("second.gpkg").units
    assert units["schedule"].tolist()[:3] == [0, 1, 0]
    assert units["locked"].tolist() == [False, True, False, False, False]
    cli("check", "second.gpkg")


def test_locks_that_break_a_rule_give_no_plan(cli, planned):
    for unit in (1, 2):
        edit("first.gpkg", unit, treatment_1="final_felling", locked=1)
    run = cli("plan", "plan.toml", "-o", "second.gpkg", "--warm-start", "first.gpkg", status=3)
    assert "max_opening_ha is broken in period 1 by units 1, 2" in run.err


@pytest.mark.parametrize(
    ("treatment", "message"),
    [("thinning", "unit 2 can have: none, final_felling"), ("burn", "of units 2 is 'burn'")],
)
def test_a_lock_on_an_impossible_treatment_is_explained(cli, planned, treatment, message):
    edit("first.gpkg", 2, treatment_1=treatment, locked=1)
    run = cli("plan", "plan.toml", "-o", "second.gpkg", "--warm-start", "first.gpkg", status=2)
    assert message in run.err


def test_a_new_forest_is_not_matched_to_an_old_plan(planned):
    old = fg.read_plan("first.gpkg")
    with pytest.raises(fg.InputError, match="units 2, 3, 4, 5 have other shapes"):
        felling_case(5, 1, periods=1).problem([fg.Goal(**GOAL)], warm_start=old)
    with pytest.raises(fg.InputError, match="lacks units 6"):
        felling_case(1, 6, periods=1).problem([fg.Goal(**GOAL)], warm_start=old)


def test_check_says_when_the_input_has_changed(cli, planned, tmp_path):
    table = tmp_path / "schedules.csv"
    table.write_text(table.read_text("utf-8").replace("200.0", "210.0"), "utf-8")
    assert "schedules.csv changed after" in cli("check", "first.gpkg").err


def solved(case):
    return fg.solve(case.problem([fg.Goal(**GOAL)]), "hero")


@pytest.mark.parametrize("words", ["Y N", "kyllä ei", "ja nej", "T F"])
def test_locks_are_read_as_any_yes_and_no(words):
    case = felling_case(1, 2, periods=1)
    old = solved(case)
    old.units["locked"], old.units["treatment_1"] = words.split(), ["ei", "N"]
    new = fg.solve(case.problem([fg.Goal(**GOAL)], warm_start=old), "hero")
    assert new.units["treatment_1"].tolist() == ["none", "final_felling"]


@pytest.mark.parametrize(
    ("column", "word"), [("locked", "later"), *(("treatment_1", word) for word in "?FY")]
)
def test_an_unclear_edit_is_refused(column, word):
    case = felling_case(1, 2, periods=1)
    old = solved(case)
    old.units[column] = word
    with pytest.raises(fg.InputError, match=re.escape(f"'{word}'")):
        case.problem([fg.Goal(**GOAL)], warm_start=old)


def named(ids, column="id"):
    return Case(stands(squares(1, len(ids)), **{column: ids}), felling_table(ids, 1))


def test_a_warm_start_and_a_check_do_not_match_text_ids_as_numbers():
    old, other = solved(named(["12.1", "1"])), named(["12.10", "01"])
    with pytest.raises(fg.InputError, match=r"lacks units 12\.10, 01"):
        other.problem([fg.Goal(**GOAL)], warm_start=old)
    with pytest.raises(fg.InputError, match=r"lacks units 12\.10, 01"):
        fg.check(old, other.problem([fg.Goal(**GOAL)]))


def test_a_plan_by_row_numbers_keeps_its_locks_once_the_id_is_recognised():
    old = solved(named([1, 2]))
    old.units["locked"], old.units["treatment_1"] = [True, False], "none"
    problem = named([2, 40], "kuvio").problem([fg.Goal(**GOAL)], warm_start=old)
    assert fg.solve(problem, "hero").units["treatment_1"].tolist() == ["none", "final_felling"]
    assert fg.check(old, problem).ok


def test_check_names_a_felling_that_the_input_has_since_barred(cli, planned, tmp_path):
    felling_case(1, 5, restriction=[0, 0, 1, 0, 0]).frame.to_file(tmp_path / "stands.gpkg")
    for more in ([], ["--source", "plan.toml"]):
        found = cli("check", "first.gpkg", "--json", *more, status=3).json["breaches"]
        assert [(breach["rule"], breach["unit_ids"]) for breach in found] == [("restriction", [3])]
