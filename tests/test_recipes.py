"""The manual's recipes, on made-up files of each layout and on the real ones."""

import gzip
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from forests import squares, stands

import forestgis as fg

PAGE = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text("utf-8")
SIMO, SIMO_WIDE, ECOTRUST, HEUREKA = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
FT3_PER_ACRE = 0.0699725
MOST_WOOD = '[[goal]]\nvariable = "harvest"\ndirection = "max"\n[output]\nmaps = false\n'


def problem_of(recipe, folder):
    (folder / "plan.toml").write_text(recipe + MOST_WOOD, "utf-8")
    return fg.read_problem(folder / "plan.toml")


def rows_of(problem, unit, schedule):
    table = problem.schedules.to_frame()
    return table[(table["unit_id"] == unit) & (table["schedule"] == schedule)]


def doubts(problem):
    return [notice.text for notice in problem.schedules.notices if notice.level == "warning"]


def test_simo_long(tmp_path):
    rows = [
        (2016, "initial_state", 200, 0, 0, 60, 0),
        (2021, "SA", 220, 4, 0, 65, 0),
        (2026, "SA", 240, 4, 0, 70, 0),
        (2021, "BAU", 150, 4, 14, 65, 0),
        (2026, "BAU", 0, 4, 34, 0, 1),
    ]
    one = pd.DataFrame(rows, columns="year regime V i_Vm3 Harvested_V Age clearcut".split())
    both = [
        one.assign(id=n, represented_area_by_NFIplot=n, V_total_deadwood=3, protection="commercial")
        for n in (4, 6)
    ]
    pd.concat(both, ignore_index=True).to_parquet(tmp_path / "schedules.parquet")
    problem = problem_of(SIMO, tmp_path)
    cut = rows_of(problem, 6, "BAU")
    assert list(cut["harvest"]) == [70, 170]
    assert list(cut["treatment"]) == ["thinning", "final_felling"]
    assert list(problem.forest.area_ha) == [4, 6]
    assert list(problem.schedules.today["volume"]) == [200, 200]
    assert doubts(problem) == []


def test_simo_wide(tmp_path):
    table = pd.DataFrame({"Stand": [1, 1], "Schedule": [1, 2], "PV_timber": 9, "PV_land": 2})
    for period, each in ((1, 10), (2, 30)):
        table[f"P{period}_Income"] = [0, 100 * each]
        for part in (f"{s}_{a}" for s in ("Pine", "Spruce", "Birch") for a in ("saw", "pulp")):
            table[f"P{period}_{part}"] = [0, each]
    table.to_csv(tmp_path / "schedules.dat", sep="\t", index=False)
    (tmp_path / "areas.csv").write_text("stand,ha\n1,2.5\n")
    cut = rows_of(problem_of(SIMO_WIDE, tmp_path), 1, 2)
    assert cut[["harvest", "sawlog", "net_income"]].to_numpy().tolist() == [
        [60, 30, 1000],
        [180, 90, 3000],
    ]
    assert list(cut["treatment"]) == ["thinning", "final_felling"]


def test_ecotrust(tmp_path):
    rows = [
        (1, 0, 2013, 0, 0, 4000, 50),
        (1, 0, 2018, 0, 0, 4400, 55),
        (1, 0, 2023, None, 0, 4800, 60),
        (2, 5, 2013, 0, 0, 4000, 50),
        (2, 5, 2018, 3, 4400, 4400, 55),
        (2, 5, 2023, None, 0, 100, 5),
    ]
    names = "rx offset year CUT_TYPE removed_merch_ft3 start_merch_ft3 age".split()
    one = pd.DataFrame(rows, columns=names).assign(var="PN", climate="NoClimate", DEFOL=None)
    table = pd.concat([one.assign(cond=cond, site=site) for cond in (7, 8) for site in (1, 2)])
    with closing(sqlite3.connect(tmp_path / "data.db")) as database:
        table.to_sql("trees_fvsaggregate", database, index=False)
    (tmp_path / "data.db.gz").write_bytes(gzip.compress((tmp_path / "data.db").read_bytes()))
    (tmp_path / "map").mkdir()
    stands(squares(1, 3), condid=[7] * 3).to_file(tmp_path / "map" / "stands.shp")
    shutil.make_archive(tmp_path / "test_stands_condid", "zip", tmp_path / "map")
    problem = problem_of(ECOTRUST, tmp_path)
    cut = rows_of(problem, problem.forest.ids[2], "2_5")
    assert list(cut["volume"] / FT3_PER_ACRE) == pytest.approx([4400, 100], rel=1e-5)
    assert list(cut["treatment"]) == ["none", "final_felling"]
    income = 50 * 4400 * FT3_PER_ACRE - 1000
    assert list(cut["npv"]) == pytest.approx([0, income / 1.03**5], rel=1e-5)
    assert doubts(problem) == []


def test_heureka(tmp_path):
    (tmp_path / "heureka.csv").write_text(
        "Description;RepresentedArea;ControlCategoryName;AlternativeNo;Period;Age;StandingVolume;"
        "SumVolumeCutTotal;SumTimberVolumeTotal;SumPulpVolumeTotal\n"
        "A 1;2,5;Initial state;0;0;70;190;0;0;0\n"
        "A 1;2,5;Free;1;1;72;200;0;0;0\nA 1;2,5;Free;1;2;77;220;0;0;0\n"
        "A 1;2,5;Even;1;1;72;200;60,5;20;35\nA 1;2,5;Even;1;2;77;160;150;100;40\n"
    )
    problem = problem_of(HEUREKA, tmp_path)
    cut = rows_of(problem, "A 1", "Even_1")
    assert list(cut["treatment"]) == ["thinning", "final_felling"]
    assert list(cut["volume"]) == pytest.approx([160, 10])
    assert list(cut["age"]) == [77, 5]
    assert list(problem.schedules.today["volume"]) == [190]
    assert doubts(problem) == []


def real_problem(recipe, source, folder):
    return problem_of(recipe.replace('path = "', f'path = "{source.as_posix()}/'), folder)


def assert_the_work_list_has_the_summarys_volume(problem, folder):
    plan = fg.solve(problem, time_limit=5)
    plan.write(folder / "plan.gpkg", maps=False)
    work = pd.read_csv(next(folder.glob("*work*.csv")), encoding="utf-8-sig")
    listed = work["harvest_m3"].sum()
    assert listed == pytest.approx(plan.summary["harvest"].sum(), rel=1e-4)
    assert listed > 0


def test_the_oregon_digest_agrees_with_sql(shared, tmp_path):
    source = shared / "data" / "fvs_oregon"
    problem = real_problem(
        ECOTRUST.replace('"fid"', '"fid"\ncolumns.protected = ""'), source, tmp_path
    )
    (tmp_path / "data.db").write_bytes(gzip.decompress((source / "data.db.gz").read_bytes()))
    with closing(sqlite3.connect(tmp_path / "data.db")) as database:
        query = (
            "SELECT start_merch_ft3, removed_merch_ft3 FROM trees_fvsaggregate "
            'WHERE cond = 34157 AND rx = 11 AND "offset" = 5 ORDER BY year'
        )
        stock, removed = np.array(database.execute(query).fetchall()).T * FT3_PER_ACRE
    stand = problem.forest.ids[problem.forest.units["condid"] == 34157][0]
    cut = rows_of(problem, stand, "11_5")
    assert list(cut["volume"]) == pytest.approx(stock[1:], rel=1e-5)
    assert list(cut["harvest"]) == pytest.approx(removed[:-1], rel=1e-5)
    assert problem.forest.area_ha.sum() == pytest.approx(95, abs=1)
    assert [text for text in doubts(problem) if "very high" not in text] == []
    assert_the_work_list_has_the_summarys_volume(problem, tmp_path)


def test_the_simo_extract_agrees_with_pandas(shared, tmp_path):
    source = shared / "data" / "simo"
    problem = real_problem(SIMO, source, tmp_path)
    raw = pd.read_parquet(source / "schedules.parquet").query("id == 99041907 and regime == 'BAU'")
    cut = rows_of(problem, 99041907, "BAU")
    assert list(cut["harvest"]) == pytest.approx(list(raw["Harvested_V"] * 5))
    assert list(cut["volume"]) == list(raw["V"])
    assert list(cut["treatment"] == "final_felling") == list(raw["clearcut"] == 1)
    assert (len(problem.forest), doubts(problem)) == (302, [])
    assert_the_work_list_has_the_summarys_volume(problem, tmp_path)
