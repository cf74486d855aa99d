"""What every rule's rows have in common."""

from abc import ABC, abstractmethod

import numpy as np

from forestgis.arrays import Array
from forestgis.solvers.bounds.rows.columns import Columns, Rows
from forestgis.solvers.search.indexed import IndexedModel


class Rule(ABC):
    """One rule in one period. Its rows hold for every plan that keeps it, rightly counted."""

    setting = ""  # its key under [rules], if it can be switched off and so has a cost

    def __init__(
        self, indexed: IndexedModel, columns: Columns, term: np.void, factors: Array
    ) -> None:
        """`term` is the rule's patch term, and `factors` what its statistics add to quantities."""
        self.indexed, self.model, self.term = indexed, indexed.model, term
        self.shares = columns.shares(term["class_index"], term["bit"])
        self.add_columns(columns, factors)

    def add_columns(self, columns: Columns, factors: Array) -> None:  # noqa: B027
        """Most rules need none of their own."""

    def first_rows(self, width: int) -> list[Rows]:
        """Those that are needed whatever the plan."""
        return []

    def first_price(self, prices: Array) -> float:
        """Of each first row, given those of the quantities."""
        return 0.0

    @abstractmethod
    def broken_rows(self, point: Array, random: np.random.Generator) -> list[Rows]:
        """Rows that `point` may break. If it is a whole plan and breaks none, it is right."""
