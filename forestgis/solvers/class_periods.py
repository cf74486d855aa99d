"""Pair terms taken apart into class-periods: one class in one period."""

from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Model


@dataclass(frozen=True)
class ClassPeriods:
    bytes: Array  # byte × schedule, with a bit for each class-period
    factors: Array  # quantity × class-period

    def __len__(self) -> int:
        return self.factors.shape[1]

    def member(self, class_period: int) -> Array:
        """By schedule, 0 or 1."""
        return np.asarray(self.bytes[class_period // 8] >> class_period % 8 & 1)

    @classmethod
    def of(cls, model: Model) -> "ClassPeriods":
        quantities = len(model.utilities)
        factors: dict[tuple[int, int], Array] = {}
        for quantity, class_index, periods, factor in model.pair_terms.tolist():
            for bit in (1 << p for p in range(periods.bit_length()) if periods >> p & 1):
                factors.setdefault((class_index, bit), np.zeros(quantities))[quantity] += factor
        packed = np.zeros((-(-len(factors) // 8), len(model.masks)), np.uint8)
        for class_period, (class_index, bit) in enumerate(factors):
            member = model.masks[:, class_index] & bit > 0
            packed[class_period // 8] |= member.view(np.uint8) << class_period % 8
        return cls(packed, np.array(list(factors.values())).reshape(-1, quantities).T.copy())
