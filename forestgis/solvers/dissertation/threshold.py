"""Threshold accepting (section 2.3.4): keep any move that loses no more than the threshold."""

from typing import Any

from forestgis.solvers.dissertation.levels import descend, usual_iterations
from forestgis.solvers.run import Run


def defaults(run: Run) -> dict[str, Any]:
    given = run.parameters
    first = given.initial_threshold or max(
        0.5 * run.indexed.move_worth, 2 * (given.freezing_threshold or 0)
    )
    return {
        "initial_threshold": first,
        "freezing_threshold": first / 50,
        "iterations": usual_iterations(run),
    }


def search(run: Run) -> None:
    chosen = run.parameters
    levels = chosen.initial_threshold, chosen.threshold_multiplier, chosen.freezing_threshold
    descend(run, *levels, as_threshold=True)
