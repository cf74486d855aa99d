"""Districts planned together, against one problem, HiGHS and a recount of the written plans."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, milp
from test_cluster import cluster  # noqa: F401

import forestgis as fg
from forestgis import progress

NAMES = ["east", "mid", "west"]
QUICK = {"workers": 1, "output": {"maps": False}}
ENDING = 14_000
NPV = '[[goal]]\nvariable = "npv"\ndirection = "max"\n'
FLOW = '[[constraint]]\nvariable = "harvest"\neven_flow = 0.1\n'
STOCK = '[[constraint]]\nvariable = "volume"\nperiod = "last"\nmin = {}\n'
LIMITS = NPV + FLOW + STOCK.format(ENDING)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Three estates that do not touch, in a file each and all in one."""
    folder, frames = tmp_path_factory.mktemp("region"), []
    for number, (name, count) in enumerate(zip(NAMES, (60, 35, 5), strict=True)):
        units = fg.synthetic_forest(count, "stands", seed=number).units
        units = units.assign(estate=name, geometry=units.translate(2_000 * number))
        units["unit_id"] = np.arange(count) + 100 * number + 1
        units["wet"] = (units.index % 3 == 0) & (name != "west")
        units.to_file(folder / f"{name}.gpkg")
        frames.append(units)
    pd.concat(frames).to_file(folder / "all.gpkg")
    return folder


def plan_file(folder, text, data=None, name="shared"):
    where = f"path = '{data}'\n" if data else ""
    (folder / f"{name}.toml").write_text(f"[input]\n{where}temperature_sum = 1200\n{text}")
    return folder / f"{name}.toml"


def estates(data):
    return [data / f"{name}.gpkg" for name in NAMES]


def summed(region):
    summaries = [fg.read_plan(path).summary for path in region.plans.values()]
    return pd.concat(summaries).groupby("period")[["harvest", "volume", "npv"]].sum()


def schedules(region):
    return [fg.read_plan(path).units["schedule"].tolist() for path in region.plans.values()]


@pytest.fixture(scope="module")
def limits(data):
    return plan_file(data, LIMITS)


@pytest.fixture(scope="module")
def region(data, limits):
    return fg.plan_region(estates(data), data / "out", limits, **QUICK)


def test_the_written_plans_add_up_to_the_limits_and_each_passes_the_check(region):
    totals = summed(region)
    assert totals["harvest"].pct_change().abs().max() <= 0.1 + 1e-6
    assert totals["volume"].iloc[-1] >= ENDING - 0.01
    assert totals["npv"].sum() == pytest.approx(region.goals["reached"][0], rel=1e-5)
    for path in region.plans.values():
        check = fg.check(path)
        assert check.ok
        assert check.utility == pytest.approx(fg.read_plan(path).utility)


def test_the_bound_is_that_of_highs_for_the_same_forest_as_one_problem(data, region):
    forest = fg.read_stands(data / "all.gpkg", temperature_sum=1200)
    table = fg.simulate(forest).to_frame()
    wide = table.pivot(index=["unit_id", "schedule"], columns="period")
    unit = wide.index.get_level_values(0)
    area = pd.Series(forest.area_ha, forest.ids)[unit].to_numpy()[:, None]
    npv, cut, volume = (wide[name].to_numpy(float) * area for name in ("npv", "harvest", "volume"))
    flow = np.hstack([cut[:, 1:] - 0.9 * cut[:, :-1], 1.1 * cut[:, :-1] - cut[:, 1:]])
    rows = [
        LinearConstraint(pd.get_dummies(unit).T.to_numpy(float), 1, 1),
        LinearConstraint(flow.T, 0),
        LinearConstraint(volume[:, -1], ENDING),
    ]
    most, reached = -milp(-npv.sum(axis=1), constraints=rows).fun, region.goals["reached"][0]
    assert reached + region.gap_amount == pytest.approx(most, rel=2e-5)
    assert 0.995 * most < reached <= most


def test_the_default_goals_and_their_utility_are_those_of_one_problem(data, tmp_path):
    file = plan_file(tmp_path, "", data / "all.gpkg")
    region = fg.plan_region(file, tmp_path / "out", districts="estate", **QUICK)
    problem = fg.read_problem(file)
    one = fg.solve(problem)
    assert region.goals["asked"].tolist() == one.goals["asked"].tolist()
    assert one.utility <= region.bound < 1.03 * one.utility
    assert region.utility > 0.995 * one.utility
    units = pd.concat(fg.read_plan(path).units for path in region.plans.values())
    joined = fg.Plan(**vars(one) | {"units": units.reset_index(drop=True)})
    assert fg.check(joined, problem).utility == pytest.approx(region.utility, abs=1e-6)
    assert all(fg.check(path).ok for path in region.plans.values())


def test_large_districts_take_up_what_a_small_one_leaves_under_rules(data, tmp_path, monkeypatch):
    monkeypatch.setattr("forestgis.region.settling._FINE_UNITS", 20)
    edges = '[[goal]]\nvariable = "cut_edge"\ndirection = "min"\nweight = 0.1\n'
    rules = "[rules]\nno_adjacent_fellings = true\n[solver]\ntarget_gap = 0.02\n"
    file = plan_file(tmp_path, LIMITS + edges + rules, data / "all.gpkg")
    region = fg.plan_region(file, tmp_path / "out", districts="estate", **QUICK)
    one = fg.solve(fg.read_problem(file), target_gap=0.02)
    assert summed(region)["harvest"].pct_change().abs().max() <= 0.1 + 1e-6
    assert 0.97 * one.utility < region.utility <= one.bound
    assert one.utility <= region.bound


def test_a_zone_adds_up_over_the_estates_and_an_estate_keeps_its_own_limit(data, tmp_path):
    zone = '[[zone]]\nname = "wet"\ncolumn = "wet"\n'
    cap = '[[constraint]]\nvariable = "harvest"\nmax = {}\n'
    sources = [
        plan_file(tmp_path, zone, data / "east.gpkg", "east"),
        plan_file(tmp_path, zone + cap.format(2000), data / "mid.gpkg", "mid"),
        plan_file(tmp_path, "", data / "west.gpkg", "west"),
    ]
    shared = plan_file(tmp_path, NPV + cap.format(1500) + 'zone = "wet"\n')
    region = fg.plan_region(sources, tmp_path / "out", shared, **QUICK)
    plans = {name: fg.read_plan(path) for name, path in region.plans.items()}
    units = pd.concat(plans[name].units for name in ("east", "mid"))
    wet = units[units["zone_wet"]]
    in_zone = wet.filter(regex=r"^harvest_\d").sum(axis=1) @ wet["area_ha"]
    assert 1300 < in_zone <= 1500.1
    assert plans["mid"].summary["harvest"].sum() <= 2000.1
    assert all(fg.check(plan).ok for plan in plans.values())


def test_limits_in_conflict_are_proven_impossible_and_nothing_is_written(data, tmp_path):
    much = '[[constraint]]\nvariable = "harvest"\nmin = 15000\n'
    shared = plan_file(tmp_path, NPV + much + STOCK.format(24_000))
    with pytest.raises(fg.InfeasibleError, match=r"(?s)harvest: at least.*volume") as error:
        fg.plan_region(estates(data), tmp_path / "out", shared, **QUICK)
    assert error.value.proven
    assert not list((tmp_path / "out").glob("*.gpkg"))


def test_horizons_must_agree(data, tmp_path):
    longer = plan_file(tmp_path, "[horizon]\nperiods = 4", data / "west.gpkg")
    with pytest.raises(fg.InputError, match=r"mid has 3 periods.*shared has 4 periods"):
        fg.plan_region([data / "mid.gpkg", longer], tmp_path / "out", **QUICK)


def test_a_stopped_run_resumes_to_the_same_plan(data, limits, region, tmp_path, cli):
    def stop(stage, _share):
        if stage == "Writing districts":
            raise KeyboardInterrupt

    with progress.reporting_to(stop), pytest.raises(KeyboardInterrupt):
        fg.plan_region(estates(data), tmp_path / "out", limits, **QUICK)
    flags = "--together", "--settings", limits, "--workers", 1, "--no-maps", "--json"
    told = cli("batch", *estates(data), "-o", tmp_path / "out", *flags).json
    assert [row["status"] for row in told["estates"]] == ["kept", "planned", "planned"]
    assert (told["utility"], told["bound"]) == (region.utility, region.bound)
    with pytest.raises(fg.InputError, match="other data or settings"):
        fg.plan_region(estates(data), tmp_path / "out", limits, solver={"seed": 2}, **QUICK)


def test_two_workers_give_the_same_plan_though_one_is_killed(data, limits, region, cluster):  # noqa: F811
    address, workers = cluster

    def kill_midway(stage, _share):
        if stage == "Finding prices":
            workers[0].kill()

    with progress.reporting_to(kill_midway):
        again = fg.plan_region(estates(data), data / "dask", limits, scheduler=address, **QUICK)
    assert workers[0].wait(10) != 0
    assert (again.utility, again.bound) == (region.utility, region.bound)
    assert schedules(again) == schedules(region)


def test_districts_can_be_planned_apart(data, tmp_path, cli):
    flags = "--districts", "estate", "--workers", 1, "--no-maps", "--json"
    file = plan_file(tmp_path, NPV, data / "all.gpkg")
    told = cli("batch", file, "-o", tmp_path / "out", *flags).json
    assert [row["estate"] for row in told["estates"]] == NAMES
    assert [len(fg.read_plan(tmp_path / "out" / f"{n}.gpkg").units) for n in NAMES] == [60, 35, 5]
    assert (tmp_path / "out" / "region.gpkg").exists()
