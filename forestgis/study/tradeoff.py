"""The curve between two goals: the most of one at rising demands on the other."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from forestgis import progress
from forestgis.errors import InputError
from forestgis.notices import quietly, warn
from forestgis.plan.gap import GAP_FIELDS
from forestgis.problem.problem import Problem
from forestgis.problem.variables import STOCKS
from forestgis.result import Plan, plan_of
from forestgis.settings.aims import Constraint, Goal
from forestgis.settings.base import validated
from forestgis.settings.keywords import given, ignoring, keys_of
from forestgis.settings.plan_file import Output
from forestgis.settings.solver import Solver
from forestgis.solvers.diagnosis import failure, refuse_if_impossible
from forestgis.solvers.methods import Solution, check_method
from forestgis.study.jobs import solution_of, solve_job
from forestgis.study.runner import runner
from forestgis.study.shown import shown_curve
from forestgis.study.store import Store, digest, fingerprint
from forestgis.write.tables.spreadsheet import write_csv

_NEAR_THE_END = 0.995  # of the range; the very end leaves the search no room to move
_MOST_POINTS = 30


@keys_of(Solver, first=ignoring(warm_start="Give it to Problem."))
def tradeoff(
    problem: Problem,
    goal: str = "npv",
    against: str = "old_area",
    points: int = 5,
    *,
    alone: bool = False,
    folder: str | PathLike[str] | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    units: Literal["metric", "us"] = "metric",
    currency: str | None = None,
    method: str = "auto",
    seed: int = 1,
    time_limit: float | None = None,
    moves: int | None = None,
    target_gap: float = 0.001,
    threads: int | None = None,
    bound: bool = False,
    parameters: Mapping[str, float | str] | None = None,
) -> tuple[pd.DataFrame, list[Plan]]:
    """Make plans from the one that ignores `against` to the one with the most of it.

    Args:
        problem: Its constraints and rules hold in every plan.
        goal: The variable to get the most of, optionally with a period and a direction, as in
            "old_area:last" or "cut_edge:all:min".
        against: The variable of which more and more is demanded, written in the same way.
        points: The number of plans, from 2 to 30.
        alone: True leaves out the problem's other goals.
        folder: Where the curve, a picture and each plan are written.
        overwrite: True replaces results that are already in the folder.
        scheduler: The address of a Dask scheduler, or "local"; by default this machine does the
            work.
        workers: How many processes work at once; by default it follows the processor cores.
        units, currency: How the files show amounts, as under `[output]`. What is returned is
            metric.
        method: "auto", "random-ascent", "hero", "annealing", "threshold", "tabu", "automaton",
            "reduced-cost", "lp" or "mip".
        seed: Of the random numbers. Without a time limit, the same seed gives the same plan.
        time_limit: The longest search, in seconds; by default there is no limit.
        moves: 1 or 2, the units that a local search changes at once; by default 1.
        target_gap: The search stops once the proven gap is within this share: 0.01 is 1 %.
        threads: How many processor cores a search may use.
        bound: True proves a bound also for a method that has none of its own.
        parameters: The method's own, as in {"iterations": 500}; the others are scaled to the
            problem.

    Returns:
        The curve, with a row for each plan and both amounts in their own units, and the plans.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(9)
        >>> goals = [fg.Goal(variable="npv", direction="max")]
        >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
        >>> curve, plans = fg.tradeoff(problem, "npv", "carbon", points=2, workers=1)
        >>> bool(curve["npv"][1] < curve["npv"][0] and curve["carbon"][1] > curve["carbon"][0])
        True
    """
    if not 2 <= points <= _MOST_POINTS:
        raise InputError(f"A curve takes 2 to {_MOST_POINTS} points, not {points}.")
    solver = validated(Solver, given(Solver, locals()), "Solver")
    output = validated(Output, {"units": units, "currency": currency}, "Output")
    problem = problem.suited_to([solver.method])
    axes = _Axes(problem, _goal(goal, problem), _goal(against, problem), alone)
    free, extreme = axes.free(), axes.extreme()
    check_method(free.model, solver)
    refuse_if_impossible(free)
    names = [f"plan_{number}.gpkg" for number in range(1, points + 1)]
    study = digest("tradeoff", fingerprint(free), fingerprint(extreme), points, solver.model_dump())
    if output != Output():  # plans that are kept must be labelled as the curve is
        study = digest(study, units, currency)
    place = None if folder is None else Path(folder)
    store = Store.open(
        place, study, ["curve.csv", "curve.png"], problem.input_paths, overwrite, names
    )
    with runner(scheduler, workers) as pool:
        shared = solver.model_copy(update={"threads": solver.threads or pool.threads})

        def solved(problems: dict[str, Problem], start: Any, stage: str) -> list[Solution]:
            jobs = {
                key: solve_job(p.model, shared, start, with_plan=True)
                for key, p in problems.items()
            }
            solutions = list(map(solution_of, store.run(pool, jobs, stage).values()))
            for own, solution in zip(problems.values(), solutions, strict=True):
                if solution.shortfall > 0:
                    raise failure(own, solution)
            return solutions

        first, last = solved({"free": free, "extreme": extreme}, problem.start, "Finding the ends")
        least, most = first.amounts[1], last.amounts[1]
        if abs(most - least) <= 1e-6 * free.model.span[1]:
            warn(f"'{goal}' and '{against}' do not conflict here, so the plans are alike.")
        most = max(least, most) if axes.x.direction == "max" else min(least, most)
        levels = least + (most - least) * np.linspace(0, _NEAR_THE_END, points)[1:]
        limited = {f"point-{n}": axes.demanding(level) for n, level in enumerate(levels, 2)}
        # The extreme plan meets every demand, so no point can fail to be feasible.
        solutions = [
            first,
            *solved(limited, (last if most != least else first).choice, "Tracing the curve"),
        ]
    with quietly(), progress.reporting_to(None):
        plans = [
            plan_of(p, s, solver, output)
            for p, s in zip([free, *limited.values()], solutions, strict=True)
        ]
    curve = pd.DataFrame(
        {
            "plan": Path(name).stem,
            against: s.amounts[1],
            goal: s.amounts[0],
            "gap": s.gap,
            "treatment_units": len(plan.treatment_units),
        }
        | {field: plan.run[field] for field in GAP_FIELDS}
        for name, s, plan in zip(names, solutions, plans, strict=True)
    ).astype({"gap": float, "gap_amount": float, "gap_share": float})
    if place is not None:
        from forestgis.study.plots import plot_tradeoff

        for done, (name, plan) in enumerate(zip(names, plans, strict=True)):
            progress.report("Writing", done / points)
            if overwrite or not (place / name).exists():  # a kept plan may have been edited since
                with progress.reporting_to(None):
                    plan.write(place / name, overwrite=True, maps=False)
        store.save("curve.csv", partial(write_csv, shown_curve(curve, plans[0])))
        store.save("curve.png", partial(plot_tradeoff, curve, plans, free.aims[1], free.aims[0]))
        progress.report("Writing", 1)
    return curve, plans


def _goal(text: str, problem: Problem) -> Goal:
    """What is left unsaid comes from the problem's own goal on that variable."""
    variable, *parts = text.split(":")
    own = next((goal for goal in problem.goals if goal.variable == variable), None)
    is_stock = variable in STOCKS or variable.startswith(("old_", "standing_"))
    keys: dict[str, Any] = {
        "variable": variable,
        "period": own.period if own and own.period != "each" else "last" if is_stock else "all",
        "direction": (own and own.direction) or ("min" if variable.endswith("_edge") else "max"),
    }
    keys |= {"direction" if part in ("max", "min") else "period": part for part in parts}
    if keys["period"] == "each":
        raise InputError(f"'{text}' is several goals. Name one period, or all.")
    return validated(Goal, keys, f"'{text}'")


@dataclass(frozen=True)
class _Axes:
    """In each problem, `y` is the first goal and `x` the second."""

    problem: Problem
    y: Goal
    x: Goal
    alone: bool

    def __post_init__(self) -> None:
        if (self.x.variable, self.x.period) == (self.y.variable, self.y.period):
            raise InputError(f"Both goals are '{self.x.variable}'. Choose two different ones.")

    def free(self, constraints: tuple[Constraint, ...] = ()) -> Problem:
        own = [
            g for g in self.problem.goals if g.variable not in (self.y.variable, self.x.variable)
        ]
        others = [] if self.alone else own
        # As heavy as all the others together, so that it is this goal that the curve traces.
        return self._with(sum(goal.weight for goal in others) or 1, 0, others, constraints)

    def extreme(self) -> Problem:
        return self._with(0, 1, [], ())

    def demanding(self, level: float) -> Problem:
        side = "min" if self.x.direction == "max" else "max"
        keys = {"variable": self.x.variable, "period": self.x.period, side: float(level)}
        return self.free((validated(Constraint, keys, "The curve"),))

    def _with(
        self, y: float, x: float, others: list[Goal], more: tuple[Constraint, ...]
    ) -> Problem:
        axes = [self.y.model_copy(update={"weight": y}), self.x.model_copy(update={"weight": x})]
        with quietly():
            return self.problem.with_aims([*axes, *others], [*self.problem.constraints, *more])
