"""HiGHS decides an estate's largest units, which the relaxation splits and a beam may misjudge.

The smaller units stay divisible. That keeps the programme quick and its bound valid, and they are
fitted around the large ones afterwards. Each round makes more units whole.
"""

import numpy as np

from forestgis.solvers.auto.chains import Chains
from forestgis.solvers.auto.effort import (
    FRUITFUL_SHARE,
    LEAST_GAP,
    MOST_SCHEDULES,
    NODES,
    ROWS_FOR_TARGET,
    TINY_SCHEDULES,
    WHOLE_UNITS,
    Effort,
)
from forestgis.solvers.bounds.bounding import Bounding
from forestgis.solvers.bounds.openings import beyond_mip
from forestgis.solvers.exact.mip import branch_and_cut
from forestgis.solvers.run import Run


class Branching:
    def __init__(self, run: Run, bounding: Bounding, chains: Chains) -> None:
        self.run, self.bounding, self.chains = run, bounding, chains
        self.is_fruitful = True

    def play(self, effort: Effort) -> None:
        run, model = self.run, self.run.model
        if beyond_mip(model) or not self._is_worth_trying(effort):
            return
        useful = self.bounding.schedule_bounds() >= (
            -np.inf if run.shortfall else run.utility - 1e-9
        )
        if useful.sum() > MOST_SCHEDULES:
            return
        effects = model.values / run.indexed.move_sizes
        most, least = (end.reduceat(effects, model.starts[:-1]) for end in (np.maximum, np.minimum))
        sizes = np.linalg.norm(most - least, axis=1) + model.area / model.area.mean()
        whole = model.movable[np.argsort(-sizes[model.movable])[: WHOLE_UNITS * effort.factor]]
        before, gap = run.gap, run.settings.target_gap / 4
        answer = branch_and_cut(run, gap, NODES * effort.factor, whole, useful)
        if answer.choice is not None and not run.is_settled:
            self.chains.fit_around(answer.choice, whole, effort)
        self.is_fruitful = run.gap < (1 - FRUITFUL_SHARE) * before

    def _is_worth_trying(self, effort: Effort) -> bool:
        run, model = self.run, self.run.model
        rows = len(model.movable) + 2 * len(model.a) * len(run.indexed.class_periods)
        rows += len(model.a) * len(model.patch_terms)
        needed = max(run.settings.target_gap, LEAST_GAP) * rows / ROWS_FOR_TARGET
        if run.settings.time_limit or run.shortfall > 0 or len(model.values) <= TINY_SCHEDULES:
            return rows < MOST_SCHEDULES and run.gap * effort.factor > needed * (
                rows > ROWS_FOR_TARGET
            )
        return rows < MOST_SCHEDULES and self.is_fruitful and run.gap > needed
