"""Schedules and plans from Woodstock models, against hand calculation and ws3's answers."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from woodstock_models import SMALL, Drawn, courses, schedules_of, written

import forestgis as fg
from forestgis import limits
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import solve_model

MOST = [fg.Goal(variable="harvest", direction="max")]
ONLY_CUT = "*ACTION cut Y\n*OPERABLE cut\n? ? _AGE >= 4\n"


def said(schedules):
    return " ".join(notice.text for notice in schedules.notices)


def test_a_cut_yields_the_starting_class_and_a_thinning_the_fall(tmp_path):
    schedules = schedules_of(written(tmp_path))
    assert courses(schedules, 0, "harvest", "volume") == [
        (0, 0, 120, 150),
        (0, 120, 120, 0),
        (30, 0, 90, 130),
        (30, 90, 90, 0),
    ]
    assert courses(schedules, 0, "harvest_saw") == courses(schedules, 0)
    assert courses(schedules, 1, "harvest_pulp", "age")[-1] == (50, 0, 10, 20)
    assert "optimise" in said(schedules)


def test_the_parts_of_a_split_target_are_treated_on_their_own(tmp_path):
    trn = "*CASE cut\n*SOURCE ? ?\n*TARGET pine planted 25 _AGE 3\n*TARGET fir ? 75 _AGE 3\n"
    schedules = schedules_of(written(tmp_path, act=ONLY_CUT, trn=trn))
    pine, fir = 0.25 * 120, 0.75 * 190
    assert courses(schedules, 1)[2:] == [(250, 0), (250, pine), (250, fir), (250, pine + fir)]
    assert "split a unit" in said(schedules)


def test_planting_may_follow_felling_at_once_and_is_paid_for(tmp_path):
    act = ONLY_CUT + "*ACTION plant Y\n*OPERABLE plant\nfir ? _AGE = 0\n"
    path = written(tmp_path, act=act, trn="*CASE plant\n*SOURCE ? ?\n*TARGET pine planted 100")
    horizon = fg.Horizon(periods=1, period_length=4)
    schedules = schedules_of(path, horizon, price=2, costs={"Plant": 80}, interest=0.1)
    assert courses(schedules, 1, "plant_ha", "net_income", "npv") == [
        (0, 0, round(500 / 1.1**4, 6)),
        (0, 500, round(500 / 1.1**2 + 20 / 1.1**4, 6)),
        (1, 420, round(420 / 1.1**2, 6)),
    ]


def test_arithmetic_constants_period_yields_and_source_ranges(tmp_path):
    yld = SMALL["yld"] + "x _EQUATION(-2^2 + _DIVIDE(vol, #two) * _SUBTRACT(k, 1) - 6/3/2)\n"
    trn = "*CASE cut\n*SOURCE ? ? @AGE(6.._MAXAGE)\n*TARGET pine ? 100\n"
    path = written(tmp_path, yld=yld + "*YT ? ?\nk 1 2 3", con="two 2", act=ONLY_CUT, trn=trn)
    assert courses(schedules_of(path), 1, "harvest_x", "volume") == [
        (0, 0, 250, 250),
        (0, 245, 250, 0),
        (120, 0, 10, 70),
    ]


def test_a_model_in_years_is_questioned_and_then_read_as_told(tmp_path):
    act = "ACTIONS\n" + ONLY_CUT.replace("4", "60")
    path = written(tmp_path, are="*A pine wild 55 1", act=act, trn="", lif="")
    with pytest.raises(fg.InputError, match="550 years"):
        schedules_of(path)
    assert "far beyond" in said(schedules_of(path, model_ages="years"))
    schedules = schedules_of(path, model_ages="years", yield_ages="periods")
    assert courses(schedules, 0, "harvest", "age") == [(0, 0, 65, 75), (0, 150, 65, 10)]


def test_only_a_block_that_can_never_hold_is_questioned(tmp_path):
    assert "earlier line" not in said(schedules_of(written(tmp_path)))
    hidden = written(tmp_path, yld=SMALL["yld"] + "*Y pine wild\nsaw 1 999")
    assert "same strata as m.yld, line 12" in said(schedules_of(hidden))


def test_acres_and_cubic_feet_become_hectares_and_cubic_metres(tmp_path):
    (tmp_path / "plan.toml").write_text(
        '[woodstock]\npath = "m.pri"\narea_unit = "acre"\nvolume_unit = "ft3"\n'
        '[[goal]]\nvariable = "harvest"\ndirection = "max"\n'
    )
    written(tmp_path)
    plan = fg.solve(fg.read_problem(tmp_path / "plan.toml"), "mip")
    assert plan.summary["harvest"].sum() == pytest.approx((1200 + 4.5 * 250) * 0.3048**3)


def test_too_many_schedules_are_refused_with_remedies_that_work(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WOODSTOCK_SCHEDULES", 300)
    path = written(tmp_path, act=ONLY_CUT.replace("4", "1"), trn="", run="*LENGTH 20")
    # Any of the periods may have a cut: 2⁸ = 256, and 1 + 20 + 190 ways to cut at most twice.
    with pytest.raises(fg.InputError, match=r"max_actions = 2 under.*periods = 8 under"):
        schedules_of(path)
    assert len(courses(schedules_of(path, fg.Horizon(periods=8)), 0)) == 256
    schedules = schedules_of(path, max_actions=2)
    assert len(courses(schedules, 0)) == 1 + 20 + 190
    assert "The bound holds only" in said(schedules)


@pytest.mark.parametrize("seed", [1, 3, 4, 5, 6])
def test_merging_keeps_one_real_schedule_for_each_outcome(tmp_path, monkeypatch, seed):
    path = written(tmp_path, **Drawn(seed).sections())
    options = {"volume": "vol", "actions": {"do0": "final_felling", "do1": "none"}}
    every = schedules_of(path, **options)
    monkeypatch.setattr(limits, "SCHEDULES_PER_UNIT", 0)
    few = schedules_of(path, distinct_by=["harvest"], **options)
    assert len(few) < len(every)
    for unit in range(len(every.unit_ids)):
        outcomes = "harvest", "do0_ha"
        assert courses(few, unit, *outcomes) == sorted(set(courses(every, unit, *outcomes)))
        assert set(courses(few, unit, *few.values)) <= set(courses(every, unit, *few.values))
        assert not few.values["do1_ha"][few.starts[unit]].any()  # no needless action


def test_a_plan_file_merges_by_its_own_aims_and_refuses_others(tmp_path, monkeypatch):
    replanting = "*ACTION plant Y\n*OPERABLE plant\n? ? _AGE <= 2\n"
    written(tmp_path, act=ONLY_CUT + replanting, trn="", run="*LENGTH 6")
    (tmp_path / "plan.toml").write_text(
        '[woodstock]\npath = "m.pri"\n[[goal]]\nvariable = "harvest"\ndirection = "max"\n'
        '[[constraint]]\nvariable = "old_area"\nperiod = 5\nmin = 4\n'
    )
    every = fg.read_problem(tmp_path / "plan.toml")
    monkeypatch.setattr(limits, "SCHEDULES_PER_UNIT", 5)
    few = fg.read_problem(tmp_path / "plan.toml")
    assert len(few.schedules) < len(every.schedules)
    assert "the same harvest, age of period 5," in said(few)
    harvests = [fg.solve(problem).summary["harvest"].sum() for problem in (few, every)]
    assert harvests[0] == pytest.approx(harvests[1])
    with pytest.raises(fg.InputError, match=r"only in volume.*distinct_by"):
        few.with_aims([fg.Goal(variable="volume", direction="max")])


def test_polygons_and_their_cells_start_in_the_strata_that_they_name(tmp_path):
    columns = {"THEME1": ["Pine", "FIR"], "THEME2": "wild", "age": [39, 50]}
    shapes = [shapely.box(500_000 + x, 7e6, 500_100 + x, 7e6 + 100) for x in (0, 100)]
    stands = fg.read_stands(gpd.GeoDataFrame(columns, geometry=shapes, crs=3067))
    path = written(tmp_path)
    for forest in (stands, stands.to_squares(2500)):
        plan = fg.solve(fg.Problem(forest, fg.read_woodstock(forest, path), MOST), "mip")
        assert plan.summary["harvest"].sum() == pytest.approx(120 + 250, rel=1e-3)
    assert max(courses(fg.read_woodstock(stands, path, age_rounding="nearest"), 0)) == (120, 0)
    with pytest.raises(fg.InputError, match=r"'THEME2' gives wild.*theme 1"):
        fg.read_woodstock(stands, path, themes=["THEME2", "THEME1"])


def test_a_plan_passes_its_check_and_a_changed_section_shows(tmp_path):
    path = written(tmp_path / "model")
    problem = fg.Problem(fg.read_stands(path), schedules_of(path), MOST)
    stored = fg.solve(problem, "mip").to_geopackage(tmp_path / "plan.gpkg")
    assert fg.check(stored).ok
    before = fg.read_plan(stored).run["checksums"]
    path.with_suffix(".lif").write_text("? ? 31")
    after = fg.solve(problem, "mip").run["checksums"]
    assert [name for name in after if after[name] != before[name]] == ["m.lif"]


def test_the_british_columbian_strata_give_the_answers_of_ws3(shared):
    path = shared / "data/woodstock_bc"
    forest, schedules = fg.read_stands(path), schedules_of(path, volume="totvol")
    free = fg.solve(fg.Problem(forest, schedules, MOST), "mip")
    assert free.summary["harvest"].sum() == pytest.approx(259_002.8, abs=0.05)
    even = [fg.Constraint(variable="harvest", even_flow=0.05, flow_from="first")]
    model = fg.Problem(forest, schedules, MOST, constraints=even).model
    bound, worth = solve_model(model, Solver(method="lp"), None).bound, model.utilities[0]
    assert np.interp(bound, worth.y, worth.x) == pytest.approx(227_949.9, abs=0.05)
