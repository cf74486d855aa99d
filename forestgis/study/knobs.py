"""The parameters that are tuned, each on a scale where one step means about the same anywhere."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from forestgis.arrays import Array

Parameters = dict[str, Any]


@dataclass(frozen=True)
class Knob:
    """`turned(value, steps)` doubles the value, or its like, with each step."""

    turned: Callable[[float, float], float]
    least: float
    most: float
    is_whole: bool = False

    def at(self, value: float, steps: float) -> float:
        turned = min(max(self.turned(value, steps), self.least), self.most)
        return round(turned) if self.is_whole else float(f"{turned:.4g}")


def _doubled(value: float, steps: float) -> float:
    return float(value * 2**steps)


_LEVEL = Knob(_doubled, 1e-300, math.inf)
_COOLING = Knob(lambda value, steps: 1 - _doubled(1 - value, -steps), 0.1, 0.999)
_COUNT = Knob(_doubled, 1, 1e12, is_whole=True)
_COMMON = {
    "random_searches": Knob(_doubled, 1, 1000, is_whole=True),
    "iterations": _COUNT,
}
_GROWTH = {"iteration_multiplier": Knob(lambda value, steps: value + 0.01 * steps, 0.5, 2)}
KNOBS: dict[str, dict[str, Knob]] = {
    "annealing": {
        "start_temperature": _LEVEL,
        "freezing_temperature": _LEVEL,
        "cooling_multiplier": _COOLING,
    }
    | _GROWTH
    | _COMMON,
    "threshold": {
        "initial_threshold": _LEVEL,
        "freezing_threshold": _LEVEL,
        "threshold_multiplier": _COOLING,
    }
    | _GROWTH
    | _COMMON,
    "tabu": {
        "candidates_percent": Knob(_doubled, 1e-6, 100),
        "exit_tenure": _COUNT,
        "entry_tenure": _COUNT,
    }
    | _COMMON,
}


def turned(method: str, parameters: Parameters, steps: Array) -> Parameters:
    knobs = KNOBS[method]
    new = {
        name: knob.at(parameters[name], step)
        for (name, knob), step in zip(knobs.items(), steps, strict=True)
    }
    if method != "tabu":
        first, freezing = list(knobs)[:2]
        new[freezing] = min(new[freezing], new[first])
    return new


def effort(method: str, parameters: Parameters) -> float:
    """In proportion to the moves that a run makes."""
    if method == "tabu":
        return float(parameters["iterations"] * parameters["candidates_percent"])
    first, freezing, multiplier = (parameters[name] for name in list(KNOBS[method])[:3])
    levels = np.arange(math.floor(math.log(freezing / first) / math.log(multiplier)) + 1)
    with np.errstate(over="ignore"):
        return float(
            parameters["iterations"] * np.sum(parameters["iteration_multiplier"] ** levels)
        )
