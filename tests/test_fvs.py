import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fvs_files import M3_HA, case, database, polygons, usual_cases
from pytest import approx
from typer.testing import CliRunner

import forestgis as fg
from forestgis import limits
from forestgis.cli import app

MOST = [fg.Goal(variable="harvest", direction="max")]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "FVSOut.db"


def read(path, horizon=None, forest=None, **options):
    return fg.read_fvs(forest or fg.read_stands(path), path, horizon, **options)


def of(schedules, label, column, unit=0):
    rows = schedules.to_frame()
    is_it = (rows["unit_id"] == schedules.unit_ids[unit]) & (rows["schedule"] == label)
    return rows[column][is_it].tolist()


def said(made):
    return " ".join(notice.text for notice in made.notices)


def sql(path, statement):
    with closing(sqlite3.connect(path)) as file:
        file.executescript(statement)


@pytest.mark.parametrize("layout", ["FVS_Summary", "FVS_Summary2"])
@pytest.mark.parametrize(
    ("ending", "spell"),
    [("", str), ("_East", str.lower), ("_Metric", str.upper), ("_East_Metric", str)],
)
def test_every_layout_gives_the_stock_after_the_cut(path, layout, ending, spell):
    schedules = read(database(path, usual_cases("007"), layout + ending, spell))
    factor = 1 if "Metric" in ending else M3_HA
    assert of(schedules, "CC", "harvest") == approx([0, 2500 * factor, 0])
    assert of(schedules, "CC", "volume") == approx(np.array([2500, 500, 1000]) * factor)
    assert of(schedules, "CC", "growth") == approx([500 * factor] * 3)
    assert of(schedules, "CC", "treatment") == ["none", "final_felling", "none"]
    assert of(schedules, "CC", "age") == [80, 10, 20]
    assert of(schedules, "THIN", "treatment") == ["thinning", "none", "none"]
    assert of(schedules, "THIN", "age") == [80, 90, 100]
    assert schedules.today == {"volume": approx([2000 * factor]), "age": [70]}
    assert [notice for notice in schedules.notices if notice.level == "warning"] == []


def test_a_case_in_two_tables_counts_once_and_other_variants_join_in(path):
    for table, stand in (("FVS_Summary2", "A"), ("FVS_Summary", "A"), ("FVS_Summary_East", "B")):
        database(path, usual_cases(stand), table)
    schedules = read(path, volume="tcuft")
    assert len(schedules) == 6
    assert of(schedules, "CC", "harvest", 1) == approx([0, 5000 * M3_HA, 0])


def test_repeated_prescriptions_get_names_of_their_own(path):
    cases = [case("A", "NONE"), case("A", "NONE", {2030: 1}), case("A", "NONE", {2040: 1})]
    assert read(database(path, cases)).names.tolist() == ["NONE", "NONE#2", "NONE#3"]


@pytest.mark.parametrize("seed", range(12))
def test_no_harvest_is_lost_or_doubled_whatever_the_cycles(path, seed):
    random, cases = np.random.default_rng(seed), []
    for stand in "ABC":
        inner = np.sort(random.choice(np.arange(2022, 2060), 5, replace=False)).tolist()
        years = (int(random.integers(2005, 2022)), *inner, 2060)
        cuts = {year: random.choice([0, 0.3, 1]) for year in years[:-1]}
        cases.append(case(stand, "X", cuts, years))
    horizon = fg.Horizon(period_length=seed + 1.5) if seed % 2 else None
    schedules = read(database(path, cases, "FVS_Summary2_Metric"), horizon)
    for unit, rows in enumerate(cases):
        period = (rows["Year"] - schedules.first_year) // schedules.horizon.period_length
        wanted = [rows["cut"][period == p].sum() for p in range(schedules.horizon.periods)]
        assert of(schedules, "X", "harvest", unit) == approx(wanted)
        assert sum(wanted) == approx(rows["cut"].sum())


def test_stock_is_interpolated_and_income_discounted_from_the_year_of_the_cut(path):
    cases = [case("A", "CC", {2030: 1}, years=(2014, 2030, 2040, 2050, 2060))]
    schedules = read(database(path, cases), price=2, regeneration_cost=400, interest=0.05)
    assert of(schedules, "CC", "volume") == approx(np.array([2500, 200, 700, 1200]) * M3_HA)
    acres, income = 1 / 0.40468564224, 2 * 2800 - 400
    assert of(schedules, "CC", "net_income") == approx([0, income * acres, 0, 0])
    npv = [0, income * acres / 1.05**16, 0, (2 * 1200 - 400) * acres / 1.05**40]
    assert of(schedules, "CC", "npv") == approx(npv)
    assert "interpolated" in said(schedules)
    assert "no plan can leave them alone" in said(schedules)
    by_board = read(path, prices={"BdFt": 400}, ending_value=False, interest=0)
    assert of(by_board, "CC", "npv") == approx([0, 400 * 14 * acres, 0, 0])
    assert of(by_board, "CC", "harvest_mbf") == approx([0, 14 * acres, 0, 0])


def test_cases_that_do_not_cover_the_horizon_are_left_out_aloud(path):
    database(path, [*usual_cases("A"), case("A", "SHORT", years=(2020, 2030))])
    assert "end before the last period: SHORT of stand A" in said(read(path))
    assert "SHORT" in read(path, fg.Horizon(periods=1)).names
    assert read(path, first_year=2030).names.tolist() == ["NONE", "CC"]
    with pytest.raises(fg.InputError, match="set periods = 3"):
        read(path, fg.Horizon(periods=4))


def test_settings_say_what_is_a_final_felling(path):
    database(path, [case("A", "SW", {2020: 0.2, 2030: 0.6})])
    assert of(read(path), "SW", "treatment")[:2] == ["thinning", "thinning"]
    for keys in ({"final_felling_share": 0.6}, {"final_felling_cases": ["sw"]}):
        assert of(read(path, **keys), "SW", "treatment")[:2] == ["thinning", "final_felling"]


def test_an_age_that_starts_at_zero_makes_no_opening_and_no_old_forest(path):
    database(path, [*usual_cases("A", age=0), *usual_cases("B", age=0)])
    assert "age" not in read(path).values
    forest = fg.read_stands(polygons(stand=["A", "B"], age=[90, None]))
    schedules = read(path, forest=forest)
    assert of(schedules, "CC", "age") == [100, 10, 20]
    assert of(schedules, "NONE", "age", 1) == [10, 20, 30]
    assert np.isnan(schedules.today["age"][1])


def test_an_age_that_fvs_resets_is_followed(path):
    rows = case("A", "SW", {2030: 0.6}).assign(Age=[70, 80, 10, 20])
    assert of(read(database(path, [rows])), "SW", "age") == [80, 10, 20]


@pytest.mark.parametrize(
    "ids", [["012", "007", "012"], [12, 7, 12], [12.0, 7.0, 12.0], ["12", " 7", "12"]]
)
def test_polygons_and_their_cells_share_stands_however_the_id_is_typed(path, ids):
    database(path, [case("007", "SEVEN"), case("012", "TWELVE"), case("099", "SPARE")])
    forest = fg.read_stands(polygons(fvs_id=ids))
    schedules = read(path, forest=forest)
    assert schedules.names.tolist() == ["TWELVE", "SEVEN", "TWELVE"]
    assert "lacks: 099" in said(schedules)
    cells = forest.to_squares(625)
    seven = read(path, forest=cells).names == "SEVEN"
    assert cells.area_ha[seven].sum() == approx(1, rel=0.15)


def test_a_polygon_that_fvs_lacks_is_refused_or_kept_uncut(path):
    database(path, usual_cases("A"))
    forest = fg.read_stands(polygons(stand=["A", "lake"]))
    with pytest.raises(fg.InputError, match=r"is lake.*unmatched"):
        read(path, forest=forest)
    plan = fg.solve(fg.Problem(forest, read(path, forest=forest, unmatched="uncut"), MOST))
    assert plan.units["schedule"].tolist() == ["CC", "not in FVS"]


def test_carbon_is_converted_and_counted_before_the_next_cut(path):
    database(path, [case("A", "CC", {2030: 1})])
    sql(
        path,
        "CREATE TABLE FVS_Carbon (CaseID, Year, Total_Stand_Carbon, Total_Removed_Carbon);"
        "INSERT INTO FVS_Carbon SELECT CaseID, Year, 10 + MCuFt / 100, (RmvCode = 2) * 25 "
        "FROM FVS_Summary2 WHERE RmvCode != 1",
    )
    assert of(read(path, carbon_unit="t/ha"), "CC", "carbon") == approx([35, 15, 20])
    assert of(read(path), "CC", "carbon")[0] == approx(35 * 2.2417, rel=1e-4)


@pytest.mark.parametrize(
    ("damage", "options", "message"),
    [
        ("DROP TABLE FVS_Summary2", {}, "has no FVS_Summary2"),
        ("DELETE FROM FVS_Summary2", {}, "has no rows"),
        ("DELETE FROM FVS_Summary2 WHERE Year > 2020", {}, "no year after 2020"),
        ("DELETE FROM FVS_Summary2 WHERE RmvCode = 1", {}, "none before it"),
        ("UPDATE FVS_Summary2 SET MCuFt = '***' WHERE Year = 2030", {}, "MCuFt is empty"),
        ("UPDATE FVS_Summary2 SET Year = 2030 WHERE Year = 2040", {}, "two different rows"),
        ("ALTER TABLE FVS_Summary2 DROP COLUMN Year", {}, "lacks Year"),
        ("UPDATE FVS_Summary2 SET StandID = ' '", {}, "no StandID"),
        ("", {"volume": "BdFt"}, "no fixed size"),
        ("", {"volume": "MCuM"}, "one of"),
        ("", {"prices": {"Logs": 1}}, "no volume 'Logs'"),
        ("", {"final_felling_cases": ["CCC"]}, "Did you mean 'CC'"),
    ],
)
def test_faults_are_refused_by_name(path, damage, options, message):
    sql(database(path, usual_cases("A")), damage)
    with pytest.raises(fg.InputError, match=message):
        read(path, **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("SET MCuFt = 3000 WHERE Year = 2020 AND CaseID LIKE '%-0'", "stands A do not begin"),
        ("SET Year = Year - 1 WHERE CaseID LIKE '%-0'", "stands A do not begin"),
        ("SET RMCuFt = 2 * RMCuFt WHERE StandID = 'B'", "more is cut than stands in stands B"),
        ("SET MCuFt = 0, RMCuFt = 0", "the volume is 0 in every year"),
        ("SET Year = Year + 10 WHERE StandID = 'B'", "neither grows nor can be cut"),
    ],
)
def test_runs_that_would_mislead_are_questioned(path, change, message):
    database(path, [*usual_cases("A"), *usual_cases("B")])
    assert message not in said(read(path))
    sql(path, f"UPDATE FVS_Summary2 {change}")
    assert any(message in n.text for n in read(path).notices if n.level == "warning")


def test_other_files_and_huge_tables_are_refused(path, monkeypatch):
    forest = fg.read_stands(database(path, usual_cases("A")))
    monkeypatch.setattr(limits, "FVS_ROWS", 5)
    with pytest.raises(fg.InputError, match="the limit is 5"):
        read(path, forest=forest)
    path.write_text("FVS's text output " * 50)
    with pytest.raises(fg.InputError, match="cannot be read as an SQLite"):
        read(path, forest=forest)


def test_a_database_that_is_being_written_is_read_as_last_saved(path):
    with closing(sqlite3.connect(database(path, usual_cases("A")))) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        writer.execute("DELETE FROM FVS_Summary2")
        schedules = read(path)
    assert len(schedules) == 3
    assert "seems to be open" in said(schedules)


@pytest.mark.parametrize("has_map", [True, False])
def test_init_writes_a_plan_that_passes_check_and_starts_another(path, monkeypatch, has_map):
    monkeypatch.chdir(path.parent)
    database(path, [*usual_cases("007"), *usual_cases("012")])
    if has_map:
        polygons(name=["a", "b"]).to_file("lakes.gpkg")
        polygons(StandID=[7, 12, 12, 55]).to_file("stands.shp")
    plan = "plan plan.toml --no-maps -o"
    for command in (
        "init FVSOut.db",
        f"{plan} a.gpkg",
        "check a.gpkg",
        f"{plan} b.gpkg --warm-start a.gpkg",
    ):
        result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
    written = tomllib.loads(Path("plan.toml").read_text("utf-8"))
    assert written["output"]["units"] == "us"
    assert written["input"].get("path") == ("stands.shp" if has_map else None)
    made = fg.read_plan("b.gpkg")
    assert made.summary["first_year"].tolist() == [2020, 2030, 2040]
    assert made.units["area_ha"].sum() == approx(4 if has_map else 20 * 0.404686, rel=0.01)


@pytest.mark.parametrize(
    ("name", "table", "unit", "stand"),
    [
        ("FVSOut.db", "FVS_Summary2", "CuFt", "01160805020003"),
        ("FVS-BC.Stand.Structure.Out.db", "FVS_Summary_Metric", "CuM", "251"),
        ("FVSOutHardwood.db", "FVS_Summary_East_Metric", "CuM", "Hardwood"),
    ],
)
def test_real_databases_plan_and_agree_with_plain_sql(shared, tmp_path, name, table, unit, stand):
    path = shared / "data/fvs" / name
    forest = fg.read_stands(path)
    schedules = fg.read_fvs(forest, path)
    plan = fg.solve(fg.Problem(forest, schedules, MOST))
    mine = plan.units.set_index("unit_id").loc[stand]
    query = (
        f"SELECT Year, max(M{unit}), sum(RM{unit}) FROM {table} s JOIN FVS_Cases USING (CaseID) "
        "WHERE s.StandID = ? AND MgmtID = ? GROUP BY Year"
    )
    with closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as file:
        year, stock, cut = np.array(file.execute(query, (stand, mine["schedule"])).fetchall()).T
    factor, length = M3_HA if unit == "CuFt" else 1, schedules.horizon.period_length
    periods = range(schedules.horizon.periods)
    wanted = [cut[(year - year[0]) // length == p].sum() * factor for p in periods]
    assert [mine[f"harvest_{p + 1}"] for p in periods] == approx(wanted, abs=0.01)
    assert sum(wanted) == approx(cut.sum() * factor)
    assert sum(wanted) > 0
    assert mine["start_volume"] == approx(stock[0] * factor, abs=0.01)
    plan.write(tmp_path / "plan.gpkg", maps=False)
    assert fg.check(tmp_path / "plan.gpkg").ok
    work = pd.read_csv(tmp_path / "plan_worklist.csv")
    assert work["harvest_m3"].sum() == approx(plan.summary["harvest"].sum(), abs=len(work))
