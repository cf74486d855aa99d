"""Methods × seeds on one problem."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from forestgis.display import Display
from forestgis.errors import InputError
from forestgis.notices import warn
from forestgis.plan.gap import gap_fields, gap_of
from forestgis.problem.problem import Problem
from forestgis.settings.base import validated
from forestgis.settings.keywords import given, ignoring, keys_of
from forestgis.settings.plan_file import Output
from forestgis.settings.solver import LOCAL_SEARCHES, PATCH_METHODS, Method, Solver
from forestgis.solvers.diagnosis import refuse_if_impossible
from forestgis.solvers.methods import check_method
from forestgis.study.jobs import solve_job
from forestgis.study.runner import Result, runner
from forestgis.study.shown import shown_gaps
from forestgis.study.store import Store, digest, fingerprint
from forestgis.write.tables.spreadsheet import write_csv

USUAL_METHODS = tuple(method for method in get_args(Method) if method not in ("lp", "mip"))
_RESULTS = ["runs.csv", "summary.csv", "utility_against_time.png"]


@keys_of(Solver, first=ignoring(seed="Give seeds.", warm_start="Give it to Problem."))
def compare(
    problem: Problem,
    methods: Sequence[str | Mapping[str, Any]] | None = None,
    seeds: Iterable[int] = (1, 2, 3),
    *,
    folder: str | PathLike[str] | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    units: Literal["metric", "us"] = "metric",
    currency: str | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    moves: int | None = None,
    target_gap: float = 0.001,
    threads: int | None = None,
    bound: bool = False,
    parameters: Mapping[str, float | str] | None = None,
    label: str | None = None,
) -> pd.DataFrame:
    """Run each method with each seed on one problem.

    The keywords from `method` on apply to every run that does not set its own.

    Args:
        problem: What every run solves.
        methods: Names of methods, or dicts of `[solver]` keys with an optional "label". By default,
            all that can handle the problem but "lp" and "mip".
        seeds: The seeds of the random numbers; each method runs once with each.
        folder: Where the table, a summary and a plot go. Finished runs are kept there, and not
            repeated.
        overwrite: True replaces results that are already in the folder.
        scheduler: The address of a Dask scheduler, or "local"; by default this machine does the
            work.
        workers: How many processes work at once; by default it follows the processor cores.
        units, currency: How the files show amounts, as under `[output]`. What is returned is
            metric.
        method: The method of the dicts in `methods` that name none.
        time_limit: The longest search, in seconds; by default there is no limit.
        moves: 1 or 2, the units that a local search changes at once; by default 1.
        target_gap: The search stops once the proven gap is within this share: 0.01 is 1 %.
        threads: How many processor cores a search may use.
        bound: True proves a bound also for a method that has none of its own.
        parameters: The method's own, as in {"iterations": 500}; the others are scaled to the
            problem.
        label: The name of the runs in the table, where there is only one method.

    Returns:
        A row for each run, with its `utility`, its `seconds` and its `gap` to the lowest bound that
        any run proved.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(9)
        >>> goals = [fg.Goal(variable="npv", direction="max")]
        >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
        >>> fg.compare(problem, ["hero", "auto"], seeds=[1], workers=1)["label"].tolist()
        ['hero', 'auto']
    """
    settings = given(Solver, locals()) | ({"label": label} if label else {})
    usual = settings.get("method", "auto")
    problem = problem.suited_to(
        [m if isinstance(m, str) else m.get("method", usual) for m in methods or ()]
    )
    refuse_if_impossible(problem)
    variants, seeds = _variants(problem, methods, settings), list(seeds)
    if not seeds or not variants:
        raise InputError("Give at least one method and one seed to compare.")
    output = validated(Output, {"units": units, "currency": currency}, "Output")
    shown = Display.of(output.model_dump(), problem.schedules.currency)
    known = {aim.total.variable: aim.unit for aim in problem.aims}
    place = None if folder is None else Path(folder)
    store = Store.open(
        place, digest("compare", fingerprint(problem)), _RESULTS, problem.input_paths, overwrite
    )
    with runner(scheduler, workers) as pool:
        solvers = {
            (label, seed): validated(
                Solver, {"threads": pool.threads} | keys | {"seed": seed}, label
            )
            for label, keys in variants.items()
            for seed in seeds
        }
        keys = {
            run: digest(solver.model_dump(exclude={"threads"}, exclude_unset=True))
            for run, solver in solvers.items()
        }
        jobs = {
            keys[run]: solve_job(problem.model, solver, problem.start)
            for run, solver in solvers.items()
        }
        if not any(solver.method == "auto" for solver in solvers.values()):
            jobs["bound"] = solve_job(problem.model, Solver(threads=pool.threads), None)
        results = store.run(pool, jobs, "Comparing")
    lowest = min((r["bound"] for r in results.values() if r["bound"] is not None), default=np.nan)
    runs = pd.DataFrame(
        {
            "label": label,
            "method": solver.method,
            "moves": solver.moves or 1,
            "seed": seed,
            "utility": (result := results[keys[label, seed]])["utility"],
            "bound": lowest,
            "gap": (lowest - result["utility"]) / (abs(lowest) or 1)
            if result["shortfall"] == 0
            else np.nan,
            "feasible": result["shortfall"] == 0,
            "seconds": result["seconds"],
            "stopped": result["reason"],
        }
        | _gap_in_goal_units(problem, result, lowest)
        for (label, seed), solver in solvers.items()
    ).astype({"gap_amount": float, "gap_share": float})
    if place is not None:
        from forestgis.study.plots import plot_traces

        traces = {
            label: [np.array(results[keys[label, seed]]["trace"]) for seed in seeds]
            for label in variants
        }
        store.save(_RESULTS[0], partial(write_csv, shown_gaps(runs, [(shown, known)] * len(runs))))
        store.save(_RESULTS[1], partial(write_csv, summary_of(runs)))
        store.save(_RESULTS[2], partial(plot_traces, traces, lowest))
    return runs


def _gap_in_goal_units(problem: Problem, result: Result, bound: float) -> Result:
    is_known = result["shortfall"] == 0 and "amounts" in result  # the first release kept none
    return gap_fields(gap_of(problem, np.array(result["amounts"]), bound) if is_known else None)


def summary_of(runs: pd.DataFrame) -> pd.DataFrame:
    """Utility and gap are those of the feasible runs."""
    groups = runs.assign(utility=runs["utility"].where(runs["feasible"])).groupby(
        "label", sort=False
    )
    return groups.agg(
        runs=("seed", "count"),
        feasible=("feasible", "sum"),
        utility=("utility", "mean"),
        sd=("utility", "std"),
        best=("utility", "max"),
        gap=("gap", "mean"),
        seconds=("seconds", "mean"),
        **({"gap_share": ("gap_share", "mean")} if "gap_share" in runs else {}),
    ).reset_index()


def able_methods(problem: Problem) -> list[str]:
    features = problem.model.patch_features
    able = [method for method in USUAL_METHODS if method in PATCH_METHODS or not features]
    if features:
        unable = (method for method in USUAL_METHODS if method not in able)
        warn(f"Left out, as they cannot handle {' or '.join(features)}: {', '.join(unable)}.")
    return able


def _variants(
    problem: Problem, methods: Sequence[str | Mapping[str, Any]] | None, settings: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    variants: dict[str, dict[str, Any]] = {}
    for method in able_methods(problem) if methods is None else methods:
        keys = settings | ({"method": method} if isinstance(method, str) else dict(method))
        label = keys.pop("label", None)
        solver = validated(Solver, keys, "Methods to compare")
        check_method(problem.model, solver)
        if solver.method not in LOCAL_SEARCHES:
            keys.pop("moves", None)
        label = label or solver.method + ", two-unit moves" * (keys.get("moves") == 2)
        if variants.setdefault(label, keys) != keys:
            raise InputError(f"Two methods are both called '{label}'. Give each its own label.")
    return variants
