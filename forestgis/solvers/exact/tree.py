"""Branch and bound on HiGHS's simplex method, which can be left and taken up again.

It always opens the node with the highest bound, and divides the schedules of the unit whose
splitting matters most. So large stands are settled first, and little is spent on small ones.
"""

import copy
import heapq
import itertools
from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np

from forestgis.arrays import Array, best_of, owners_of, starts_of
from forestgis.problem.recount import recount
from forestgis.solvers.bounds.rows.pool import Pool
from forestgis.solvers.exact.highs_worker import loaded
from forestgis.solvers.exact.programme import formulate
from forestgis.solvers.run import Run

_FIRST_PIVOTS, _MOST_SLICES = 500, 40  # between looks at the clock; then the node is given up
_NODE_PIVOTS, _PIVOT_COLUMNS = 10, 1_500  # the fixed costs of a node and of a pivot
_LOOK_WORK = 5_000  # of looking for one rule's broken rows
_ROOT_LOOKS, _LOOK_EVERY = 15, 8  # a node that is whole is always looked at
_WHOLE = 1 - 1e-6
_WEIGHT_OF_A_STRETCH = 1e6  # a goal split between its stretches comes before any unit


@dataclass(order=True)
class _Node:
    rank: tuple[float, int]
    barred: Array = field(compare=False)  # columns
    shares: Array = field(compare=False)  # of the columns that have any
    taken: Array = field(compare=False)
    basis: Any = field(compare=False)
    row_count: int = field(compare=False)

    @property
    def bound(self) -> float:
        return -self.rank[0]


class Tree:
    def __init__(self, run: Run, pool: Pool, useful: Array) -> None:
        """Only the `useful` schedules may be part of a plan that beats the run's best."""
        self.run, model = run, run.model
        self.schedules = np.flatnonzero(useful)
        programme = formulate(run.indexed, pool, integer=True)
        programme.left_out = np.flatnonzero(~useful)
        self.pool, self.first_rule_column = (
            copy.copy(pool),
            programme.rule_columns.start - (~useful).sum(),
        )
        arrays = programme.arrays()
        self.scale, self.size = programme.scale, len(arrays["cost"]) + programme.row_count
        self.highs = loaded(arrays)
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # quick to restart
        # A set is a unit's schedules, or the stretches of a goal that is not concave.
        self.columns = np.flatnonzero(arrays["integer"]).astype(np.int32)
        counts = np.bincount(model.unit[self.schedules], minlength=model.unit_count)
        self.starts = starts_of(np.append(counts, programme.stretch_counts).astype(np.int64))
        self.set = owners_of(self.starts)
        self.features = self._features()
        self.is_barred = np.zeros(len(self.columns), bool)
        self.work, self.unresolved = 0.0, -np.inf
        self._numbers = itertools.count()
        self.nodes: list[_Node] = []
        self._add(np.empty(0, np.int32), np.inf)

    @property
    def bound(self) -> float:
        """Minus infinity if no plan exists."""
        own = -np.inf if self.run.shortfall else self.run.utility
        return max(own, self.unresolved, *(node.bound for node in self.nodes[:1]))

    def grow(self, work: float) -> None:
        """Work is counted in pivots times the size of the programme."""
        run, end = self.run, self.work + work
        while self.nodes and self.work < end and not run.must_stop():
            if (
                run.shortfall == 0
                and run.gap_between(run.utility, self.bound) <= run.settings.target_gap
            ):
                return
            node = heapq.heappop(self.nodes)
            for barred in self._halves(node):
                self._start_from(node)
                self._add(np.append(node.barred, barred).astype(np.int32), node.bound)

    def most_promising(self) -> tuple[Array, Array]:
        """The best node's plan, rounded, and the units that were divided on the way to it."""
        node = self.nodes[0]
        units = np.unique(self.set[node.barred])
        return self._rounded(node.taken, node.shares), units[units < self.run.model.unit_count]

    def _features(self) -> Array:
        """Column × feature: the further apart, the more two of a set's columns differ."""
        model, indexed = self.run.model, self.run.indexed
        weight = (model.area / model.area[model.movable].mean())[model.unit[self.schedules], None]
        classes = np.unpackbits(model.masks[self.schedules].view(np.uint8), axis=1)
        classes = classes[:, classes.any(axis=0) & model.is_spatial]
        own = np.column_stack([model.values[self.schedules] / indexed.move_sizes, weight * classes])
        features = np.zeros((len(self.columns), own.shape[1] + 1))
        features[: len(own), :-1] = own
        features[:, -1] = np.arange(len(features)) * 1e-6
        features[len(own) :, -1] *= _WEIGHT_OF_A_STRETCH / 1e-6
        return features

    def _halves(self, node: _Node) -> list[Array]:
        """Two groups of one set's columns, each around one of its two largest shares."""
        sets, features = self.set[node.taken], self.features[node.taken]
        firsts = np.flatnonzero(np.diff(sets, prepend=-1))
        counts = np.diff(firsts, append=len(sets))
        means = np.add.reduceat(features * node.shares[:, None], firsts)
        apart = np.linalg.norm(features - np.repeat(means, counts, axis=0), axis=1)
        spread = np.where(counts > 1, np.add.reduceat(apart * node.shares, firsts), -1)
        own = np.flatnonzero(sets == sets[firsts[spread.argmax()]])
        poles = features[own[np.argsort(-node.shares[own])[:2]]]
        columns = np.arange(*self.starts[sets[own[0]] :][:2])
        distances = np.linalg.norm(self.features[columns, None] - poles, axis=2)
        nearer_first = distances[:, 0] < distances[:, 1]
        return [columns[nearer_first], columns[~nearer_first]]

    def _add(self, barred: Array, ceiling: float) -> None:
        run, number = self.run, next(self._numbers)
        looks = _ROOT_LOOKS if number == 0 else number % _LOOK_EVERY == 0
        while True:
            status = self._solve(barred)
            if status != "kOptimal":
                self.unresolved = max(
                    self.unresolved, -np.inf if status == "kInfeasible" else ceiling
                )
                return
            bound = ceiling = min(ceiling, -self.highs.getObjectiveValue() / self.scale)
            if run.shortfall == 0 and bound <= run.utility:
                return
            values = np.array(self.highs.getSolution().col_value)
            shares = values[self.columns]
            taken, looks = np.flatnonzero(shares > 1 - _WHOLE), looks - 1
            must_look = self.pool.rules and (looks >= 0 or len(taken) < len(self.starts))
            if not (must_look and self._add_broken_rows(values)):
                break
        if len(taken) >= len(self.starts):
            rank = -bound, -number
            heapq.heappush(
                self.nodes,
                _Node(
                    rank,
                    barred,
                    shares[taken],
                    taken,
                    self.highs.getBasis(),
                    self.highs.getNumRow(),
                ),
            )
            return
        choice = self._rounded(taken, shares[taken])
        run.offer(choice, recount(run.model, choice))
        self.unresolved = max(self.unresolved, bound)  # no higher than that plan, if all is well

    def _start_from(self, node: _Node) -> None:
        if added := self.highs.getNumRow() - node.row_count:
            node.basis.row_status += [highspy.HighsBasisStatus.kBasic] * added
            node.row_count += added
        self.highs.setBasis(node.basis)

    def _add_broken_rows(self, values: Array) -> bool:
        rows = self.pool.add_broken(values[self.first_rule_column :][: self.pool.width].clip(0, 1))
        matrix = rows.matrix
        entries = (
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices + self.first_rule_column,
            matrix.data,
        )
        self.highs.addRows(len(rows), np.full(len(rows), -np.inf), rows.ceilings, *entries)
        self.size += len(rows)
        self.work += _LOOK_WORK * (len(self.pool.rules) + 5)
        return len(rows) > 0

    def _solve(self, barred: Array) -> str:
        wanted = np.zeros(len(self.columns), bool)
        wanted[barred] = True
        changed = np.flatnonzero(wanted != self.is_barred)
        limits = np.zeros(len(changed)), 1.0 - wanted[changed]
        self.highs.changeColsBounds(len(changed), self.columns[changed], *limits)
        self.is_barred, status = wanted, "kIterationLimit"
        for number in range(_MOST_SLICES):
            if status != "kIterationLimit" or self.run.must_stop():
                break
            self.highs.setOptionValue("simplex_iteration_limit", _FIRST_PIVOTS * (1 + number // 4))
            self.highs.run()
            pivots = _NODE_PIVOTS + self.highs.getInfoValue("simplex_iteration_count")[1]
            self.work += pivots * (self.size + _PIVOT_COLUMNS)
            status = self.highs.getModelStatus().name
        return str(status)

    def _rounded(self, taken: Array, shares: Array) -> Array:
        every = np.zeros(len(self.columns))
        every[taken] = shares
        starts = self.starts[: self.run.model.unit_count + 1]
        return np.asarray(self.schedules[best_of(every[: starts[-1]], starts)])
