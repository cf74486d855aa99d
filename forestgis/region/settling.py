"""From the mix to whole plans whose totals meet the region's limits, and the bound on them.

The order of the steps depends on the districts alone, never on the workers or the clock.
"""

import numpy as np

from forestgis.arrays import Array
from forestgis.region.answers import proof
from forestgis.region.crew import Crew
from forestgis.region.master import Priced, bound_at, hulls_of
from forestgis.region.shares import Share, search, terms
from forestgis.region.whole import Region
from forestgis.study.runner import Result

_FINE_UNITS = 3_000  # a district with so many meets an exact share at next to no cost
_MOST_SWEEPS = 3
_WIDE_GAP = 0.01  # only above this is a large district proven or planned a second time
_TURN_WEIGHT = 0.25  # a district that plans alone may use up this much of the target gap
_WORTHWHILE = 0.05  # of the target gap; a district's turn must gain so much for another to follow


class Settling:
    def __init__(self, crew: Crew, region: Region, priced: Priced, target_gap: float) -> None:
        self.crew, self.region, self.priced, self.target_gap = crew, region, priced, target_gap
        self.names = list(region.facts)
        self.parts, self.ends = priced.parts.copy(), region.stacked("ranges")
        self.plans: dict[str, Result] = {}
        self.prices, self.bound = priced.prices, priced.bound

    @property
    def amounts(self) -> Array:
        return np.append(self.parts.sum(axis=0), 0)

    @property
    def gap(self) -> float:
        return (self.bound - self.region.model.utility(self.amounts)) / (abs(self.bound) or 1)

    def settle(self) -> None:
        """Lumpy districts go first, on loose shares. The fine ones take up what those leave."""
        movable = self.region.stacked("movable")
        is_fine = movable >= _FINE_UNITS
        lumpy, fine = np.flatnonzero(~is_fine), np.flatnonzero(is_fine)
        loose = self.prices if self.priced.is_whole else None
        self._take(self._searched(lumpy, np.arange(len(movable)), False, loose))
        found = self._searched(fine, fine, True)
        failed = np.array([d for d, plan in found.items() if not plan["is_met"]], int)
        self._take(found | self._searched(failed, fine, False))
        self._prove()
        self._take_turns(np.argsort(-movable, kind="stable").tolist(), is_fine)

    def fractions(self, among: Array) -> Array:
        """Each has room in proportion to how much it can change the quantity."""
        widths = np.zeros(self.parts.shape)
        widths[among] = np.ptp(self.region.stacked("reach"), axis=2)[among]
        sums = widths.sum(axis=0)
        return np.asarray(widths / np.where(sums > 0, sums, 1))

    def _searched(
        self, districts: Array, among: Array, is_hard: bool, prices: Array | None = None
    ) -> dict[int, Result]:
        fractions, questions = self.fractions(among), {}
        for d in districts.tolist():
            name, share = self.names[d], Share(self.amounts, self.parts[d], fractions[d])
            weight = self.crew.districts[name].area_share
            weight = max(weight, _TURN_WEIGHT) if len(among) == 1 else weight
            asked = terms(self.region.model, share, weight, self.ends[d], prices, is_hard)
            questions[name] = *asked, weight, self.plans.get(name, {}).get("plan")
        found = self.crew.ask("Planning districts", search, questions)
        return dict(zip(districts.tolist(), found.values(), strict=True))

    def _take(self, found: dict[int, Result]) -> None:
        for d, plan in found.items():
            self.plans[self.names[d]], self.parts[d] = plan, plan["totals"]

    def _standing(self, amounts: Array) -> tuple[float, float]:
        return -self.region.model.shortfall(amounts), self.region.model.utility(amounts)

    def _take_turns(self, order: list[int], is_fine: Array) -> None:
        """One district at a time plans for the whole region, while the others' plans stay."""
        idle = 0
        for d in order * _MOST_SWEEPS:
            before = self._standing(self.amounts)
            if before[0] == 0 and (self.gap <= self.target_gap / 2 or idle >= 2):
                return
            if idle >= len(order):
                return
            missed = self.region.model.misses(self.amounts)[:-1] > 0
            can_help = self.fractions(np.array([d]))[d, missed].any()
            may_gain = not missed.any() and (self.gap > _WIDE_GAP or not is_fine[d])
            if can_help or may_gain:
                self._take_turn(d)
            after = self._standing(self.amounts)
            gain = (after[1] - before[1]) / (abs(self.bound) or 1)
            is_useful = after[0] > before[0] or gain > _WORTHWHILE * self.target_gap
            idle = 0 if is_useful else idle + 1

    def _take_turn(self, d: int) -> None:
        alone = np.array([d])
        for is_hard in (True, False):
            plan = self._searched(alone, alone, is_hard)[d]
            if plan["is_met"]:
                amounts = self.amounts + np.append(plan["totals"] - self.parts[d], 0)
                if self._standing(amounts) > self._standing(self.amounts):
                    self._take({d: plan})
                return

    def _prove(self) -> None:
        """The districts' own prices take in the borders and rules, so their mean may prove more."""
        if self.region.stacked("is_plain").all():
            return
        own = [self.plans[name]["prices"] for name in self.names]
        told = np.array([d for d, prices in enumerate(own) if prices is not None], int)
        tried = [self.prices]
        if len(told):
            weights = self.fractions(told)[told]
            mean = (weights * [own[d] for d in told]).sum(axis=0)
            tried.insert(self.priced.is_whole, np.where(weights.any(axis=0), mean, self.prices))
        hulls = hulls_of(self.region)
        enough = self.target_gap if self.priced.is_whole else _WIDE_GAP
        for prices in tried:
            proofs = self.crew.ask_all("Proving the gap", proof, prices).values()
            bound = bound_at(hulls, prices, [found["bound"] for found in proofs])
            if bound < self.bound:
                self.bound, self.prices = bound, prices
            if 0 <= self.gap <= enough:
                return
