import itertools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
from forests import felling_table, mature, squares

import forestgis as fg

UNITS = pd.DataFrame({"id": [1, 2, 3, 4], "ha": [4.0, 6.5, 5.0, 3.0], "shore": [0, 0, 0, 1]})
PAIRS = pd.DataFrame({"from": [1, 1, 2, 3], "to": [2, 3, 3, 4], "length": [10.5, 20, 30, 40]})
MEASURED = PAIRS.to_numpy().tolist()
COUNTED = PAIRS.assign(length=1).to_numpy().tolist()
HARVEST = [fg.Goal(variable="harvest", direction="max")]
APART = fg.Rules(no_adjacent_fellings=True)


def problem_of(forest, goals=HARVEST, periods=2, **more):
    schedules = fg.read_schedules(forest, felling_table(forest.ids, periods))
    return fg.Problem(forest, schedules, goals, **more)


def borders_in(tmp_path, text):
    (tmp_path / "n.csv").write_text(text)
    return fg.read_stands(UNITS, borders=tmp_path / "n.csv").borders.to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,y,z\n1,2,10.5\n1,3,20\n2,3,30\n3,4,40", MEASURED),
        ("1;2;10,5\n3;1;20\n2;3;30\n4;3;40\n2;1;10,5\n4;4;9\n4;3;", MEASURED),
        ("Title\n\nlength\ta\tb\n10.5\t1\t2\n20\t1\t3\n30\t2\t3\n40\t3\t4", MEASURED),
        (
            "OBJECTID,src_id,nbr_id,LENGTH,NODE_COUNT\n"
            "1,1,2,10.5,0\n2,1,3,20,0\n3,2,3,30,0\n4,3,4,40,0",
            MEASURED,
        ),
        (",i,j,w\n0,1,2,10.5\n1,1,3,20\n2,2,3,30\n3,3,4,40", MEASURED),
        (",1,2,3,4\n1,0,10.5,20,0\n2,10.5,0,30,0\n3,20,30,0,40\n4,0,0,40,0", MEASURED),
        ("  1   2\n  1   3\n  2   3\n  3   4\n  1   2\n", COUNTED),
        ("a,b\n1.0,2.0\n1,3\n2,3\n3,4", COUNTED),
        ("1,2,3\n2,1,3\n3,1,2,4\n4,3", COUNTED),
        ("1 2 2 3\n2 2 1 3\n3 3 1 2 4\n4 1 3", COUNTED),
        ("unit,n1,n2\n1,2,3\n2,3,\n3,4,\n4,,", COUNTED),
        ('id,neighbours\n1,"2,3"\n2,"1,3"\n3,"1,2,4"\n4,3', COUNTED),
        ("1: 2 3\n2: 3\n3: 4\n4:", COUNTED),
        ("a,b\n", []),
    ],
)
def test_neighbour_tables_are_read_as_they_come(tmp_path, text, expected):
    assert borders_in(tmp_path, text) == expected


def test_lengths_that_disagree_or_are_missing_are_filled_in_and_named(tmp_path, said):
    found = borders_in(tmp_path, "a,b,m\n1,2,10\n2,1,30\n2,3,\n3,4,40")
    assert found == [[1, 2, 20], [2, 3, 30], [3, 4, 40]]
    assert "different lengths for the pairs 1–2" in said.text
    assert "no length for the pairs 2–3" in said.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n2,77", "lacks: 77"),
        ("", "is empty"),
        ("88,77\n1,2", "lacks: 88, 77"),
        ("1,2,3\n2,3,4", "lengths or more neighbours"),
        ("a,b,length\n1,2,-5", "zero or more"),
        ("a,b,length\n1,2,long", "'long'"),
        ("0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0", "not clear which columns"),
    ],
)
def test_doubtful_neighbour_tables_are_refused(tmp_path, text, message):
    with pytest.raises(fg.InputError, match=message):
        borders_in(tmp_path, text)


@pytest.mark.parametrize(
    ("written", "meant"), [("1.0 2.0", [1, 2]), ("01 02", ["01", "02"]), ("1.1 1.10", None)]
)
def test_ids_keep_their_meaning(tmp_path, written, meant):
    meant = meant or written.split()
    (tmp_path / "u.csv").write_text("id;ha\n{};1,5\n{};2".format(*written.split()))
    (tmp_path / "n.csv").write_text("{},{},7".format(*meant))
    forest = fg.read_stands(tmp_path / "u.csv", borders=tmp_path / "n.csv")
    assert forest.borders.to_numpy().tolist() == [[*meant, 7]]
    assert forest.area_ha.tolist() == [1.5, 2]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "dbf", "xlsx", "gpkg"])
def test_every_format_gives_the_same_forest(tmp_path, suffix):
    units, pairs = tmp_path / f"u.{suffix}", tmp_path / f"n.{suffix}"
    if suffix == "xlsx":
        with pd.ExcelWriter(pairs := units) as book:
            UNITS.to_excel(book, sheet_name="Units", index=False)
            PAIRS.to_excel(book, sheet_name="Neighbours", index=False, header=False)
    elif suffix == "gpkg":
        pyogrio.write_dataframe(UNITS, units, "units")
        pyogrio.write_dataframe(PAIRS, pairs := units, "borders")
    else:
        for rows, path in ((UNITS, units), (PAIRS, pairs)):
            if suffix == "dbf":
                pyogrio.write_dataframe(rows, path, driver="ESRI Shapefile")
            else:
                getattr(rows, f"to_{suffix}")(path, index=False)
    forest = fg.read_stands(units, area="ha", borders=pairs)
    assert (forest.ids.tolist(), forest.area_ha.tolist()) == ([1, 2, 3, 4], [4, 6.5, 5, 3])
    assert forest.borders.to_numpy().tolist() == MEASURED


@pytest.mark.parametrize("rules", [APART, fg.Rules(max_opening_ha=9.5)])
def test_the_plan_is_the_best_by_enumeration(rules):
    forest = fg.read_stands(UNITS, borders=PAIRS)
    area, pairs = UNITS["ha"].to_numpy(), PAIRS[["from", "to"]].to_numpy() - 1
    touching = np.eye(4)
    touching[tuple(pairs.T)] = touching[tuple(pairs.T[::-1])] = 1
    best = 0
    for felled in map(np.array, itertools.product([0, 1], repeat=4)):
        joined = np.linalg.matrix_power(touching * np.outer(felled, felled), 4) > 0
        if (joined @ area).max() <= 9.5 if rules.max_opening_ha else joined.sum(axis=1).max() <= 1:
            best = max(best, 200 * area @ felled)
    plan = fg.solve(problem_of(forest, periods=1, rules=rules))
    assert plan.summary["harvest"].sum() == pytest.approx(best)


def test_tables_give_the_plan_that_polygons_give():
    frame = mature(squares(3, 3), age=np.arange(40, 130, 10))
    drawn = fg.read_stands(frame, temperature_sum=1200)
    rows = pd.DataFrame(frame.drop(columns="geometry")).assign(area_ha=drawn.area_ha)
    listed = fg.read_stands(rows, borders=drawn.borders, temperature_sum=1200)
    rules = fg.Rules(max_opening_ha=2)
    one, other = (
        fg.solve(fg.Problem(forest, fg.simulate(forest), rules=rules), "hero")
        for forest in (drawn, listed)
    )
    assert other.utility == pytest.approx(one.utility)
    pd.testing.assert_frame_equal(pd.DataFrame(one.units.drop(columns="geometry")), other.units)
    assert list(one.treatment_units.drop(columns="geometry")) == list(other.treatment_units)
    pd.testing.assert_frame_equal(*(p.summary.drop(columns="old_core_ha") for p in (one, other)))


def test_what_needs_shapes_is_refused():
    forest = fg.read_stands(UNITS, borders=PAIRS)
    for attempt in (
        forest.to_hexagons,
        lambda: fg.read_stands(UNITS, boundary="estate.gpkg"),
        lambda: fg.read_stands(UNITS, neighbour_distance=5),
        lambda: problem_of(forest, zones=[fg.Zone(name="z", path="lakes.gpkg")]),
        lambda: problem_of(forest, zones=[fg.Zone(name="z", column="shore", buffer=5)]),
        lambda: problem_of(forest, [fg.Goal(variable="old_core_area", direction="max")]),
        fg.solve(problem_of(forest)).plot,
    ):
        with pytest.raises(fg.InputError, match="table without geometry"):
            attempt()
    with pytest.raises(fg.InputError, match="Set temperature_sum"):
        fg.simulate(fg.read_stands(UNITS.assign(age=60, volume=150)))
    with pytest.raises(fg.InputError, match="does not for units 2, 4"):
        fg.read_stands(UNITS.assign(ha=[1, 0, 2, None]))


def test_a_rule_with_no_table_of_neighbours_is_questioned(said):
    plan = fg.solve(problem_of(fg.read_stands(UNITS), periods=1, rules=APART))
    assert plan.summary["harvest"].sum() == pytest.approx(200 * 18.5)
    assert "each unit stands alone for no_adjacent_fellings" in said.text


def test_zones_and_locks_hold():
    forest = fg.read_stands(UNITS, borders=PAIRS)
    zones = [fg.Zone(name="shore", column="shore", allow=[])]
    first = fg.solve(problem_of(forest, periods=1, rules=APART, zones=zones))
    assert (first.units["treatment_1"] != "none").tolist() == [False, True, False, False]
    units = first.units.assign(locked=[False, True, False, False], treatment_1="none")
    start = replace(first, units=units)
    again = fg.solve(problem_of(forest, periods=1, rules=APART, zones=zones, warm_start=start))
    assert (again.units["treatment_1"] != "none").tolist() == [False, False, True, False]


def fell_in_period_1(path, unit):
    units = pyogrio.read_dataframe(path, layer="units")
    units.loc[units["unit_id"] == unit, "treatment_1"] = "final_felling"
    pyogrio.write_dataframe(units, path, "units")


@pytest.mark.parametrize("way", ["graph", "file", "frame", "table"])
def test_check_uses_the_given_neighbours_of_a_reopened_plan(tmp_path, way):
    """In a row of three, only the two ends are said to be neighbours."""
    source, ends = tmp_path / "stands.gpkg", pd.DataFrame({"a": [1], "b": [3], "length": [50]})
    mature(squares(1, 3)).to_file(source)
    ends.to_csv(tmp_path / "n.csv", index=False)
    felling_table([1, 2, 3], 1, [300.0, 200, 100]).to_csv(tmp_path / "s.csv", index=False)
    listed = fg.read_stands(pd.DataFrame({"id": [1, 2, 3], "ha": 1.0}), borders=ends)
    forest = {
        "graph": lambda: fg.read_stands(source).with_graph(listed.graph),
        "file": lambda: fg.read_stands(source, borders=tmp_path / "n.csv"),
        "frame": lambda: fg.read_stands(source, borders=ends),
        "table": lambda: listed,
    }[way]()
    goals = [*HARVEST, fg.Goal(variable="cut_edge", direction="max", weight=0.01)]
    problem = fg.Problem(forest, fg.read_schedules(forest, tmp_path / "s.csv"), goals, rules=APART)
    plan = fg.solve(problem)
    assert (plan.units["treatment_1"] != "none").tolist() == [True, True, False]
    path = plan.to_geopackage(tmp_path / "plan.gpkg")
    assert fg.check(plan, problem).ok
    assert fg.check(path).ok
    assert fg.check(path).utility == (None if way == "table" else pytest.approx(plan.utility))
    fell_in_period_1(path, 3)
    for given in (problem, None):
        assert [breach.unit_ids for breach in fg.check(path, given).breaches] == [[1, 3]]
    source.unlink()
    assert [breach.unit_ids for breach in fg.check(path).breaches] == [[1, 3]]


def test_the_manuals_example_gives_tables_and_a_report(cli):
    page = (Path(__file__).parents[1] / "docs/no-geometry.md").read_text("utf-8")
    names = ["units.csv", "neighbours.csv", "schedules.csv", "plan.toml"]
    for name, text in zip(names, re.findall(r"(?s)```\w+\n(.*?)```", page), strict=True):
        Path(name).write_text(text)
    for _ in range(2):
        assert "3,360 m³" in cli("plan", "plan.toml", "-o", "out/p.gpkg", "--overwrite").out
        cli("units", "plan.toml", "-o", "u.gpkg", "--overwrite")
    written = {path.name for path in Path("out").iterdir()}
    assert written == {"p.gpkg", "p.html", "p_worklist.csv", "p_worklist.xlsx"}
    assert "<canvas" not in Path("out/p.html").read_text("utf-8")
    assert not any(kind for _, kind in pyogrio.list_layers("out/p.gpkg"))
    assert pd.read_csv("out/p_worklist.csv")["stands"].tolist() == [2, 1, 3]
    assert "breaks nothing" in cli("check", "out/p.gpkg").out
    assert len(fg.read_plan("out/p.gpkg").write("again/p.gpkg")) == 4
    cli("init", "plan.toml", "-o", "again.toml")
    assert "3,360 m³" in cli("plan", "again.toml", "-o", "q.gpkg", "--warm-start", "out/p.gpkg").out


def test_a_tradeoff_is_drawn_without_maps(tmp_path):
    problem = problem_of(fg.read_stands(UNITS, borders=PAIRS), rules=APART)
    fg.tradeoff(problem, "harvest", "volume", 2, folder=tmp_path, workers=1)
    assert pd.read_csv(tmp_path / "curve.csv")["harvest"].max() == pytest.approx(200 * 14.5)
    assert (tmp_path / "curve.png").stat().st_size > 10_000
