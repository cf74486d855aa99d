"""On an estate, one stand can be much of a period's harvest, and the relaxation may split it.

Branching on such stands lowers the bound, and shows how to place them. The smaller stands are
then fitted around them. Where limits are so tight that no plan comes near the relaxation, prices
are no guide, and HiGHS's own search is tried.
"""

import copy
from dataclasses import replace

import numpy as np

from forestgis.solvers.auto.chains import Chains
from forestgis.solvers.auto.effort import (
    FRUITFUL_SHARE,
    LEAST_GAP,
    LOST_GAP,
    LOST_SIZE,
    MOST_SIZE,
    ROWS_FOR_TARGET,
    Effort,
)
from forestgis.solvers.bounds.bounding import Bounding
from forestgis.solvers.exact.mip import branch_and_cut
from forestgis.solvers.exact.tree import Tree
from forestgis.solvers.run import Run


class Branching:
    def __init__(self, run: Run, bounding: Bounding, chains: Chains) -> None:
        self.run, self.bounding, self.chains = run, bounding, chains
        self.tree: Tree | None = None
        self.is_fruitful = True

    def play(self, effort: Effort) -> None:
        run, before = self.run, self.run.gap
        if self.tree is None and self._is_worth_starting(effort):
            self._start()
        tree = self.tree
        if tree is None or not (self.is_fruitful or self._must_go_on):
            return
        tree.grow(effort.branching_work)
        run.prove(tree.bound)
        if tree.bound == -np.inf:
            run.reason = "impossible"
        elif run.gap < 1e-7:
            run.reason = "optimal"
        elif tree.nodes and not run.is_settled:
            brief = replace(effort, number=effort.number // 2)
            self.chains.fit_around(*tree.most_promising(), brief)
        if run.gap > LOST_GAP and tree.size < LOST_SIZE and not (run.is_settled or run.must_stop()):
            branch_and_cut(run, copy.copy(tree.pool), LOST_GAP / 2, effort.highs_nodes)
        self.is_fruitful = run.gap < (1 - FRUITFUL_SHARE) * before

    @property
    def _must_go_on(self) -> bool:
        run = self.run
        is_asked = run.settings.time_limit or run.settings.target_gap < LEAST_GAP
        return bool(is_asked or run.gap > LOST_GAP)

    def _is_worth_starting(self, effort: Effort) -> bool:
        """The larger the programme, the wider must the gap be."""
        run, model = self.run, self.run.model
        rows = len(model.movable) + 2 * len(model.a) * len(run.indexed.class_periods)
        rows += len(self.bounding.relaxation.pool.rows)
        needed = LEAST_GAP * (rows / ROWS_FOR_TARGET - 1) / effort.factor**self._must_go_on
        return rows < MOST_SIZE and run.gap > needed

    def _start(self) -> None:
        run = self.run
        useful = self.bounding.schedule_bounds() >= (-np.inf if run.shortfall else run.utility)
        useful[run.best] = True
        if useful.sum() <= MOST_SIZE:
            self.tree = Tree(run, self.bounding.relaxation.pool, useful)
