"""A plan that compiled moves can change."""

import copy

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Piecewise
from forestgis.problem.recount import recount
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.kernels.records import (
    RUNNING_TOTAL,
    State,
    Tangent,
)
from forestgis.solvers.search.kernels.survey import survey_moves
from forestgis.solvers.search.kernels.sweep import BEST, sweep
from forestgis.solvers.search.kernels.walk import walk
from forestgis.solvers.search.objective import is_concave, packed, true_objective


class Search:
    """One plan with its running quantities, and the objective that is being climbed."""

    def __init__(self, indexed: IndexedModel, choice: Array, random: np.random.Generator) -> None:
        self.indexed, self.model = indexed, indexed.model
        self.patches = indexed.new_patches()
        self.moves = self.slice_moves = 0
        running_totals = np.zeros(len(self.model.utilities), RUNNING_TOTAL)
        running_totals["is_additive"] = ~indexed.class_periods.factors.any(axis=1)
        seed = random.integers(0, 2**64, 16, np.uint64)  # the spare numbers fill a cache line
        move = np.zeros((2, indexed.largest_patch), np.int64)
        tangent = self._new_tangent(np.ascontiguousarray(indexed.arrays.class_bytes[:, choice]))
        plan = np.array(choice, np.int64), self.model.masks[choice]
        self.state = State(
            *plan, running_totals, np.empty(0), seed, move, tangent, np.zeros(3, np.int64)
        )
        self.climb(true_objective(self.model), recount(self.model, choice))

    @property
    def choice(self) -> Array:
        return self.state.choice

    @property
    def amounts(self) -> Array:
        return self.state.running_totals["amount"].copy()

    @property
    def breaks_rules(self) -> bool:
        return bool(self.state.running_totals["amount"][-1] > 0)

    def begin_walk(self) -> None:
        self.state.cursor[:] = 0

    def climb(self, objective: list[Piecewise], amounts: Array | None = None) -> None:
        """Change the objective."""
        self.state = self.state._replace(objective=packed(objective))
        self._concave = all(map(is_concave, objective))
        self._place(self.amounts if amounts is None else amounts)

    def restart(self, choice: Array) -> None:
        self.state.choice[:], self.state.member[:] = choice, self.model.masks[choice]
        self.state.tangent.chosen_bytes[:] = self.indexed.arrays.class_bytes[:, choice]
        self._place(recount(self.model, choice))

    def sharing_the_plan(self, random: np.random.Generator) -> "Search":
        """Another search, for another thread, on the same plan but with its own counters."""
        other = copy.copy(self)
        other.moves = 0
        other.state = self.state._replace(
            running_totals=self.state.running_totals.copy(),
            random=random.integers(0, 2**64, 16, np.uint64),
            move=self.state.move.copy(),
            cursor=self.state.cursor.copy(),
            tangent=self._new_tangent(self.state.tangent.chosen_bytes),
        )
        return other

    def walk(
        self,
        count: int,
        temperature: float = 0.0,
        threshold: float = 0.0,
        *,
        units: Array | None = None,
        in_order: bool = False,
        pairs: bool = False,
        companions: float = 0.0,
    ) -> int:
        units = self.model.movable if units is None else units
        count = int(count) if len(units) else 0
        settings = (
            float(temperature),
            float(threshold),
            in_order,
            pairs,
            float(companions),
            self._concave,
        )
        return walk(self.indexed.arrays, self.patches, self.state, units, count, *settings)

    def sweep(
        self,
        units: Array | None = None,
        orders: Array | None = None,
        *,
        defer: bool = False,
        pairs: bool = False,
    ) -> int:
        units = self.model.movable if units is None else units
        orders = np.full(len(units), BEST, np.int64) if orders is None else orders
        return sweep(self.indexed.arrays, self.patches, self.state, units, orders, defer, pairs)

    def survey(self, units: Array) -> Array:
        """For each schedule of each of the units, how taking it would change the quantities."""
        count = np.diff(self.model.starts)[units].sum()
        changes = np.empty((count, len(self.model.utilities)))
        survey_moves(self.indexed.arrays, self.patches, self.state, units, changes)
        return changes

    def _new_tangent(self, chosen_bytes: Array) -> Tangent:
        quantities, class_periods = self.indexed.class_periods.factors.shape
        table = np.zeros((len(chosen_bytes), 256))
        return Tangent(np.zeros(quantities), np.zeros(class_periods), table, chosen_bytes)

    def _place(self, amounts: Array) -> None:
        running_totals, objective = self.state.running_totals, self.state.objective
        rows = np.arange(len(running_totals))
        stretch = (objective[:, 1:, 0] < amounts[:, None]).sum(axis=1)
        running_totals["amount"], running_totals["stretch"] = amounts, stretch
        running_totals["low"], running_totals["high"] = (
            objective[rows, stretch, 0],
            objective[rows, stretch + 1, 0],
        )
        running_totals["slope"] = objective[rows, stretch, 2]
