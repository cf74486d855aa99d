"""The proven upper bound, and the prices and rounded plan that come with it."""

from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.solvers.bounds.hulls import Hulls, corners
from forestgis.solvers.bounds.relaxation import Relaxation
from forestgis.solvers.bounds.rule_costs import bounds_without
from forestgis.solvers.run import Run

_CHECK_EVERY, _RENEW_EVERY = 10, 20
_STALLED_CHECKS = 12
_MOST_NODES = 24
_HASTE, _BRIEF_STEPS, _BRIEF_WORK = 2, (100, 300), 1.5e8  # for a vast forest
_SETTLING_STEPS = 20  # there, the last that get no new rows
_RULE_WORK, _RULE_WORK_WITH_BORDERS = 4e8, 1.5e8  # border goals do much of what rules would
_COSTLY_SCHEDULES = 20_000  # beyond this, the last digits of the bound wait until they are needed


@dataclass(frozen=True)
class Node:
    """The relaxation's answer for plans whose quantities lie in `domains`."""

    bound: float
    domains: Array
    hulls: Hulls
    floor_prices: Array
    amounts: Array
    excess: Array  # of each goal's concave envelope over the goal, at `amounts`
    plan: Array
    agreement: Array  # by unit, how much of it the relaxation has in the same classes as `plan`

    @property
    def prices(self) -> Array:
        return self.hulls.prices(self.floor_prices)


class Bounding:
    def __init__(self, run: Run) -> None:
        # With border goals to help the rules, a vast forest needs few steps.
        self.is_brief = run.model.must_be_tiled and run.is_ordinary_with_borders
        self.run = run
        self.relaxation = Relaxation(run.indexed, run.mapped, _HASTE if self.is_brief else 1)
        self._brief_steps = int(np.clip(_BRIEF_WORK / len(run.model.values), *_BRIEF_STEPS))
        self.tolerance = max(0.15 * run.settings.target_gap, 1e-6)
        self._bounds: list[float] = []  # at each check of the latest node
        self._elsewhere = -np.inf  # the bound outside the best node
        self._work_limit = 0.0
        self._added = 0  # rows, at the last look

    def best_node(self, deadline: float, progress_share: float = 0.0) -> Node | None:
        """The most promising node, whose bound holds for all plans; None if no plan can exist.

        A goal that is not concave enters by its envelope. Where that overrates the relaxed plan,
        the goal's range is split at a bend, and each side is bounded alone.
        """
        root = self._solved(np.inf, deadline, progress_share)
        nodes = [root] if root else []
        for _ in range(_MOST_NODES // 2):
            nodes.sort(key=lambda node: node.bound)
            if not nodes or self.run.must_stop(deadline) or not (halves := self._halves(nodes[-1])):
                break
            parent = nodes.pop()
            for domains in halves:
                self.relaxation.restrict(domains)
                child = self._solved(parent.bound, deadline, 0)
                nodes += [child] if child else []
        if not nodes:
            return None
        *others, best = sorted(nodes, key=lambda node: node.bound)
        self._elsewhere = others[-1].bound if others else -np.inf
        if best.domains is not self.relaxation.domains:
            self.relaxation.restrict(best.domains)
            self.relaxation.floor_prices = best.floor_prices.copy()
        self.relaxation.bound = best.bound
        return best

    def tighten(self) -> None:
        """Lower the run's bound further, if that may close much of the gap."""
        run = self.run
        # Under rules, a fall is worth having even if it does not reach the target.
        enough = (run.gap - run.settings.target_gap) * (0.15 if self.relaxation.rules else 2)
        if self.is_brief or not self._bounds or self._recent_fall() < enough:
            return
        deadline = run.share_of_time(0.3)
        self._allow_work(0.5)
        for _ in range(len(self._bounds) * _CHECK_EVERY):
            if run.is_settled or run.must_stop(deadline) or not self._has_work_left:
                break
            self._step()
            run.prove(max(self._elsewhere, self.relaxation.bound))

    def schedule_bounds(self) -> Array:
        """For each schedule, a bound on the plans that hold it."""
        return np.asarray(np.maximum(self._elsewhere, self.relaxation.schedule_bounds()))

    def bounds_without(self) -> dict[str, float]:
        """Each rule. This ends the relaxation's use."""
        if self._elsewhere > -np.inf:
            return {}
        return bounds_without(self.relaxation, lambda: self.run.interrupted)

    def _allow_work(self, share: float) -> None:
        if rules := self.relaxation.rules:
            work = _RULE_WORK_WITH_BORDERS if len(self.run.model.pair_terms) else _RULE_WORK
            self._work_limit = rules.work + share * work

    @property
    def _has_work_left(self) -> bool:
        rules = self.relaxation.rules
        if self.is_brief:
            return self.relaxation.iterations < self._brief_steps - _SETTLING_STEPS
        return rules is None or rules.work <= self._work_limit

    def _step(self) -> None:
        # Just before a survey, as the openings' part of the bound is known only when renewed.
        if (self.relaxation.iterations + 1) % _RENEW_EVERY == _CHECK_EVERY:
            is_first = self.relaxation.iterations < _CHECK_EVERY
            self._added = self.relaxation.renew_rows() if is_first or self._has_work_left else 0
        self.relaxation.step()
        if self.relaxation.iterations % _CHECK_EVERY == 0:
            self._bounds.append(self.relaxation.bound)

    def _recent_fall(self) -> float:
        """Over the latter half of the steps. What is left to gain is usually under half of it."""
        if len(self._bounds) < 4:
            return np.inf
        return self.run.gap_between(self._bounds[-1], self._bounds[len(self._bounds) // 2 - 1])

    def _solved(self, ceiling: float, deadline: float, progress_share: float) -> Node | None:
        relaxation = self.relaxation
        if relaxation.is_empty:
            return None
        is_spatial, has_limits = not relaxation.is_plain, relaxation.hulls.is_limit.any()
        if has_limits or not is_spatial:
            relaxation.price_exactly(lambda: self.run.must_stop(deadline))
        if is_spatial:
            self._converge(deadline, progress_share)
        if is_spatial and has_limits and not relaxation.is_empty:
            relaxation.price_exactly(lambda: self.run.must_stop(deadline))
        return None if relaxation.is_empty else self._node(ceiling)

    def _converge(self, deadline: float, progress_share: float) -> None:
        run, relaxation, model = self.run, self.relaxation, self.run.model
        most = int(np.clip(4e7 / len(model.values), 300, 1500))
        if self.is_brief:
            most = self._brief_steps
        is_costly = len(model.values) > _COSTLY_SCHEDULES
        least_distance, stalled, self._bounds = np.inf, 0, []
        self._allow_work(1)
        for iteration in range(1, most + 1):
            if relaxation.is_empty:
                return
            self._step()
            if run.must_stop(deadline):
                break
            if iteration % _CHECK_EVERY:
                continue
            # The bound is at most this far above the relaxation's optimum, give or take.
            distance = abs(relaxation.bound - relaxation.estimate) / (abs(relaxation.bound) or 1)
            distance += self._recent_fall() if self._added else 0
            if distance <= self.tolerance and iteration > 2 * _CHECK_EVERY:
                break
            if not (self.is_brief or self._has_work_left) and iteration >= most // 3:
                break
            if is_costly and max(self._recent_fall(), distance / 2) <= 5 * self.tolerance:
                break
            stalled = 0 if distance < 0.9 * least_distance else stalled + 1
            least_distance = min(least_distance, distance)
            if stalled == _STALLED_CHECKS:
                relaxation.calm()
                stalled = 0
            if progress_share:
                nearness = self.tolerance / max(least_distance, self.tolerance)
                run.report(progress_share * max(iteration / most, nearness**0.5))

    def _node(self, ceiling: float) -> Node:
        relaxation = self.relaxation
        amounts, plan = relaxation.hulls.inside(relaxation.amounts), relaxation.rounded_plan()
        excess = [
            hull(amounts[k]) - self.run.model.utilities[k](amounts[k])
            for k, hull in enumerate(relaxation.hulls.lines)
        ]
        return Node(
            min(ceiling, relaxation.bound),
            relaxation.domains,
            relaxation.hulls,
            relaxation.floor_prices.copy(),
            amounts,
            np.array(excess),
            plan,
            relaxation.agreement(plan),
        )

    def _halves(self, node: Node) -> list[Array]:
        k = int(node.excess.argmax())
        points = corners(self.run.model, k, node.domains[k])
        convex = np.diff(np.diff(points.y) / np.diff(points.x)) > 0
        if node.excess[k] <= self.tolerance * abs(node.bound) or not convex.any():
            return []
        bends = points.x[1:-1][convex]
        below, above = node.domains.copy(), node.domains.copy()
        below[k, 1] = above[k, 0] = bends[np.abs(bends - node.amounts[k]).argmin()]
        return [below, above]
