"""The proven upper bound, and the prices and rounded plan that come with it."""

from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.solvers.relaxation import Relaxation, best_case, corners
from forestgis.solvers.run import Run

_CHECK_EVERY = 10
_STALLED_CHECKS = 12
_MOST_NODES = 24


@dataclass(frozen=True)
class Node:
    """The relaxation's answer for plans whose quantities lie in `domains`."""

    bound: float
    domains: Array
    prices: Array
    amounts: Array
    excess: Array  # of each goal's concave envelope over the goal, at `amounts`
    plan: Array


def find_bound(run: Run, deadline: float, progress_share: float = 0.0) -> Node | None:
    """The most promising node, whose bound holds for all plans; None if no plan can exist.

    A goal that is not concave enters by its envelope. Where that overrates the relaxed plan, the
    goal's range is split at a bend, and each side is bounded alone.
    """
    relaxation = Relaxation(run.space, run.mapped)
    tolerance = max(0.15 * run.settings.target_gap, 1e-6)
    root = _solved(run, relaxation, np.inf, tolerance, deadline, progress_share)
    nodes = [root] if root else []
    for _ in range(_MOST_NODES // 2):
        nodes.sort(key=lambda node: node.bound)
        if not nodes or run.must_stop(deadline):
            break
        halves = _halves(run, nodes[-1], tolerance)
        if not halves:
            break
        parent = nodes.pop()
        for domains in halves:
            relaxation.restrict(domains)
            child = _solved(run, relaxation, parent.bound, tolerance, deadline, 0)
            nodes += [child] if child else []
    return max(nodes, key=lambda node: node.bound, default=None)


def _solved(
    run: Run,
    relaxation: Relaxation,
    ceiling: float,
    tolerance: float,
    deadline: float,
    progress_share: float,
) -> Node | None:
    model = run.model
    most = int(np.clip(4e7 / len(model.values), 300, 1500))
    least_distance, stalled = np.inf, 0
    for iteration in range(1, most + 1):
        if relaxation.is_empty:
            return None
        relaxation.step()
        if run.must_stop(deadline):
            break
        if iteration % _CHECK_EVERY:
            continue
        # The bound is at most this far above the relaxation's optimum, give or take.
        distance = abs(relaxation.bound - relaxation.estimate) / (abs(relaxation.bound) or 1)
        if distance <= tolerance and iteration > 2 * _CHECK_EVERY:
            break
        stalled = 0 if distance < 0.9 * least_distance else stalled + 1
        least_distance = min(least_distance, distance)
        if stalled == _STALLED_CHECKS:
            relaxation.calm()
            stalled = 0
        if progress_share:
            run.report(progress_share * max(iteration / most, (tolerance / least_distance) ** 0.5))
    if relaxation.is_empty:
        return None
    amounts = relaxation.wanted
    excess = [
        hull(amounts[k]) - best_case(model, k, amounts[k : k + 1])[0]
        for k, hull in enumerate(relaxation.hulls)
    ]
    return Node(
        min(ceiling, relaxation.bound),
        relaxation.domains,
        relaxation.prices.copy(),
        amounts,
        np.array(excess),
        relaxation.rounded_plan(),
    )


def _halves(run: Run, node: Node, tolerance: float) -> list[Array]:
    k = int(node.excess.argmax())
    points = corners(run.model, k, node.domains[k])
    convex = np.diff(np.diff(points.y) / np.diff(points.x)) > 0
    if node.excess[k] <= tolerance * abs(node.bound) or not convex.any():
        return []
    bends = points.x[1:-1][convex]
    below, above = node.domains.copy(), node.domains.copy()
    below[k, 1] = above[k, 0] = bends[np.abs(bends - node.amounts[k]).argmin()]
    return [below, above]
