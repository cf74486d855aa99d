"""Gathers what the variables and rules add, and freezes it as a Model."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from forestgis.arrays import Array, owners_of, starts_of
from forestgis.errors import InputError, suggestion
from forestgis.problem.classes import Limits, as_mask, membership
from forestgis.problem.model import PATCH_TERM, STATISTICS, TERM, Model, Piecewise
from forestgis.schedules.table import Schedules
from forestgis.settings.aims import Rules
from forestgis.threads import thread_map
from forestgis.units.core_pieces import NO_PIECES, core_pieces
from forestgis.units.footprints import NO_FOOTPRINTS
from forestgis.units.forest import Forest
from forestgis.units.tiles import VAST_UNITS, tiles_of

Terms = list[tuple[int, int, int, float]]
Amounts = Callable[[slice], Array]  # per hectare or per share of border, of some of the rows
ASSUMED_INTEREST = 0.03
_BLOCK_SCHEDULES = 40_000


def discounts_of(schedules: Schedules) -> Array:
    """To today from the middle of each period."""
    interest = ASSUMED_INTEREST if schedules.interest is None else schedules.interest
    years = (np.arange(schedules.horizon.periods) + 0.5) * schedules.horizon.period_length
    return np.asarray((1 + interest) ** -years)


class Builder:
    def __init__(
        self,
        forest: Forest,
        schedules: Schedules,
        rows: Array,
        classes: Mapping[str, Limits],
        zones: Mapping[str, Array],
        rules: Rules,
        quantities: int,
        kept: Array | None = None,
    ) -> None:
        """`rows` are the schedules that are allowed, and set the ranges. The model gets those of
        them that are `kept`."""
        self.forest, self.schedules, self.rows = forest, schedules, rows
        self.classes, self.zones, self.rules = classes, zones, rules
        self.starts = starts_of(np.bincount(schedules.unit[rows], minlength=len(forest)))
        self.unit = owners_of(self.starts)
        self.discounts = discounts_of(schedules)
        length = forest.neighbours.length
        self.share = length / (length.sum() or 1)
        self.kept = slice(None) if kept is None else kept
        self.values = np.zeros((len(rows[self.kept]), quantities))
        self._parts: list[tuple[int, Amounts, Array, bool]] = []
        self._members: dict[str, Array] = {}
        self.reach, self.slack = np.zeros((2, quantities, 2))
        self.can_vanish = np.zeros(quantities, bool)
        self.opening_pairs = np.array([forest.neighbours.a, forest.neighbours.b])
        self.opening_area, self.footprints = np.array(forest.area_ha, float), NO_FOOTPRINTS
        self.pair_terms: Terms = []
        self.core_terms: Terms = []
        self._masks: dict[str, Array] = {}
        self._patch_terms: dict[tuple[int, int, int, int, float, bool], Array] = {}
        self.class_index("cut")
        self.class_index("final_felling")

    def member(self, name: str) -> Array:
        if name not in self._members:
            self._members[name] = membership(name, self.schedules, self.classes, self.rows)
        return self._members[name]

    def hectares(self, zone: str | None) -> Array:
        if zone is None:
            return self.forest.area_ha
        if zone not in self.zones:
            hint = suggestion(zone, self.zones) if self.zones else "Define it as a [[zone]]."
            raise InputError(f"There is no zone '{zone}'. {hint}")
        return np.asarray(self.forest.area_ha * self.zones[zone])

    @cached_property
    def border_share(self) -> Array:
        pairs, count = self.forest.neighbours, len(self.forest)
        return np.bincount(pairs.a, self.share, count) + np.bincount(pairs.b, self.share, count)

    @cached_property
    def used_treatments(self) -> list[str]:
        return [name for name in self.schedules.treatment_names[1:] if self.member(name).any()]

    def class_index(self, name: str, member: Array | None = None) -> int:
        """The column of the masks that holds this class."""
        if name not in self._masks:
            self._masks[name] = as_mask(self.member(name) if member is None else member)[self.kept]
        return list(self._masks).index(name)

    def add(self, quantity: int, amounts: Amounts, unit_size: Array, widen: bool = True) -> None:
        """Takes effect in `add_up`."""
        self._parts.append((quantity, amounts, unit_size, widen))

    def add_up(self) -> None:
        """All quantities together, a few units at a time, so that the work stays in the cache."""
        parts, self._parts = self._parts, []  # they would keep the builder alive
        edges = np.append(np.unique(self.unit[::_BLOCK_SCHEDULES]), len(self.forest))
        places = np.searchsorted(self.unit[self.kept], edges)

        def reach_of(number: int) -> Array:
            starts = self.starts[edges[number] : edges[number + 1] + 1]
            rows, reach = slice(starts[0], starts[-1]), np.zeros_like(self.reach)
            block = np.zeros((len(reach), rows.stop - rows.start))
            for quantity, amounts_of, unit_size, widen in parts:
                amounts = amounts_of(rows) * unit_size.take(self.unit[rows])
                block[quantity] += amounts
                for side, extreme in enumerate((np.minimum, np.maximum) if widen else ()):
                    reach[quantity, side] += extreme.reduceat(
                        amounts, starts[:-1] - rows.start
                    ).sum()
            kept = self.kept if isinstance(self.kept, slice) else np.flatnonzero(self.kept[rows])
            self.values[places[number] : places[number + 1]] = block.T[kept]
            return reach

        with thread_map(None if len(self.forest) >= VAST_UNITS else 1) as mapped:
            self.reach += np.sum(mapped(reach_of, range(len(edges) - 1)), axis=0)

    def add_term(self, terms: Terms, quantity: int, name: str, factors: Array) -> None:
        for factor in np.unique(factors[factors != 0]):
            periods = int(as_mask((factors == factor)[None])[0])
            terms.append((quantity, self.class_index(name), periods, float(factor)))

    def pair_reach(self, name: str, counts: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        """By period, the share of borders that count in every plan, and in some plan."""
        mask, pairs = as_mask(self.member(name)), self.forest.neighbours
        ends = [end.reduceat(mask, self.starts[:-1]) for end in (np.bitwise_and, np.bitwise_or)]
        cases = [counts(one[pairs.a], other[pairs.b]) for one in ends for other in ends]
        bits = 1 << np.arange(self.schedules.horizon.periods)
        always, ever = (
            np.array([self.share[joined & bit > 0].sum() for bit in bits])
            for joined in (np.bitwise_and.reduce(cases), np.bitwise_or.reduce(cases))
        )
        return always, ever

    def widen(self, quantity: int, factors: Array, least: Array, most: Array) -> None:
        self.reach[quantity] += np.sort([factors * least, factors * most], axis=0).sum(axis=1)

    def allow(self, quantity: int, extremes: Array) -> None:
        """Record what patch terms can add: by period, anything from nothing to its extreme."""
        self.slack[quantity] += extremes[extremes < 0].sum(), extremes[extremes > 0].sum()

    def ranges(self) -> Array:
        """That hold in every plan. Core area and small patches can take a class down to nothing."""
        least, most = (self.reach + self.slack).T
        return np.column_stack([np.where(self.can_vanish, np.maximum(least, 0), least), most])

    def attainable(self) -> Array:
        """The ranges that goals are scaled to. Entry costs do not stretch them."""
        floor = np.where(self.can_vanish, self.ranges()[:, 0], self.reach[:, 0])
        return np.column_stack([floor, self.reach[:, 1]])

    def patch_term(
        self,
        kind: int,
        class_index: int,
        period: int,
        size: float = 0,
        planned: int = -1,
        rule: bool = False,
    ) -> Array:
        """The factors (statistic × quantity) of this patch term, to be added to."""
        key = (
            kind,
            class_index,
            class_index if planned < 0 else planned,
            1 << int(period),
            size,
            rule,
        )
        return self._patch_terms.setdefault(key, np.zeros((STATISTICS, self.values.shape[1])))

    def freeze(self, utilities: list[Piecewise], limits: Array) -> Model:
        forest, pairs = self.forest, self.forest.neighbours
        pieces = NO_PIECES
        if self.core_terms:
            pieces = core_pieces(forest.solid_shapes, forest.area_ha, self.rules.edge_width)
        factors = np.array(list(self._patch_terms.values()))
        bits = np.int32 if self.schedules.horizon.periods < 32 else np.int64
        return Model(
            starts=starts_of(np.bincount(self.unit[self.kept])),
            area=np.array(forest.area_ha, float),
            values=self.values,
            masks=np.stack(list(self._masks.values()), axis=1, dtype=bits),
            a=pairs.a,
            b=pairs.b,
            share=self.share,
            opening_pairs=self.opening_pairs,
            opening_area=self.opening_area,
            footprints=self.footprints,
            pair_terms=np.sort(np.array(self.pair_terms, TERM), order=["class_index", "periods"]),
            core_terms=np.array(self.core_terms, TERM),
            pieces=pieces,
            patch_terms=np.array(list(self._patch_terms), PATCH_TERM),
            patch_factors=factors.reshape(-1, STATISTICS, self.values.shape[1]),
            utilities=tuple(utilities),
            limits=limits,
            reach=self.reach,
            slack=self.slack,
            ranges=self.ranges(),
            tiles=tiles_of(forest),
        )
