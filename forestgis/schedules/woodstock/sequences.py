"""Every sequence of steps over the horizon. A state that many units reach is worked out once."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from forestgis import limits
from forestgis.arrays import Array, items_of, owners_of, starts_of
from forestgis.schedules.woodstock.steps import FEWER, Mix, Steps

State = tuple[Mix, int | None]  # with the periods in which it may still be treated, if limited
Group = tuple[int, ...]  # states that merged sequences reach; the least treated comes first


class Layer(NamedTuple):
    """One period. State i owns the steps `starts[i]:starts[i + 1]`."""

    starts: Array
    leads_to: Array  # a state of the next period
    treatment: Array
    flows: Array  # step × flow
    standing: Array  # next state × stock


class Branches(NamedTuple):
    """A layer between groups of states. Group i owns the branches `starts[i]:starts[i + 1]`.

    The state in place p of the group that branch b leads to is reached by the layer's step
    `step[first[b] + p]`, from the state in place `came_from[first[b] + p]` of its own group.
    """

    starts: Array
    leads_to: Array
    first: Array
    step: Array
    came_from: Array


def layers_of(steps: Steps, states: list[State], periods: int) -> Iterator[Layer]:
    total, too_many = 0, f"{steps.model.name} gives {{}} choices or more over all its states"
    for period in range(1, periods + 1):
        reached: dict[State, int] = {}
        counts, leads_to, taken = [], [], []
        for mix, left in states:
            own = steps.of(mix, period, left != 0)
            total += len(own) * max(len(mix), 1)
            limits.refuse_above(limits.WOODSTOCK_STEPS, total, too_many, FEWER)
            counts.append(len(own))
            taken += own
            for step in own:
                state = step.after, None if left is None else left - step.acts
                leads_to.append(reached.setdefault(state, len(reached)))
        states = list(reached)
        yield Layer(
            starts_of(np.array(counts)),
            np.array(leads_to),
            np.array([step.treatment for step in taken], np.int8),
            np.array([step.flows for step in taken]),
            np.array([steps.standing(mix, period) for mix, _ in states]),
        )


def unmerged(layer: Layer) -> Branches:
    each = np.arange(len(layer.leads_to))
    return Branches(layer.starts, layer.leads_to, each, each, np.zeros_like(each))


def merged(layer: Layer, groups: list[Group], outcome: Array) -> tuple[Branches, list[Group]]:
    """A group's steps with the same `outcome` become one branch, which keeps all the states that
    they lead to. So no later outcome is lost: this is the subset construction of automata."""
    starts, leads_to, kind = layer.starts.tolist(), layer.leads_to.tolist(), outcome.tolist()
    reached: dict[Group, int] = {}
    ways: list[tuple[int, int]] = []  # a step, and the place that it came from
    counts, branches = [], []
    for group in groups:
        alike: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        for place, state in enumerate(group):
            for step in range(starts[state], starts[state + 1]):
                alike[kind[step]].setdefault(leads_to[step], (step, place))
        counts.append(len(alike))
        for way_to in alike.values():
            branches.append((reached.setdefault(tuple(way_to), len(reached)), len(ways)))
            ways += way_to.values()
        if len(ways) > limits.WOODSTOCK_STEPS:
            raise TooMany
    columns = *np.transpose(branches), *np.transpose(ways)
    return Branches(starts_of(np.array(counts)), *columns), list(reached)


class TooMany(Exception):
    """More sequences than can be listed."""


def sequence_counts(tree: list[Branches]) -> Array:
    """For each starting state."""
    counts = np.ones(tree[-1].leads_to.max() + 1)
    for branches in reversed(tree):
        counts = np.add.reduceat(counts[branches.leads_to], branches.starts[:-1])
    return counts.astype(np.int64)


def steps_taken(tree: list[Branches]) -> Iterator[tuple[int, Array]]:
    """The step of every sequence in each period, the last first. Sequences are in state order."""
    groups, history = np.arange(len(tree[0].starts) - 1), []
    for branches in tree:
        taken, starts = items_of(branches.starts, groups)
        history.append((taken, owners_of(starts)))
        groups = branches.leads_to[taken]
    rows, place = np.arange(len(groups)), np.zeros(len(groups), int)
    for period, (taken, parent) in reversed(list(enumerate(history))):
        way = tree[period].first[taken[rows]] + place
        yield period, tree[period].step[way]
        rows, place = parent[rows], tree[period].came_from[way]
