"""min_width, opening_distance and oversize, verified by buffering and dissolving."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
import shapely
from forests import A, Case, felling_case, felling_table, mature, squares, stands, write_raster
from oracle import keeps_rules, narrow_cells, openings, treatments_in

import forestgis as fg
from forestgis import limits
from forestgis.plan.measured import narrow_cells as measured_narrow
from forestgis.units.footprints import footprints, too_narrow
from forestgis.units.near_pairs import near_pairs

MOST_HARVEST = [fg.Goal(variable="harvest", direction="max")]
ACROSS_A_ROAD = stands([A, shapely.box(130, 0, 230, 100)], id=[1, 2])


@pytest.fixture(scope="module", params=["square", "hex", "h3", "large", "oblong"])
def cells(request, tmp_path_factory):
    """With a pond, a narrow tail and a road; or a raster of oblong cells with holes."""
    if request.param == "oblong":
        ages = np.where(np.random.default_rng(1).random((18, 30)) < 0.06, -1, 90).astype("int16")
        path = write_raster(tmp_path_factory.mktemp("r") / "age.tif", ages, (10, 20), nodata=-1)
        return fg.read_rasters({"age": path})
    wood = shapely.Point(0, 0).buffer(150) | shapely.box(0, -9, 290, 9)
    wood -= shapely.Point(40, 50).buffer(25) | shapely.LineString([(-90, -200), (0, 200)]).buffer(2)
    forest = fg.read_stands(mature(shapely.get_parts(wood)))
    sized = {"square": 256, "large": 2500}
    if request.param in sized:
        return forest.to_squares(sized[request.param])
    return forest.to_hexagons() if request.param == "hex" else forest.to_h3(12)


def groups_of(found):
    return np.split(found.units, found.starts[1:-1])


def grid_problem(goals=None, side=16, **more):
    forest = fg.read_stands(mature(squares(1, 1, 10 * side))).to_squares(side**2)
    schedules = fg.read_schedules(forest, felling_table([1], periods=1))
    return fg.Problem(forest, schedules, goals, **more)


def felling(plan, rows, columns, locked=False):
    """The plan of a 10 × 10 grid, edited to fell only these rows and columns."""
    cut = np.zeros((10, 10), bool)
    cut[np.ix_(rows, columns)] = True
    treatment = np.where(cut.ravel(), "final_felling", "none")
    return replace(
        plan, units=plan.units.assign(treatment_1=treatment, locked=cut.ravel() & locked)
    )


@pytest.mark.parametrize(
    ("kind", "area", "width", "sizes"),
    [
        ("square", 256, 30, [4] * 81),
        ("square", 256, 32, [4] * 81),
        ("square", 256, 40, [9] * 64),
        ("hex", 721, 30, [3] * 162),
        ("hex", 721, 40, [4] * 225),
        ("square", 900, 30, []),
    ],
)
def test_footprints_of_whole_cells_by_hand(kind, area, width, sizes):
    found = footprints(fg.synthetic_forest(100, kind, area), width)
    assert np.diff(found.starts).tolist() == sizes


@pytest.mark.parametrize("width", [30, 40])
def test_footprints_hold_a_circle_and_miss_only_narrow_forest(cells, width):
    found, shapes = footprints(cells, width), cells.shapes
    unions = [shapely.union_all(shapes[group]) for group in groups_of(found)]
    assert not shapely.is_empty(shapely.buffer(unions, -0.49 * width)).any()
    assert len(unions) <= 3 * len(cells)
    exempt = np.delete(shapes, found.units)
    exempt = exempt[shapely.is_empty(shapely.buffer(exempt, -0.49 * width))]
    centres = shapely.union_all(shapes).buffer(-width / 2)
    assert (shapely.distance(exempt, centres) > 0.49 * width).all()


@pytest.mark.parametrize("width", [30, 40])
def test_whatever_the_footprints_accept_is_wide_when_buffered(cells, width):
    found, random = footprints(cells, width), np.random.default_rng(width)
    for share in (0.6, 0.8, 0.9):
        cut = random.random(len(cells)) < share
        cut &= ~too_narrow(cut, found)
        treatments = np.where(cut, "thinning", "none")[:, None]
        assert not narrow_cells(cells.shapes, treatments, width).any()
        assert not measured_narrow(cells, cut[:, None].astype(int), width).any()


@pytest.mark.parametrize("distance", [5, 48, 50])
def test_near_pairs_are_those_that_measuring_every_pair_finds(cells, distance):
    apart = shapely.distance(cells.shapes[:, None], cells.shapes)
    expected = np.nonzero(np.triu(apart < distance - 0.001, 1))
    assert np.array_equal(near_pairs(cells, distance), expected)


@pytest.mark.parametrize("setting", ["min_width", "opening_distance"])
def test_too_many_pairs_are_refused_and_never_assumed(monkeypatch, setting):
    monkeypatch.setattr(limits, "CELL_PAIRS", 100)
    with pytest.raises(fg.InputError, match=f"Use a smaller {setting}"):
        grid_problem(rules=fg.Rules(max_opening_ha=1, **{setting: 30}))
    assert getattr(grid_problem(rules=fg.Rules(max_opening_ha=1)).rules, setting) == 0


def test_a_plan_on_clipped_cells_keeps_width_and_distance(cells):
    rules = fg.Rules(max_opening_ha=1, min_width=40, opening_distance=50)
    schedules = fg.read_schedules(cells, felling_table((cells.made_from or cells).ids))
    problem = fg.Problem(cells, schedules, MOST_HARVEST, rules=rules)
    plan = fg.solve(problem, "annealing", time_limit=0.5)
    shapes, treatments = plan.units.geometry.to_numpy(), treatments_in(plan.units)
    ages = np.full(len(cells), 90)
    assert keeps_rules(shapes, treatments, ages, rules)
    assert fg.check(plan, problem).ok
    largest = [openings(shapes, treatments[:, [p]], ages, 0, distance=50) for p in range(2)]
    assert plan.summary["largest_opening_ha"].tolist() == pytest.approx(
        [sizes[:, 0].max() for sizes in largest], abs=1e-3
    )


@pytest.mark.parametrize("rule", [{"max_opening_ha": 1.5}, {"no_adjacent_fellings": True}])
@pytest.mark.parametrize(("distance", "hectares"), [(0, 2), (30, 2), (31, 1)])
def test_openings_across_a_road_are_one_if_nearer_than_the_distance(rule, distance, hectares):
    case = Case(ACROSS_A_ROAD, felling_table([1, 2], periods=1))
    problem = case.problem(MOST_HARVEST, rules=fg.Rules(opening_distance=distance, **rule))
    plan = fg.solve(problem)
    assert plan.summary["final_felling_ha"].sum() == pytest.approx(hectares)
    both = replace(plan, units=plan.units.assign(treatment_1="final_felling"))
    assert [b.rule for b in fg.check(both, problem).breaches] == list(rule) * (hectares == 1)


def test_an_oversize_stand_is_felled_only_alone(said):
    frame = stands([A, shapely.box(100, 0, 600, 100)], id=[1, 2])
    rules = fg.Rules(max_opening_ha=4, oversize="alone")
    problem = Case(frame, felling_table([1, 2], periods=1)).problem(MOST_HARVEST, rules=rules)
    plan = fg.solve(problem)
    assert plan.units["treatment_1"].tolist() == ["none", "final_felling"]
    assert plan.summary["largest_opening_ha"].tolist() == pytest.approx([5])
    assert "cannot be felled" not in said.text
    assert plan.barred["reason"].tolist() == ["larger than max_opening_ha = 4 (felled only alone)"]
    assert fg.check(plan, problem).ok
    both = replace(plan, units=plan.units.assign(treatment_1="final_felling"))
    assert [breach.rule for breach in fg.check(both, problem).breaches] == ["max_opening_ha"]


def test_min_width_on_stands_is_said_not_to_apply(said):
    felling_case(1, 2).problem(MOST_HARVEST, rules=fg.Rules(min_width=30))
    assert "min_width has no effect here" in said.text


def test_check_refuses_a_strip_one_cell_wide():
    problem = grid_problem(MOST_HARVEST, rules=fg.Rules(min_width=30))
    plan = fg.solve(problem, "hero")
    assert fg.check(felling(plan, [3, 4], range(10)), problem).ok
    (breach,) = fg.check(felling(plan, [3], range(10)), problem).breaches
    assert (breach.rule, breach.period, len(breach.unit_ids)) == ("min_width", 1, 10)


@pytest.mark.parametrize(
    ("given", "width", "distance"),
    [
        ({}, 30, None),
        ({"max_opening_ha": 1}, 30, 50),
        ({"max_opening_ha": 1, "min_width": 0, "opening_distance": 0}, 0, 0),
        ({"max_opening_ha": 0.1}, 0, 50),
        ({"no_adjacent_fellings": True}, 0, 50),
    ],
)
def test_the_default_plan_assumes_what_can_be_kept(said, given, width, distance):
    rules = grid_problem(rules=fg.Rules(**given)).rules
    assert (rules.min_width, rules.opening_distance) == (width, distance)
    assert ("narrower than 30 m" in said.text) == bool(width)
    assert grid_problem(MOST_HARVEST, rules=fg.Rules(max_opening_ha=1)).rules.min_width is None


def test_a_plan_made_without_the_defaults_passes_check_and_keeps_its_locks():
    rules = fg.Rules(max_opening_ha=0.3, min_treatment_unit_ha=0)
    plan = fg.solve(grid_problem(MOST_HARVEST, rules=rules), "hero")
    strips = felling(plan, [2, 4], range(10), locked=True)
    assert fg.check(strips, grid_problem(rules=rules)).ok
    problem = grid_problem(rules=rules, warm_start=strips)
    assert (problem.rules.min_width, problem.rules.opening_distance) == (0, 0)
    again = fg.solve(problem, "hero").units
    assert set(again["treatment_1"][strips.units["locked"]]) == {"final_felling"}
    block = grid_problem(rules=rules, warm_start=felling(plan, [2, 3], [2, 3], locked=True))
    assert (block.rules.min_width, block.rules.opening_distance) == (30, 50)


def test_a_cell_locked_in_a_plan_that_had_the_width_is_widened():
    rules = fg.Rules(min_treatment_unit_ha=0)
    edited = felling(fg.solve(grid_problem(rules=rules), "hero"), [5], [5], locked=True)
    problem = grid_problem(rules=rules, warm_start=edited)
    assert problem.rules.min_width == 30
    assert fg.check(fg.solve(problem, time_limit=1), problem).ok


def test_no_width_is_assumed_for_a_method_that_cannot_keep_it():
    problem = grid_problem(rules=fg.Rules(min_treatment_unit_ha=0))
    assert fg.solve(problem, "automaton").settings["rules"]["min_width"] == 0
    assert len(fg.compare(problem, ["automaton"], [1], workers=1, time_limit=0.5)) == 1


def test_init_writes_the_assumed_width(cli, tmp_path):
    mature(squares(2, 2)).to_file(tmp_path / "stands.gpkg")
    cli("init", "stands.gpkg", "--units", "hex", "-o", "plan.toml")
    assert tomllib.loads((tmp_path / "plan.toml").read_text("utf-8"))["rules"]["min_width"] == 30


def test_the_largest_opening_and_a_rules_cost_by_hand(cli, tmp_path):
    """Of six hectares in a row, three can be felled: the rule costs 600 m³."""
    goal = {"variable": "harvest", "direction": "max"}
    case = felling_case(1, 6, periods=1)
    rules, output = {"no_adjacent_fellings": True}, {"maps": False}
    run = cli("plan", case.write(tmp_path, goal=[goal], rules=rules, output=output), "-o", "p.gpkg")
    (cost,) = fg.read_plan(tmp_path / "p.gpkg").rule_costs.itertuples()
    assert (cost.estimate, cost.at_most, cost.share) == pytest.approx((600, 600, 0.5), rel=0.01)
    report = next(tmp_path.glob("*.html")).read_text("utf-8")
    for text, link in ((run.out, " costs "), (report, "</td><td>")):
        assert "The largest opening is 1.0 ha, in period 1." in text
        assert f"no_adjacent_fellings{link}about 600 m³ (50 %)" in text
