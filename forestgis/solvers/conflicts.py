"""Find a least set of constraints and rules that no plan can meet together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forestgis import progress
from forestgis.arrays import Array
from forestgis.compiled import clock
from forestgis.notices import quietly
from forestgis.problem.aims import described
from forestgis.problem.model import Model, Piecewise
from forestgis.problem.problem import Problem
from forestgis.problem.reach import is_out_of_reach
from forestgis.settings.aims import Constraint
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import solve_model

_MOST_UNITS_FOR_MIP = 1_000


@dataclass(frozen=True, eq=False)
class Demand:
    """One constraint or rule, with the quantities that it limits and the patch terms it owns."""

    name: str
    rows: Array
    patch_terms: Array
    constraint: Constraint | None = None


class Conflicts:
    """`seconds` bounds the time that is spent in solvers."""

    def __init__(self, problem: Problem, seconds: float) -> None:
        self.model, self.seconds_left, self.most_at_once = problem.model, seconds, seconds / 2
        self.demands = _demands(problem)

    def rows_of(self, demands: Sequence[Demand]) -> Array:
        none = np.zeros(len(self.model.limits), bool)
        return np.asarray(np.logical_or.reduce([none, *(demand.rows for demand in demands)]))

    def is_plainly_impossible(self, demands: Sequence[Demand]) -> bool:
        """Even if units could be split and the spatial rules ignored."""
        return is_out_of_reach(self.model, self.rows_of(demands))

    def is_impossible(self, demands: Sequence[Demand]) -> bool | None:
        """None if that could not be settled in time."""
        if not demands:
            return False
        if self.is_plainly_impossible(demands):
            return True
        if self.seconds_left <= 0:
            return None
        model, began = self._asking_only(demands), clock()
        is_exact = len(model.movable) <= _MOST_UNITS_FOR_MIP
        solver = Solver(
            method="mip" if is_exact else "auto",
            time_limit=min(self.seconds_left, self.most_at_once),
        )
        with quietly(), progress.reporting_to(None):
            solution = solve_model(model, solver)
        self.seconds_left -= clock() - began
        if solution.reason == "interrupted":
            self.seconds_left = 0
        if solution.shortfall == 0:
            return False
        return True if solution.reason == "impossible" else None

    def least(
        self, demands: Sequence[Demand], held: Sequence[Demand] = ()
    ) -> tuple[list[Demand], bool]:
        """Drop each demand that the conflict can do without; and say if all left are needed.

        `demands` and `held` must be impossible together. The quick test goes first.
        """
        kept, is_least = list(demands), True
        for test in (self.is_plainly_impossible, self.is_impossible):
            for demand in kept[::-1]:
                rest = [other for other in kept if other is not demand]
                answer = test([*rest, *held]) if rest else False
                kept = rest if answer else kept
                is_least &= answer is not None
        return kept, is_least or len(kept) == 1

    def _asking_only(self, demands: Sequence[Demand]) -> Model:
        """With no goals, so that the first plan that meets the demands ends the search."""
        model, rows = self.model, self.rows_of(demands)
        terms = model.patch_factors[:, :, :-1][:, :, rows[:-1]].any(axis=(1, 2))
        terms = np.logical_or.reduce([terms, *(demand.patch_terms for demand in demands)])
        rows[-1] = True
        return replace(
            model.keeping_patch_terms(terms),
            utilities=(Piecewise(np.zeros(1), np.zeros(1)),) * len(rows),
            limits=np.where(rows[:, None], model.limits, [-np.inf, np.inf]),
            pair_terms=model.pair_terms[rows[model.pair_terms["quantity"]]],
            core_terms=model.core_terms[rows[model.core_terms["quantity"]]],
        )


def _demands(problem: Problem) -> list[Demand]:
    model = problem.model
    count = len(model.patch_terms)
    demands = []
    for number, limit in enumerate(problem.constraints, 1):
        rows = np.array([aim.source is limit for aim in problem.aims] + [False])
        if rows.any():
            name = f"constraint {number} ({described(problem.aims[rows.argmax()])})"
            demands.append(Demand(name, rows, np.zeros(count, bool), limit))
    keys = np.array([model.keeping_patch_terms(n).patch_features[0] for n in np.c_[:count]], str)
    last = np.arange(len(model.limits)) == len(problem.aims)
    for key in dict.fromkeys(keys[model.patch_terms["is_rule"] == 1]):
        demands.append(Demand(f"the rule {key}", last, keys == key))
    return demands
