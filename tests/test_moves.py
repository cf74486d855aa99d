"""The move evaluator's running totals against a full recount."""

import numpy as np
import pytest
from forests import random_case, random_goals

import forestgis as fg
from forestgis.problem.recount import recount
from forestgis.solvers.dissertation import tabu
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.legalise import legal_search

RULES = [
    fg.Rules(),
    fg.Rules(max_opening_ha=4, green_up_years=15),
    fg.Rules(no_adjacent_fellings=True),
    fg.Rules(min_treatment_unit_ha=1.5),
    fg.Rules(entry_cost=500, min_old_patch_ha=2.5),
]
MOVES = {
    "one unit": lambda search: search.walk(300, 0.01),
    "two units": lambda search: search.walk(300, 0.01, pairs=True),
    "patches": lambda search: search.walk(300, 0.01, companions=0.6),
    "threshold": lambda search: search.walk(300, 0, 0.02, in_order=True),
    "sweep": lambda search: search.sweep(),
    "sweep of pairs": lambda search: search.sweep(pairs=True),
    "tabu": lambda search: tabu.advance(search, tabu.new_memory(search), 20, 9, (5, 2), True),
}


def search_of(seed, rules):
    case = random_case(seed, units=30, periods=3, most_schedules=5)
    always = ["net_income", "old_area", "old_edge", *["old_core_area"] * (seed % 2)]
    goals = random_goals(seed, case) + [fg.Goal(variable=v, direction="max") for v in always]
    flow = [fg.Constraint(variable="harvest", even_flow=0.3)] * (seed % 3 == 0)
    rules = rules.model_copy(update={"min_old_patch_ha": 0} if seed % 2 else {})
    indexed = IndexedModel(case.problem(goals, rules=rules, constraints=flow).model)
    random = np.random.default_rng(seed)
    return legal_search(indexed, indexed.random_plan(random), random)


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("seed", range(6))
def test_running_totals_equal_a_recount(seed, rules):
    search = search_of(seed, rules)
    first = search.choice.copy()
    for name, move in MOVES.items():
        move(search)
        counted = recount(search.model, search.choice)
        assert search.amounts == pytest.approx(counted, rel=1e-7, abs=1e-6), name
        assert counted[-1] == 0, f"{name} broke a rule"
    assert (search.choice != first).any()


@pytest.mark.parametrize("seed", [1, 2, 4, 5])
def test_sweeps_end_where_no_single_change_helps(seed):
    """The quick screening of moves must never hide a good one."""
    search = search_of(seed, fg.Rules())
    model = search.model
    while search.sweep():
        pass
    reached = model.utility(recount(model, search.choice))
    for row, unit in enumerate(model.unit):
        other = np.where(np.arange(model.unit_count) == unit, row, search.choice)
        assert model.utility(recount(model, other)) <= reached + 1e-8
