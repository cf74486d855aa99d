"""What is done only for large forests, tried on small ones with the limits lowered."""

import numpy as np
import pytest
from forests import write_raster

import forestgis as fg
from forestgis.problem import builder
from forestgis.problem import problem as problem_module
from forestgis.problem.recount import recount
from forestgis.schedules.finnish import alike
from forestgis.solvers.auto import effort, steps, tiled
from forestgis.solvers.search.objective import true_objective
from forestgis.solvers.search.tiles import Tiles, folded
from forestgis.synthetic import invented_inventory
from forestgis.units import tiles

SIDE = 48


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("cells"), np.random.default_rng(1)
    trees = invented_inventory(16 * np.indices((SIDE, SIDE)).reshape(2, -1).T, 120, random)
    trees["species"] = trees["species"].map({"pine": 1, "spruce": 2, "birch": 3})
    trees["volume"] *= random.uniform(0.99, 1.01, len(trees))
    for name in ("age", "volume", "species", "site"):
        write_raster(folder / f"{name}.tif", trees[name].to_numpy("float32").reshape(SIDE, SIDE))
    forest = fg.read_rasters(folder)
    return forest, fg.simulate(forest)


@pytest.fixture
def in_tiles(monkeypatch):
    def lower(is_vast=True):
        monkeypatch.setattr(tiles, "_TILE_UNITS", SIDE * SIDE // 4)
        monkeypatch.setattr(tiles, "LEAST_TILED_UNITS", 100)
        for module in (tiles, problem_module) if is_vast else ():
            monkeypatch.setattr(module, "VAST_UNITS", 100)

    return lower


def test_a_plan_in_tiles_keeps_the_rules_and_is_near_the_whole_forests(cells, in_tiles):
    whole = fg.Problem(*cells)
    best = fg.solve(whole, seed=1)
    in_tiles()
    problem = fg.Problem(*cells)
    assert problem.model.can_be_tiled
    assert len(problem.rows) < len(whole.rows)
    plans = [fg.solve(problem, seed=1, threads=threads) for threads in (1, 2)]
    assert plans[0].units["schedule"].equals(plans[1].units["schedule"])
    checked = fg.check(plans[0], whole)
    assert checked.ok
    assert checked.utility == pytest.approx(plans[0].utility, abs=1e-9)
    assert best.utility <= plans[0].bound
    assert 0.98 * best.utility < plans[0].utility <= best.bound
    # What was left out beforehand is in no plan that keeps the rules.
    taken = whole.schedules.starts[:-1] + best.units["schedule"].to_numpy()
    assert np.isin(taken, problem.rows).all()


def test_where_tiles_leave_a_wide_gap_all_is_searched_as_one(cells, in_tiles, monkeypatch):
    in_tiles(is_vast=False)
    monkeypatch.setattr(effort, "MOST_SWEEPS", 400)  # one round
    for name in ("TILE_SWEEPS", "SEAM_SWEEPS"):
        monkeypatch.setattr(tiled, name, 0.01)
    problem, gaps = fg.Problem(*cells), []
    for enough in (1, 0):
        monkeypatch.setattr(steps, "TILED_GAP", enough)
        gaps.append(fg.solve(problem, seed=1).gap)
    assert gaps[1] < 0.8 * gaps[0]


def test_the_model_is_the_same_whatever_the_blocks_that_it_is_added_up_in(cells, monkeypatch):
    models = []
    for size in (10**9, 500):
        monkeypatch.setattr(builder, "_BLOCK_SCHEDULES", size)
        models.append(fg.Problem(*cells).model)
    assert np.array_equal(models[0].values, models[1].values)
    assert models[0].reach == pytest.approx(models[1].reach, rel=1e-12)


def test_hard_limits_hold_across_tiles(cells, in_tiles):
    in_tiles()
    flow = fg.Constraint(variable="harvest", even_flow=0.02)
    goals, rules = [fg.Goal(variable="npv", direction="max")], fg.Rules(min_treatment_unit_ha=0.3)
    plan = fg.solve(fg.Problem(*cells, goals, constraints=[flow], rules=rules), seed=1)
    harvest = plan.summary["harvest"].to_numpy()
    assert np.abs(harvest[1:] / harvest[:-1] - 1).max() <= 0.02 + 1e-9
    assert plan.treatment_units["area_ha"].min() >= 0.3
    assert plan.gap_share < 0.05


def test_a_change_in_a_tile_is_the_same_change_in_the_forest(cells, in_tiles):
    in_tiles()
    model, random = fg.Problem(*cells).model, np.random.default_rng(0)
    parts, (scores, folding) = Tiles(model), folded(true_objective(model))
    plan = random.integers(model.starts[:-1], model.starts[1:])
    tile, rows = parts.model_of(2, plan, np.ones(len(model.values), bool), scores, folding)
    before, after = (
        np.searchsorted(rows, plan[parts.units[2]]),
        random.integers(tile.starts[:-1], tile.starts[1:]),
    )
    changed = plan.copy()
    changed[parts.units[2]] = rows[after]
    in_forest = (recount(model, changed) - recount(model, plan)) @ folding
    in_tile = (recount(tile, after) - recount(tile, before)) * tile.area.sum() / model.area.sum()
    assert in_tile[:-1] == pytest.approx(in_forest[:-1], rel=1e-9)


def test_alike_cells_are_simulated_once_and_keep_the_totals(cells, monkeypatch, said):
    forest, exact = cells
    monkeypatch.setattr(alike, "_MOST_EXACT", 100)
    merged = fg.simulate(forest, alike_cells=0.05)
    assert "were simulated as one" in said.text
    assert len(merged.values.distinct["npv"]) < 0.8 * len(exact)
    assert merged.today["volume"].sum() == pytest.approx(exact.today["volume"].sum(), rel=1e-5)
    assert merged.today["volume"] == pytest.approx(exact.today["volume"], rel=0.05)
    best = [
        s.to_frame().groupby(["unit_id", "schedule"])["npv"].sum().groupby("unit_id").max().sum()
        for s in (exact, merged)
    ]
    assert best[1] == pytest.approx(best[0], rel=1e-3)
    assert fg.simulate(forest, alike_cells=0).to_frame().equals(exact.to_frame())
