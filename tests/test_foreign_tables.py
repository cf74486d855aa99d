"""Schedule and yield tables in other programs' units, timing and layouts."""

import gzip
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from forests import squares, stands

import forestgis as fg
from forestgis import limits
from forestgis.schedules.balance import question_balance
from forestgis.schedules.measures import measure_named


@pytest.fixture(scope="module")
def forest():
    return fg.read_stands(stands(squares(1, 2), stand_id=[1, 2], age=50, curve="pine", plot="a"))


def runs(growth=20.0, periods=4):
    """Each stand has 200 m³/ha, and is left, or loses 150 in one period."""
    rows = []
    for unit in (1, 2):
        for when in range(periods + 1):
            volume = 200.0
            for period in range(1, periods + 1):
                harvest = 150.0 * (period == when)
                before, volume = volume, volume - harvest + growth
                kind = "final_felling" if harvest else "none"
                rows.append((unit, when, period, kind, harvest, volume, before))
    return pd.DataFrame(rows, columns="unit_id schedule period treatment harvest volume b".split())


def before_cut(table):
    return table.assign(volume=table["b"]).drop(columns="b")


def doubts(schedules):
    return " ".join(notice.text for notice in schedules.notices if notice.level == "warning")


def in_database(path, **tables):
    with closing(sqlite3.connect(path)) as database:
        for name, table in tables.items():
            table.to_sql(name, database, index=False)
    return path


@pytest.mark.parametrize(
    ("unit", "factor", "yearly"),
    [
        ("ft³/acre", 0.069972, False),
        ("sq ft per acre", 0.229568, False),
        ("per acre per year", 2.47105, True),
        ("short tons/ac", 2.2417, False),
        ("m3/daa/yr", 10, True),
    ],
)
def test_named_units(unit, factor, yearly):
    assert measure_named(unit, "x")[:2] == (pytest.approx(factor, rel=1e-4), yearly)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"units": {"harvest": "bdft/acre"}}, "board feet"),
        ({"units": {"harvest": "cords/acre"}}, "unknown unit"),
        ({"units": {"harvest": "ft3"}}, "with no area"),
        ({"scale": {"harvst": 2}}, "scale names 'harvst'"),
        ({"where": {"schedule": [0, 9]}}, "no row has schedule = 9"),
        ({"period_labels": [1, 7]}, "no rows of period 7"),
        ({"start_row": {"period": 1}}, "differ in volume"),
        ({"felling_flag": "harvest"}, "yes or no"),
        ({"stand_column": "plot"}, "no schedules for a"),
        ({"price": {"sawlog": 5}}, "no 'sawlog' to be priced"),
    ],
)
def test_wrong_settings_are_refused(forest, options, words):
    with pytest.raises(fg.InputError, match=words):
        fg.read_schedules(forest, runs(), **options)


def test_summed_columns_hide_no_missing_value_and_share_one_unit(forest):
    table = runs().assign(logs=5.0, pulp=7.0)
    options = {"columns": {"net_income": ["logs", "pulp"]}}
    doubled = fg.read_schedules(forest, table, scale={"logs": 2, "pulp": 2}, **options)
    assert (doubled.values["net_income"] == 24).all()
    assert "whole sum" not in doubts(doubled)
    assert "whole sum" in doubts(fg.read_schedules(forest, table, scale={"logs": 2}, **options))
    table.loc[0, "pulp"] = -9999
    with pytest.raises(fg.InputError, match="'net_income' is empty"):
        fg.read_schedules(forest, table, **options)


def test_periods_in_words_are_asked_for_in_order(forest):
    table = runs(periods=2)
    table["period"] = table["period"].rank(method="dense").map({1: "now", 2: "later"})
    with pytest.raises(fg.InputError, match=r"but now, later. List them .* period_labels"):
        fg.read_schedules(forest, table)
    schedules = fg.read_schedules(forest, table, period_labels=["now", "later"])
    assert schedules.to_frame().equals(fg.read_schedules(forest, runs(periods=2)).to_frame())


def test_board_feet_take_the_users_factor(forest):
    options = {"units": {"harvest": "mbf/acre"}, "scale": {"harvest": 0.4}}
    harvest = fg.read_schedules(forest, runs(), **options).values["harvest"]
    assert harvest.max() == pytest.approx(150 * 0.4 / 0.404686, rel=1e-5)


@pytest.mark.parametrize(("growth", "periods"), [(0, 4), (20, 1), (20, 4), (180, 4), (500, 3)])
def test_a_right_table_is_not_questioned(forest, growth, periods):
    assert "fall" not in doubts(fg.read_schedules(forest, runs(growth, periods)))


def test_nor_is_our_own_simulator(sample_problem, said):
    question_balance(sample_problem.schedules, "ours")
    assert "ours" not in said.text


@pytest.mark.parametrize("periods", [1, 2, 4])
def test_stocks_before_the_cut_are_noticed(forest, periods):
    table = before_cut(runs(periods=periods))
    assert 'stocks = "before_cut"' in doubts(fg.read_schedules(forest, table))


def test_stocks_before_the_cut_are_moved_and_the_last_cut_is_kept(forest):
    schedules = fg.read_schedules(forest, before_cut(runs()), stocks="before_cut")
    right = runs()["volume"].to_numpy().reshape(-1, 4)
    assert schedules.values["volume"] == pytest.approx(right - [0, 0, 0, 20])
    assert (list(schedules.today["volume"]), doubts(schedules)) == ([200, 200], "")


@pytest.mark.parametrize(
    "options", [{"period_labels": [1, 2, 3]}, {"horizon": fg.Horizon(periods=3)}]
)
def test_a_later_row_ends_the_last_period(forest, options):
    schedules = fg.read_schedules(forest, before_cut(runs()), stocks="before_cut", **options)
    right = runs()["volume"].to_numpy().reshape(-1, 4)
    assert schedules.values["volume"] == pytest.approx(right[:, :3])


def test_a_yearly_harvest_is_noticed_and_mended(forest):
    table = runs().assign(
        harvest=lambda t: t["harvest"] / 5, period=lambda t: 2020 + 5 * t["period"]
    )
    assert 'harvest = "per year"' in doubts(fg.read_schedules(forest, table))
    mended = fg.read_schedules(forest, table, units={"harvest": "per year"})
    assert (mended.values["harvest"].max(), doubts(mended)) == (150, "")


def test_a_harvest_with_an_empty_code_is_noticed_and_mended(forest):
    table = runs().assign(treatment=np.nan)
    assert "treatment_from" in doubts(fg.read_schedules(forest, table))
    mended = fg.read_schedules(forest, table, treatment_from="harvest", felling_share=0.6)
    assert mended.treatment.max(axis=1)[:5].tolist() == [0, 2, 2, 1, 1]  # of 220, 240, 260, 280


@pytest.mark.parametrize("wide", [False, True])
def test_cuts_between_chosen_periods_are_not_lost_in_silence(forest, wide):
    table = runs().drop(columns="b")
    if wide:
        table = table.pivot(index=["unit_id", "schedule"], columns="period")
        table = table.set_axis([f"{name}_{p}" for name, p in table], axis=1).reset_index()
    assert doubts(fg.read_schedules(forest, table, period_labels=[1, 2])) == ""
    schedules = fg.read_schedules(forest, table, period_labels=[1, 3])
    assert "periods 2 are left out, but have cuts" in doubts(schedules)
    assert schedules.values["volume"][0].tolist() == [220, 260]


def test_a_starting_row_outlasts_a_choice_of_schedules(forest, tmp_path):
    start = pd.DataFrame({"unit_id": [1, 2], "schedule": 99, "period": 0, "volume": [200, 210]})
    table = pd.concat([runs(), start])
    for source in (table, in_database(tmp_path / "runs.db", runs=table)):
        with pytest.raises(fg.InputError, match="start_row"):
            fg.read_schedules(forest, source)
        options = {"start_row": {"period": 0}, "where": {"schedule": [0, 2]}}
        schedules = fg.read_schedules(forest, source, **options)
        assert (list(schedules.names), list(schedules.today["volume"])) == ([0, 2] * 2, [200, 210])


def test_stands_share_schedules_by_a_key_of_two_columns():
    forest = fg.read_stands(stands(squares(1, 3), zone=["n", "s", "n"], site=[2, 1, 2]))
    table = runs().assign(z=lambda t: t["unit_id"].map({1: "s", 2: "n"}), b=lambda t: t["unit_id"])
    table = table.rename(columns={"unit_id": "s"})
    options = {"stand_column": ["zone", "site"], "columns": {"unit_id": ["z", "s"]}}
    schedules = fg.read_schedules(forest, table, **options)
    assert schedules.values["b"][::5, 0].tolist() == [2, 1, 2]


def test_an_fvs_export_is_never_read_in_silence(forest):
    table = before_cut(runs()).rename(columns={"volume": "MCuFt", "harvest": "RMCuFt"})
    columns = {"volume": "MCuFt", "harvest": "RMCuFt"}
    assert "[fvs]" in doubts(fg.read_schedules(forest, table, columns=columns))
    with pytest.raises(fg.InputError, match=r"US units.*\[fvs\]"):
        fg.read_schedules(forest, table.assign(MCuFt=table["MCuFt"] * 14), columns=columns)
    with pytest.raises(fg.InputError, match=r"repeats.*RmvCode.*\[fvs\]"):
        fg.read_schedules(forest, pd.concat([runs().assign(RmvCode=n) for n in (1, 2)]))


def test_where_finds_values_that_are_padded_with_spaces(forest, tmp_path):
    padded = runs().assign(site=lambda rows: np.where(rows["period"] == 1, " 2 ", "2"))
    path = in_database(tmp_path / "padded.db", runs=padded)
    found = fg.read_schedules(forest, path, where={"site": 2})
    assert len(found.to_frame()) == len(padded)


def test_a_database_says_what_it_has_and_is_left_as_it_was(forest, tmp_path):
    path = in_database(tmp_path / "a b#.db", runs=runs().assign(site="2"), notes=runs())
    before = path.read_bytes()
    with pytest.raises(fg.InputError, match=r"tables notes, runs.*table ="):
        fg.read_schedules(forest, path)
    with pytest.raises(fg.InputError, match=r"no row has site = 3. It has 2"):
        fg.read_schedules(forest, path, table="runs", where={"site": 3})
    assert len(fg.read_schedules(forest, path, table="RUNS", where={"site": 2})) == 10
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_damaged_and_oversized_databases_are_refused(forest, tmp_path, monkeypatch):
    whole = in_database(tmp_path / "runs.db", runs=runs()).read_bytes()
    for name, data in (("a.db", whole[:200]), ("b.db.gz", gzip.compress(whole)[:-40])):
        (tmp_path / name).write_bytes(data)
        with pytest.raises(fg.InputError, match="Copy it again"):
            fg.read_schedules(forest, tmp_path / name)
    (tmp_path / "c.gz").write_bytes(gzip.compress(whole))
    monkeypatch.setattr(limits, "UNZIPPED_BYTES", 1000)
    with pytest.raises(fg.InputError, match="the limit is 1,000"):
        fg.read_schedules(forest, tmp_path / "c.gz")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("age,pine,spruce\n40,100,\n60,,9\n80,300,12\n", {}),
        ("curve;40;60;80\npine;100;;300\nspruce;;9;12\n", {}),
        ("type,site_1,age_4,age_8\npine,3,100,300\n", {"scale": {"age": 10}}),
        ("age,pine\n40,1429.13\n80,4287.4\n", {"units": {"volume": "ft3/acre"}}),
    ],
)
def test_yield_tables_by_curve_or_by_age(forest, tmp_path, text, options):
    (tmp_path / "yields.csv").write_text(text)
    schedules = fg.read_yield_curves(
        forest, tmp_path / "yields.csv", min_felling_age=200, **options
    )
    assert schedules.values["volume"][0] == pytest.approx([200, 250, 300], rel=1e-4)


def test_a_bar_that_differs_between_a_units_rows_is_refused(tmp_path):
    runs().assign(ha=2, protected=lambda t: t["period"] == 1).to_csv(tmp_path / "a.csv")
    with pytest.raises(fg.InputError, match="protected may bar cutting"):
        fg.read_stands(tmp_path / "a.csv")
