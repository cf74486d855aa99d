"""Bit counting and random numbers, both a few machine instructions."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from forestgis.arrays import Array
from forestgis.compiled import inlined

_GOLDEN, _MIX_1, _MIX_2 = np.array(
    [0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64
)
_SHIFTS = tuple(np.array([30, 27], np.uint64))


def _popcount(_typing: Any, _bits: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


popcount: Any = intrinsic(_popcount)


@inlined
def index(number: int) -> int:
    """Shows the compiler that an index is not negative, which spares a test at every use."""
    return number & 0xFFFFFFFF


@inlined
def draw_bits(random: Array) -> Any:
    """64 random bits (SplitMix64). Each search has its own state, so threads cannot interfere."""
    random[0] += _GOLDEN
    z = random[0]
    z = (z ^ (z >> _SHIFTS[0])) * _MIX_1
    return np.int64((z ^ (z >> _SHIFTS[1])) * _MIX_2)


@inlined
def draw(random: Array) -> int:
    return index(draw_bits(random) >> 32)


@inlined
def below(random: Array, count: int) -> int:
    return (draw(random) * count) >> 32


@inlined
def uniform(random: Array) -> float:
    """Above 0 and below 1."""
    return (draw(random) + 0.5) / 4294967296.0
