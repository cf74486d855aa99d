"""Simulated annealing (section 2.3.3): keep a worse move with probability exp(ΔU/T)."""

from typing import Any

from forestgis.solvers.dissertation.levels import descend, usual_iterations
from forestgis.solvers.run import Run


def defaults(run: Run) -> dict[str, Any]:
    given = run.parameters
    heat = 0.14 if len(run.model.movable) >= 100 else 0.2  # few units make a rugged landscape
    first = given.start_temperature or max(
        heat * run.indexed.move_worth, 2 * (given.freezing_temperature or 0)
    )
    return {
        "start_temperature": first,
        "freezing_temperature": first / 100,
        "iterations": usual_iterations(run),
    }


def search(run: Run) -> None:
    chosen = run.parameters
    levels = chosen.start_temperature, chosen.cooling_multiplier, chosen.freezing_temperature
    descend(run, *levels, as_threshold=False)
