"""What the five study notebooks share. Their forests are synthetic, and their goals are ours."""

import os

import pandas as pd

import forestgis as fg

# Each notebook takes about a minute. FORESTGIS_FULL=1 gives about the published sizes, and
# FORESTGIS_QUICK=1 tiny forests, which only show that the code runs.
FULL = bool(os.environ.get("FORESTGIS_FULL"))
QUICK = bool(os.environ.get("FORESTGIS_QUICK"))
SEEDS = range(1 if QUICK else 5 if FULL else 2)
HORIZON = fg.Horizon(periods=3, period_length=20)
GATHERED_CUTS = [
    fg.Goal(variable="cut_border", direction="max", weight=0.1),
    fg.Goal(variable="cut_edge", direction="min", weight=0.15),
]
GATHERED_OLD = [fg.Goal(variable="old_border", period="last", direction="max", weight=0.15)]


def forest_of(units: int, kind: str, unit_area: float = 10_000) -> fg.Forest:
    return fg.synthetic_forest(min(units, 100) if QUICK else units, kind, unit_area)


def problem_of(forest: fg.Forest, more_goals: list[fg.Goal], harvest: float = 90) -> fg.Problem:
    """A harvest of so many m³/ha in each period, much ending volume, and `more_goals`."""
    enough = [(0, 0), (harvest * forest.area_ha.sum(), 1)]
    goals = [
        fg.Goal(variable="harvest", period="each", utility=enough, weight=0.4),
        fg.Goal(variable="volume", period="last", direction="max", weight=0.2),
    ]
    return fg.Problem(forest, fg.simulate(forest, HORIZON), goals + more_goals)


def compared(problems: dict[str, fg.Problem], methods: list) -> pd.DataFrame:
    """Means over the seeds, as per cent of the proven bound; at full size, the seconds too."""
    columns = ["% of bound", "seconds"] if FULL else ["% of bound"]
    tables = {}
    for name, problem in problems.items():
        runs = fg.compare(problem, methods, SEEDS, workers=1)
        runs["% of bound"] = 100 * (1 - runs["gap"])
        tables[name] = runs.groupby("label", sort=False)[columns].mean()
    return pd.concat(tables, axis=1).round(2)
