"""Every sequence of steps over the horizon. A state that many units reach is worked out once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from forestgis import limits, progress
from forestgis.arrays import Array, items_of, starts_of
from forestgis.schedules.woodstock.steps import FEWER, Mix, Steps

State = tuple[Mix, int | None]  # with the periods in which it may still be treated, if limited


class Layer(NamedTuple):
    """One period. State i owns the steps `starts[i]:starts[i + 1]`."""

    starts: Array
    leads_to: Array  # a state of the next period
    treatment: Array
    flows: Array  # step × flow
    standing: Array  # next state × stock


def layers_of(steps: Steps, states: list[State], periods: int) -> list[Layer]:
    layers, total = [], 0
    too_many = f"{steps.model.name} gives {{}} choices or more over all its states"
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
        layers.append(
            Layer(
                starts_of(np.array(counts)),
                np.array(leads_to),
                np.array([step.treatment for step in taken], np.int8),
                np.array([step.flows for step in taken]),
                np.array([steps.standing(mix, period) for mix, _ in states]),
            )
        )
        progress.report("Listing schedules", period / periods)
        limits.refuse_above(
            limits.SCHEDULES_PER_UNIT,
            sequence_counts(layers).max(),
            f"{steps.model.name} gives a unit {{}} schedules by period {period}",
            FEWER,
        )
    return layers


def sequence_counts(layers: list[Layer]) -> Array:
    """For each starting state."""
    counts = np.ones(len(layers[-1].standing))
    for layer in reversed(layers):
        counts = np.add.reduceat(counts[layer.leads_to], layer.starts[:-1])
    return counts.astype(np.int64)


def steps_taken(layers: list[Layer]) -> Iterator[tuple[int, Array]]:
    """The step of every sequence in each period, the last first. Sequences are in state order."""
    states, history = np.arange(len(layers[0].starts) - 1), []
    for layer in layers:
        taken, starts = items_of(layer.starts, states)
        history.append((taken, np.repeat(np.arange(len(states)), np.diff(starts))))
        states = layer.leads_to[taken]
    rows = np.arange(len(states))
    for period, (taken, parent) in reversed(list(enumerate(history))):
        yield period, taken[rows]
        rows = parent[rows]
