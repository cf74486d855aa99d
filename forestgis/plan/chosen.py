"""What a choice of schedules means for each unit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forestgis.arrays import Array
from forestgis.groups import joined_groups
from forestgis.problem.builder import discounts_of
from forestgis.problem.classes import membership, within
from forestgis.problem.model import SIZE_TOLERANCE
from forestgis.problem.problem import Problem
from forestgis.problem.rules import Openings
from forestgis.schedules.table import FINAL_FELLING, NONE
from forestgis.units.borders import Borders
from forestgis.units.near_pairs import near_pairs


def treatment_groups(treatment: Array, pairs: Borders) -> Array:
    """Number the joined groups of units with the same treatment; uncut units get -1."""
    alike = treatment[pairs.a] == treatment[pairs.b]
    return joined_groups(treatment != NONE, pairs.a[alike], pairs.b[alike])[0]


def group_sums(labels: Array, amounts: Array) -> Array:
    return np.bincount(labels + 1, amounts)[1:]


@dataclass(frozen=True)
class Chosen:
    problem: Problem
    rows: Array  # of the schedule table, one for each unit

    @cached_property
    def treatment(self) -> Array:
        return np.asarray(self.problem.schedules.treatment[self.rows])

    @cached_property
    def cutting(self) -> Array | None:
        kinds = self.problem.schedules.cutting
        return None if kinds is None else np.asarray(kinds[self.rows])

    @property
    def values(self) -> Mapping[str, Array]:
        return _Values(self)

    @cached_property
    def entry_costs(self) -> Array:
        """Unit × period, per hectare. A treatment unit's entry cost is spread over its area."""
        area = self.problem.forest.area_ha
        sizes = [np.append(group_sums(cut, area), np.inf)[cut] for cut in self.cut_groups]
        return self.problem.rules.entry_cost / np.column_stack(sizes)

    @cached_property
    def cut_groups(self) -> list[Array]:
        pairs = self.problem.forest.neighbours
        return [treatment_groups(column, pairs) for column in self.treatment.T]

    @cached_property
    def largest_openings(self) -> list[float]:
        """Hectares by period, of the openings that hold a felling of the plan."""
        forest, rules = self.problem.forest, self.problem.rules
        pairs = self.problem.model.opening_pairs
        if rules.opening_distance and not rules.limits_openings:
            pairs = near_pairs(forest, rules.opening_distance)
        felled = self.treatment == FINAL_FELLING
        openings, largest = Openings.of(forest, self.problem.schedules, felled, rules), []
        for period, planned in enumerate(openings.planned.T):
            labels = openings.labels(period, pairs)
            largest.append(group_sums(labels, forest.area_ha)[labels[planned]].max(initial=0))
        return largest

    @cached_property
    def old_groups(self) -> dict[int, Array]:
        """By period, from 0 if today is known; empty if nothing says what is old."""
        problem = self.problem
        if "old" not in problem.classes:
            return {}
        old = membership("old", problem.schedules, problem.classes, self.rows)
        members = dict(enumerate(old.T, 1))
        limits, today = problem.classes["old"], problem.schedules.today
        if all(column in today and not np.isnan(today[column]).all() for column in limits):
            members = {0: within(limits, today)} | members
        return {period: self._large_groups(member) for period, member in members.items()}

    def _large_groups(self, member: Array) -> Array:
        forest, least = self.problem.forest, self.problem.rules.min_old_patch_ha
        labels, _ = joined_groups(member, forest.neighbours.a, forest.neighbours.b)
        large = group_sums(labels, forest.area_ha) >= least - SIZE_TOLERANCE
        return np.append(np.where(large, np.cumsum(large) - 1, -1), -1)[labels]


@dataclass(frozen=True, eq=False)
class _Values(Mapping[str, Array]):
    """Unit × period, per hectare. Each is made when asked for, as all would fill much memory."""

    chosen: Chosen

    def __getitem__(self, name: str) -> Array:
        problem = self.chosen.problem
        values = problem.schedules.at(name, self.chosen.rows).astype(float)
        if problem.rules.entry_cost and name in ("net_income", "npv"):
            discounts = discounts_of(problem.schedules) if name == "npv" else 1
            values -= self.chosen.entry_costs * discounts
        return values

    def __contains__(self, name: object) -> bool:
        return name in self.chosen.problem.schedules.values

    def __iter__(self) -> Iterator[str]:
        return iter(self.chosen.problem.schedules.values)

    def __len__(self) -> int:
        return len(self.chosen.problem.schedules.values)
