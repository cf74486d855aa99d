"""Pair terms taken apart into planes: one class in one period."""

from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Model


@dataclass(frozen=True)
class Planes:
    member: Array  # schedule × plane, 0 or 1
    factors: Array  # quantity × plane

    def __len__(self) -> int:
        return self.factors.shape[1]

    @classmethod
    def of(cls, model: Model) -> "Planes":
        quantities = len(model.utilities)
        factors: dict[tuple[int, int], Array] = {}
        for quantity, word, periods, factor in model.pair_terms.tolist():
            for bit in (1 << p for p in range(periods.bit_length()) if periods >> p & 1):
                factors.setdefault((word, bit), np.zeros(quantities))[quantity] += factor
        member = np.empty((len(model.masks), len(factors)), np.uint8)
        for plane, (word, bit) in enumerate(factors):
            member[:, plane] = model.masks[:, word] & bit > 0
        return cls(member, np.array(list(factors.values())).reshape(-1, quantities).T.copy())
