"""Each rule, verified by dissolving the output polygons."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from forests import A, Case, felling_case, felling_table, squares, stands
from oracle import dissolve, keeps_rules, openings, treatment_areas, treatments_in

import forestgis as fg
from forestgis.plan import core_area
from forestgis.settings.solver import PATCH_METHODS

MOST_HARVEST = [fg.Goal(variable="harvest", direction="max")]
RULES = {
    "opening": fg.Rules(max_opening_ha=1.5, green_up_years=15, min_treatment_unit_ha=0),
    "adjacency": fg.Rules(no_adjacent_fellings=True, green_up_years=20, min_treatment_unit_ha=0),
    "smallest": fg.Rules(min_treatment_unit_ha=1),
    "both": fg.Rules(max_opening_ha=2, green_up_years=15, min_treatment_unit_ha=0.7),
}


@pytest.fixture(scope="module")
def hexagons():
    forest = fg.synthetic_forest(250, "hex", 2000, seed=2)
    return forest, fg.simulate(forest)


def obeys(plan, rules):
    units = plan.units
    ages = units["start_age"].to_numpy()
    return keeps_rules(units.geometry.to_numpy(), treatments_in(units), ages, rules)


def felled(plan):
    return plan.units["unit_id"][(treatments_in(plan.units) != "none").any(axis=1)].tolist()


@pytest.mark.parametrize("name", RULES)
def test_each_rule_would_be_broken_if_it_were_not_set(hexagons, name):
    free = fg.Problem(*hexagons, rules=fg.Rules(min_treatment_unit_ha=0))
    assert not obeys(fg.solve(free, "hero"), RULES[name])


@pytest.mark.parametrize("method", PATCH_METHODS)
@pytest.mark.parametrize("name", RULES)
def test_rules_hold_under_every_method_that_accepts_them(hexagons, name, method):
    problem, seconds = fg.Problem(*hexagons, rules=RULES[name]), 0.5
    if method in ("lp", "mip"):  # HiGHS needs a smaller forest to find a plan in time
        few = fg.synthetic_forest(20, "hex", 4000, seed=2)
        problem, seconds = fg.Problem(few, fg.simulate(few), MOST_HARVEST, rules=RULES[name]), 3
    plan = fg.solve(problem, method, time_limit=seconds)
    assert obeys(plan, RULES[name])
    assert (plan.treatment_units["treatment"] == "final_felling").any()
    assert fg.check(plan, problem).ok


@pytest.mark.parametrize("method", ["automaton", "reduced-cost"])
def test_a_method_that_cannot_keep_a_rule_says_so(hexagons, method):
    with pytest.raises(fg.InputError, match=f"'{method}' cannot handle min_treatment_unit_ha"):
        fg.solve(fg.Problem(*hexagons, rules=RULES["smallest"]), method)


def test_the_default_plan_for_cells_has_a_smallest_unit(hexagons):
    plan = fg.solve(fg.Problem(*hexagons), time_limit=2)
    assert treatment_areas(plan.units.geometry.to_numpy(), treatments_in(plan.units)).min() >= 0.5
    assert plan.run["bound_note"] == "The bound takes in every goal, constraint and rule."


@pytest.mark.parametrize(("green_up", "hectares"), [(0, 3), (10, 3), (11, 2)])
def test_green_up_joins_fellings_that_are_near_in_time(green_up, hectares):
    rules = fg.Rules(max_opening_ha=1.5, green_up_years=green_up)
    plan = fg.solve(felling_case(1, 3).problem(MOST_HARVEST, rules=rules))
    assert plan.summary["harvest"].sum() == pytest.approx(200 * hectares)


def test_a_stand_that_is_open_at_the_start_holds_back_its_neighbour():
    case = felling_case(1, 3, periods=1, age=[1, 90, 90], volume=[0, 200, 100])
    rules = fg.Rules(no_adjacent_fellings=True, green_up_years=10)
    assert 2 not in felled(plan := fg.solve(case.problem(MOST_HARVEST, rules=rules)))
    assert plan.summary["harvest"].sum() == pytest.approx(100)


def test_a_unit_larger_than_the_limit_is_not_felled(said):
    case = Case(stands([A, shapely.box(200, 0, 700, 100)], id=[1, 2]), felling_table([1, 2]))
    assert felled(fg.solve(case.problem(MOST_HARVEST, rules=fg.Rules(max_opening_ha=4)))) == [1]
    assert "--units hex" in said.text


def test_stands_across_a_road_are_joined_within_the_neighbour_distance():
    frame = stands([A, shapely.box(108, 0, 208, 100)], id=[1, 2])
    for distance, count in ((0, 2), (10, 1)):
        forest = fg.read_stands(frame, neighbour_distance=distance)
        schedules = fg.read_schedules(forest, felling_table([1, 2], periods=1))
        problem = fg.Problem(forest, schedules, MOST_HARVEST, rules=fg.Rules(max_opening_ha=1.5))
        assert len(felled(fg.solve(problem))) == count


def test_entry_cost_by_hand():
    """Three joined hectares bring 30,000 and pay once; the lone one cannot pay for its entry."""
    frame = stands([*squares(1, 3), shapely.box(500, 0, 600, 100)], id=[1, 2, 3, 4])
    table = felling_table([1, 2, 3, 4]).assign(npv=lambda rows: rows["net_income"] / 1.03**5)
    goals = [fg.Goal(variable="npv", direction="max")]
    table = table[table["schedule"] < 2]
    plan = fg.solve(Case(frame, table).problem(goals, rules=fg.Rules(entry_cost=25_000)))
    assert felled(plan) == [1, 2, 3]
    assert plan.treatment_units["net_income"].tolist() == pytest.approx([5000])
    assert plan.summary["npv"].sum() == pytest.approx(5000 / 1.03**5)
    assert plan.goals["reached"][0] == pytest.approx(5000 / 1.03**5)


def test_small_patches_do_not_count_as_old_forest(hexagons):
    plan = fg.solve(fg.Problem(*hexagons, rules=fg.Rules(min_old_patch_ha=2)), target_gap=0.02)
    aged = plan.units.geometry[plan.units["age_3"] >= 80]
    areas = shapely.area(dissolve(aged)) / 1e4
    patches = plan.old_forest_patches.query("period == 3")
    assert sorted(patches["area_ha"]) == pytest.approx(sorted(areas[areas >= 2]), abs=1e-3)
    reached = plan.goals.set_index("variable")["reached"]["old_area"]
    assert reached == pytest.approx(areas[areas >= 2].sum(), abs=1e-3)


@pytest.mark.parametrize("exact_up_to", [core_area.EXACT_UP_TO_UNITS, 0])
def test_core_area_by_hand(monkeypatch, exact_up_to):
    """Of 4 ha kept, a square in a corner has most core: the forest's own edge does not count."""
    monkeypatch.setattr(core_area, "EXACT_UP_TO_UNITS", exact_up_to)
    problem = felling_case(5, 5, periods=1).problem(
        [fg.Goal(variable="old_core_area", direction="max")],
        constraints=[fg.Constraint(variable="old_area", max=4)],
        rules=fg.Rules(edge_width=30),
    )
    plan = fg.solve(problem)
    assert plan.old_forest_patches["core_area_ha"].tolist() == pytest.approx([1.7**2], rel=0.02)
    assert plan.goals["reached"][0] == pytest.approx(1.7**2, rel=0.02)


def test_a_buffered_zone_from_a_layer_bars_felling(sample_plan):
    lake = gpd.read_file(fg.sample_path("landscape.gpkg"), layer="lake").union_all()
    shore = sample_plan.units[sample_plan.units.distance(lake) < 19.9]
    assert set(treatments_in(shore).ravel()) == {"none", "thinning"}
    units = sample_plan.units
    sizes = openings(units.geometry.to_numpy(), treatments_in(units), units["age"].to_numpy(), 0)
    assert 0 < sizes[:, 0].max() <= 20


def test_zones_from_a_column_by_period_and_in_constraints():
    case = felling_case(1, 6, use=["bird", "bird", "", "park", "park", "park"])
    zones = [
        fg.Zone(name="nests", column="use", values=["bird"], allow=[], periods=[1]),
        fg.Zone(name="park", column="use", values=["park"]),
    ]
    plan = fg.solve(
        case.problem(
            [fg.Goal(variable="harvest", period=1, direction="max", weight=9), *MOST_HARVEST],
            zones=zones,
            constraints=[fg.Constraint(variable="old_area", period="last", min=2, zone="park")],
        )
    )
    assert plan.units["schedule"][:3].tolist() == [2, 2, 1]
    assert sorted(plan.units["schedule"][3:]) == [0, 0, 1]


@pytest.mark.parametrize("method", ["auto", "hero", "tabu", "automaton", "reduced-cost", "lp"])
def test_constraints_hold_under_every_method(hexagons, method):
    constraints = [
        fg.Constraint(variable="harvest", even_flow=0.05),
        fg.Constraint(variable="old_area", period="last", min=15),
    ]
    goals = [fg.Goal(variable="npv", direction="max")]
    plan = fg.solve(fg.Problem(*hexagons, goals, constraints=constraints), method)
    units, hectares = plan.units, plan.units.area / 1e4
    harvest = hectares.to_numpy() @ units[["harvest_1", "harvest_2", "harvest_3"]].to_numpy()
    assert np.abs(harvest[1:] / harvest[:-1] - 1).max() <= 0.05001
    assert hectares[units["age_3"] >= 80].sum() >= 15 - 1e-6


def test_an_impossible_minimum_is_proven_with_the_most_that_can_be_had(cli, tmp_path):
    limit = {"variable": "harvest", "period": "each", "min": 1500}
    source = felling_case(2, 5).write(tmp_path, constraint=[limit])
    run = cli("plan", source, "-o", "out.gpkg", "--json", status=3)
    assert "proven impossible" in run.err
    assert "the most that can be had is 1,000 m³: it is missed by 500 m³" in run.err
    assert run.json["feasible"] is False
    assert not list(tmp_path.glob("out*"))


def test_a_failure_that_is_not_proven_says_so():
    problem = felling_case(1, 4, periods=1).problem(
        MOST_HARVEST,
        constraints=[fg.Constraint(variable="harvest", min=700)],
        rules=fg.Rules(no_adjacent_fellings=True),
    )
    with pytest.raises(fg.InfeasibleError, match=r"(?s)not proven.*missed by 300") as failure:
        fg.solve(problem, "annealing")
    assert not failure.value.proven
