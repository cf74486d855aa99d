"""Study II: search for the parameters that give the most utility within a time limit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.problem.model import Model
from forestgis.problem.problem import Problem
from forestgis.settings.base import validated
from forestgis.settings.solver import Solver
from forestgis.solvers.diagnosis import refuse_if_impossible
from forestgis.solvers.methods import Solution, default_parameters
from forestgis.study.hooke_jeeves import hooke_jeeves
from forestgis.study.jobs import whole_solve
from forestgis.study.knobs import KNOBS, Parameters, effort, turned
from forestgis.study.runner import Job, Result, runner
from forestgis.study.store import Store, digest, fingerprint
from forestgis.write.tables.spreadsheet import write_csv

USUAL_TIME_LIMIT = 0.1
_PENALTY = 0.05  # of the utility's range, for each further time limit's worth of time
_CUT_OFF = 3  # time limits
_REACH, _FIRST_STEP, _LAST_STEP = 6.0, 2.0, 0.25  # in doublings
_SENSITIVITY_STEPS = (-2, -1, 1, 2)
# Offsets from the user's seed. Choosing among the repeats and judging the result use new seeds.
_SEARCH_SEEDS, _CHOICE_SEEDS, _TRIAL_SEEDS = range(2), range(100, 105), range(200, 210)
_TABLES = ("repeats", "sensitivity", "trial")


@dataclass(frozen=True)
class Tuning:
    """The result of `tune`, whose example shows its use.

    Attributes:
        parameters: The best ones of each method, ready for `solve(parameters=…)`.
        repeats: A row for each search, with its utility and its seconds.
        sensitivity: A row for each change of one parameter.
        trial: The tuned parameters against the defaults, at equal time and on unused seeds.
    """

    parameters: dict[str, Parameters]
    repeats: pd.DataFrame
    sensitivity: pd.DataFrame
    trial: pd.DataFrame


@dataclass(frozen=True)
class _Bench:
    model: Model
    solver: Solver
    limit: float

    def solved(self, parameters: Parameters, seed: int) -> Solution:
        keys = {"parameters": parameters, "time_limit": _CUT_OFF * self.limit}
        solver = self.solver.model_copy(update=keys | {"seed": self.solver.seed + seed})
        return whole_solve(self.model, solver)

    def measure(self, parameters: Parameters, seeds: range) -> Result:
        return self.figures([self.solved(parameters, seed) for seed in seeds])

    def trial(self, defaults: Parameters, tuned: Parameters) -> Result:
        """The defaults get as much time as the tuned parameters take.

        The two run in turns, since a machine's speed drifts.
        """

        def in_turns(seeds: range) -> Result:
            runs = [(self.solved(defaults, seed), self.solved(tuned, seed)) for seed in seeds]
            usual, best = zip(*runs, strict=True)
            return {"default": self.figures(usual), "tuned": self.figures(best)}

        for _ in range(2):
            timing = in_turns(_CHOICE_SEEDS)
            factor = timing["tuned"]["seconds"] / timing["default"]["seconds"]
            defaults = _lengthened(defaults, factor)
        return in_turns(_TRIAL_SEEDS)

    def figures(self, runs: Sequence[Solution]) -> Result:
        utility = np.array(
            [run.utility - (run.shortfall > 0) * self.model.utility_span for run in runs]
        )
        seconds = np.array([run.seconds for run in runs])
        penalty = _PENALTY * self.model.utility_span * max(np.median(seconds) / self.limit - 1, 0)
        figures = {"utility": utility.mean(), "sd": utility.std(), "seconds": np.median(seconds)}
        return {
            name: float(value)
            for name, value in (figures | {"objective": utility.mean() - penalty}).items()
        }

    def filling_the_time(self, parameters: Parameters) -> Parameters:
        """With as many iterations as the time limit has room for."""
        for _ in range(4):
            factor = 0.95 * self.limit / self.measure(parameters, range(1))["seconds"]
            factor = factor if factor > 1.05 / _CUT_OFF else factor / 10  # it was cut off
            parameters = _lengthened(parameters, factor)
        return parameters

    def defaults(self) -> Result:
        return self.filling_the_time(default_parameters(self.model, self.solver))

    def search(self, defaults: Parameters, repeat: int, evaluations: int) -> Result:
        """Iterations are searched as effort, so that turning another knob leaves the time alone."""
        method, count = self.solver.method, len(KNOBS[self.solver.method])

        def at(steps: Array) -> Parameters:
            shape = turned(method, defaults, np.append(steps[:-1], 0))
            same_effort = effort(method, defaults) / effort(method, shape)
            return _lengthened(shape, same_effort * 2 ** (steps[-1] / 4))

        start = np.random.default_rng([self.solver.seed, repeat]).uniform(-2, 2, count) * (
            repeat > 0
        )
        box = np.full(count, -_REACH), np.full(count, _REACH)
        best, _ = hooke_jeeves(
            lambda steps: self.measure(at(steps), _SEARCH_SEEDS)["objective"],
            start,
            box,
            _FIRST_STEP,
            _LAST_STEP,
            evaluations,
        )
        return {"parameters": at(best)} | self.measure(at(best), _CHOICE_SEEDS)


def tune(
    problem: Problem,
    methods: Sequence[str] = tuple(KNOBS),
    *,
    time_limit: float = USUAL_TIME_LIMIT,
    repeats: int = 5,
    evaluations: int = 80,
    moves: int = 1,
    seed: int = 1,
    folder: str | PathLike[str] | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Tuning:
    """Search for the parameters that give each method the most utility within a time limit.

    The search is that of Hooke and Jeeves. Time beyond the limit is penalised, so the results
    depend on the machine.

    Args:
        problem: What every run solves.
        methods: Any of "annealing", "threshold" and "tabu".
        time_limit: The seconds that one run should take.
        repeats: The number of searches for each method, each from its own starting point.
        evaluations: The most sets of parameters that one search tries.
        moves: 1 or 2, the units that a method changes at once.
        seed: Of the random numbers.
        folder: Where the tables and a plan-file section for each method are written.
        overwrite: True replaces results that are already in the folder.
        scheduler: The address of a Dask scheduler, or "local"; by default this machine does the
            work.
        workers: How many processes work at once; by default it follows the processor cores.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(9)
        >>> goals = [fg.Goal(variable="npv", direction="max")]
        >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
        >>> effort = {"time_limit": 0.002, "repeats": 1, "evaluations": 2, "workers": 1}
        >>> tuned = fg.tune(problem, ["tabu"], **effort).parameters["tabu"]
        >>> fg.solve(problem, "tabu", parameters=tuned).method
        'tabu'
    """
    if not methods or not set(methods) <= set(KNOBS) or min(repeats, evaluations) < 1:
        raise InputError(
            f"Tuning takes one or more repeats of {listed(KNOBS)}, "
            f"not {repeats} of {listed(methods)}."
        )
    refuse_if_impossible(problem)
    keys = {"moves": moves, "seed": seed, "threads": 1, "time_limit": time_limit}
    benches = {
        m: _Bench(problem.model, validated(Solver, keys | {"method": m}, "Tuning"), time_limit)
        for m in methods
    }
    names = [f"{name}.csv" for name in _TABLES] + [f"{method}.toml" for method in methods]
    study = digest("tune", fingerprint(problem), keys, evaluations)
    store = Store.open(
        None if folder is None else Path(folder), study, names, problem.input_paths, overwrite
    )
    with runner(scheduler, workers) as pool:
        defaults = store.run(
            pool, {method: bench.defaults for method, bench in benches.items()}, "Timing"
        )
        searches = {
            f"{method}-{repeat}": partial(bench.search, defaults[method], repeat, evaluations)
            for method, bench in benches.items()
            for repeat in range(repeats)
        }
        found = store.run(pool, searches, "Tuning")
        best = {
            method: max(
                (found[f"{method}-{n}"] for n in range(repeats)), key=lambda r: r["objective"]
            )["parameters"]
            for method in methods
        }
        changes = [change for method in methods for change in _changes(method, best[method])]
        jobs: dict[str, Job] = {
            digest(row, changed): partial(
                benches[row["method"]].measure, changed, _CHOICE_SEEDS[:3]
            )
            for row, changed in changes
        }
        for method, bench in benches.items():
            jobs[digest(method, best[method])] = partial(
                bench.trial, defaults[method], best[method]
            )
        measured = store.run(pool, jobs, "Testing")
    tuning = Tuning(
        best,
        pd.DataFrame(_repeat_row(key, result) for key, result in found.items()),
        pd.DataFrame(row | measured[digest(row, changed)] for row, changed in changes),
        pd.DataFrame(
            {"method": method, "parameters": name} | figures
            for method in methods
            for name, figures in measured[digest(method, best[method])].items()
        ),
    )
    for name in _TABLES:
        store.save(f"{name}.csv", partial(write_csv, getattr(tuning, name)))
    for method in methods:
        store.save(
            f"{method}.toml",
            partial(Path.write_text, data=as_toml(method, best[method], moves), encoding="utf-8"),
        )
    return tuning


def as_toml(method: str, parameters: Parameters, moves: int) -> str:
    return tomli_w.dumps({"solver": {"method": method, "moves": moves, "parameters": parameters}})


def _lengthened(parameters: Parameters, factor: float) -> Parameters:
    return parameters | {"iterations": max(1, round(parameters["iterations"] * factor))}


def _changes(method: str, best: Parameters) -> Iterator[tuple[dict[str, Any], Parameters]]:
    """One parameter at a time, for the sensitivity table."""
    for name, axis in zip(KNOBS[method], np.eye(len(KNOBS[method])), strict=True):
        changes = (turned(method, best, steps * axis) for steps in sorted((0, *_SENSITIVITY_STEPS)))
        for value, changed in {changed[name]: changed for changed in changes}.items():
            yield {"method": method, "parameter": name, "value": value}, changed


def _repeat_row(key: str, result: Result) -> dict[str, Any]:
    method, repeat = key.rsplit("-", 1)
    figures = {name: value for name, value in result.items() if name != "parameters"}
    return {"method": method, "repeat": int(repeat) + 1} | figures | result["parameters"]
