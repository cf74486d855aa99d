"""From a solved problem to the tables of a plan."""

from datetime import UTC, datetime
from functools import partial
from operator import call
from typing import Any

import pandas as pd

from forestgis import progress
from forestgis.notices import collecting
from forestgis.plan.barred import restraints_of
from forestgis.plan.chosen import Chosen
from forestgis.plan.goal_table import goal_table
from forestgis.plan.labelling import question_currency
from forestgis.plan.patch_layers import (
    core_areas,
    dissolver,
    old_forest_patches,
    treatment_units,
    whole_forest,
)
from forestgis.plan.provenance import checksums, package_versions, settings_used
from forestgis.plan.rule_costs import rule_cost_table
from forestgis.plan.silviculture import silviculture, work_costs
from forestgis.plan.summary import period_summary, today_summary
from forestgis.plan.tables import FORMAT_VERSION
from forestgis.plan.unit_layer import planned_units
from forestgis.plan.verdict import verdict
from forestgis.problem.problem import Problem
from forestgis.settings.plan_file import Output
from forestgis.settings.simulator import SIMULATOR_VERSION, Simulator
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import Solution
from forestgis.threads import thread_map

_STAGE = "Dissolving"


def assemble(
    problem: Problem, solution: Solution, solver: Solver, output: Output
) -> dict[str, Any]:
    """The fields of PlanTables."""
    forest, chosen = problem.forest, Chosen(problem, problem.rows[solution.choice])
    progress.report(_STAGE, 0)
    restraints = restraints_of(chosen)
    with collecting() as notices:
        units = planned_units(chosen, restraints.columns())
        judged = verdict(problem, solution, solver)
        costs = work_costs(chosen)
        run = _run(problem, solution, solver, output)
        question_currency(run["settings"])
    with thread_map(solver.threads) as mapped:
        dissolve, cores = mapped(call, [partial(dissolver, forest), partial(core_areas, chosen)])
        cuts = treatment_units(chosen, dissolve, mapped)
        progress.report(_STAGE, 0.3)
        patches = old_forest_patches(chosen, dissolve, cores, mapped)
        progress.report(_STAGE, 0.6)
        work = None if costs is None else silviculture(chosen, costs, dissolve, mapped)
    progress.report(_STAGE, 0.8)
    said = dict.fromkeys((*problem.notices, *solution.notices, *notices))
    tables = {
        "units": units,
        "treatment_units": cuts,
        "old_forest_patches": patches,
        "silviculture": work,
        "forest": whole_forest(forest, dissolve),
        "borders": forest.borders,
        "goals": goal_table(problem, solution.amounts, solution.prices),
        "summary": period_summary(chosen, cuts, patches),
        "barred": restraints.table(),
        "rule_costs": rule_cost_table(problem, solution),
        "notices": pd.DataFrame(list(said), columns=["level", "text"], dtype="string"),
        "trace": pd.DataFrame(solution.trace, columns=["seconds", "utility", "bound"]),
        "run": run | judged | {"today": today_summary(chosen, patches)},
    }
    progress.report(_STAGE, 1)
    return tables


def _run(problem: Problem, solution: Solution, solver: Solver, output: Output) -> dict[str, Any]:
    grid = problem.forest.grid
    used = solver.model_copy(update={"parameters": solution.parameters})
    settings = settings_used(problem, used, output)
    is_simulated = isinstance(problem.schedules.origin, Simulator)
    return {
        "format_version": FORMAT_VERSION,
        "title": output.title or f"Forest plan: {problem.forest.source.title}",
        "created": datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        "utility": solution.utility,
        "bound": solution.bound,
        "gap": solution.gap,
        "bound_note": _bound_note(solution),
        "method": solver.method,
        "seed": solver.seed,
        "stopped": solution.reason,
        "schedules": len(problem.schedules),
        "simulator_version": SIMULATOR_VERSION if is_simulated else None,
        "inventory_year": problem.schedules.first_year or problem.forest.inventory_year,
        "row_numbers": problem.forest.has_row_numbers and problem.forest.kind == "stands",
        "given_borders": problem.forest.has_given_borders,
        "currency": problem.schedules.currency,
        "seconds": {"solve": solution.seconds},
        "settings": settings,
        "versions": package_versions(),
        "checksums": checksums(problem.input_paths),
        "grid": grid and {"transform": list(grid.transform)[:6], "shape": list(grid.shape)},
    }


def _bound_note(solution: Solution) -> str:
    if solution.bound is None:
        return "Nothing is proven by this method; --bound adds a proof."
    return "The bound takes in every goal, constraint and rule."
