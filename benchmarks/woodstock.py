"""A Woodstock model on its strata and on its polygons, and what each step to a map costs.

python benchmarks/woodstock.py [--seconds 30]

The goal is the most harvest in 10 periods: first freely, then with every period within 5 % of
the first. Each row differs from the one above it in one thing.
"""

import argparse
import logging
from typing import Any

import numpy as np
from measure import shared, show

import forestgis as fg
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import solve_model

THEMES = ["theme0", "theme1", "theme2", "theme3", "curve1"]
EVEN = fg.Constraint(variable="harvest", even_flow=0.05, flow_from="first")


def rows(flow: list[fg.Constraint], seconds: float) -> list[dict[str, Any]]:
    model = shared("data/woodstock_bc")
    strata, polygons = fg.read_stands(model), fg.read_stands(shared("data/stands_bc/stands.shp"))
    goals, found = [fg.Goal(variable="harvest", direction="max")], []
    for name, forest, method, rules in [
        ("strata, divisible", strata, "lp", {}),
        ("polygons' own ages and codes, divisible", polygons, "lp", {}),
        ("whole polygons", polygons, "auto", {}),
        ("40 ha openings; a larger polygon alone", polygons, "auto", {"oversize": "alone"}),
        ("40 ha openings; no larger polygon", polygons, "auto", {"oversize": "never"}),
    ]:
        schedules = fg.read_woodstock(forest, model, volume="totvol", themes=THEMES)
        limit = fg.Rules(max_opening_ha=40, **rules) if rules else fg.Rules()
        problem = fg.Problem(forest, schedules, goals, constraints=flow, rules=limit)
        if method == "lp":  # only its bound is wanted, whether or not it can be rounded
            worth = problem.model.utilities[0]
            utility = solve_model(problem.model, Solver(method="lp"), None).bound
            harvest = bound = float(np.interp(utility, worth.y, worth.x))
        else:
            plan = fg.solve(problem, method, time_limit=seconds, seed=1)
            harvest = plan.summary["harvest"].sum()
            bound = harvest + plan.run["gap_amount"]
            assert fg.check(plan, problem).ok
        found.append(
            {
                "flow": "within 5 %" if flow else "free",
                "units": name,
                "harvest, m³": round(harvest, 1),
                "bound, m³": round(bound, 1),
                "gap, %": round(100 * (1 - harvest / bound), 2),
            }
        )
    for row in found:
        row["below the strata, %"] = round(
            100 * (1 - row["harvest, m³"] / found[0]["bound, m³"]), 2
        )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30)
    seconds = parser.parse_args().seconds
    logging.disable(logging.WARNING)
    show("woodstock_bc", rows([], seconds) + rows([EVEN], seconds))


if __name__ == "__main__":
    main()
