"""The harvest and the ending volume that the default plan aims at."""

from functools import cached_property

import numpy as np

from forestgis.arrays import Array, best_of, items_of, starts_of
from forestgis.display import with_unit
from forestgis.errors import figure
from forestgis.notices import warn
from forestgis.problem.mixes import HARD, Floors, best_mix, least_excess, sample_of
from forestgis.schedules.table import FINAL_FELLING, NONE, Schedules
from forestgis.units.forest import Forest

OLD_FOREST = "This is an old forest that grows little"
# Where a forest hardly grows, keeping all its volume would mean no harvest at all.
_KEPT_SHARE_OF_UNCUT = 0.8
_HARVESTED_SHARE = 0.95  # of the highest steady harvest, which leaves room for the other goals
SAMPLED_UNITS = 20_000
# A forest is held back if this share of its volume is mature, and cutting that would take so many
# years; fewer where the yearly harvest is under so many m³/ha.
_OLD_FOREST_SHARE, _LONG_YEARS, _LONG_YEARS_IF_POOR, _POOR_YIELD = 0.4, 40, 25, 2.5


class Sustained:
    """`rows` are the schedules that are allowed. Amounts are 0 where the schedules do not tell."""

    def __init__(self, area: Array, cuttable: Array, schedules: Schedules, rows: Array) -> None:
        self.schedules, self.rows = schedules, rows
        self.values, self.area = schedules.values, area
        self.starts = starts_of(np.bincount(schedules.unit[rows]))
        is_cut = schedules.treatment.take(rows, 0) != NONE
        self.cuts = is_cut.view(np.int8) @ np.ones(schedules.horizon.periods, np.int8)
        self.resting = rows[best_of(-self.cuts, self.starts)]
        self.managed = area * cuttable

    @staticmethod
    def of(forest: Forest, schedules: Schedules, rows: Array) -> "Sustained":
        return Sustained(forest.area_ha, forest.inventory["cuttable"].to_numpy(), schedules, rows)

    def _ending(self, rows: Array) -> Array:
        return self.schedules.derived("volume", lambda volume: volume[:, -1], rows)

    def _total(self, name: str, rows: Array) -> Array:
        return self.schedules.derived(name, lambda column: column.sum(axis=1), rows)

    @cached_property
    def _today(self) -> Array:
        uncut = self._ending(self.resting)
        today = self.schedules.today.get("volume", uncut)
        return np.where(np.isnan(today), uncut, today)

    @cached_property
    def stocks(self) -> Array:
        """On the land that can be cut: today's volume, and the ending one if it rests. In all:
        the ending volume if it rests, and if all is cut that can be."""
        if "volume" not in self.values:
            return np.zeros(4)
        most = next(name for name in ("harvest", "net_income", "npv") if name in self.values)
        busiest = self.rows[best_of(self._total(most, self.rows), self.starts)]
        uncut, managed = self._ending(self.resting), self.managed
        in_all = self.area @ uncut, self.area @ self._ending(busiest)
        return np.array([managed @ self._today, managed @ uncut, *in_all])

    @property
    def _lowest_ending(self) -> float:
        """A quarter of the way from cutting all that can be cut to cutting the least."""
        return float(self.stocks[2:] @ [0.25, 0.75])

    @cached_property
    def levels(self) -> tuple[float, float]:
        """The steady harvest and the ending volume."""
        ending = self.ending_volume()
        return self.harvest(ending), rounded_down(ending)

    def ending_volume(self) -> float:
        """Keeps today's on the land that can be cut."""
        today, uncut, all_uncut, _ = self.stocks
        kept = min(today, _KEPT_SHARE_OF_UNCUT * uncut)
        return float(max(kept + (all_uncut - uncut), self._lowest_ending))

    def harvest(self, ending: float) -> float:
        """Nearly the most that can be had in every period while ending at that volume."""
        if "harvest" not in self.values or not self.cuts.any():
            return 0.0
        rows, starts, hectares, volume = self._sample
        harvest = self.schedules.at("harvest", rows) * hectares[:, None]
        most = np.maximum.reduceat(harvest, starts[:-1]).sum(axis=0)
        if most.max() <= 0:
            return 0.0
        # A forest with little to cut at first should not be held back for ever after.
        amounts = harvest[:, most > np.median(most) / 4] / most.max()
        floors, is_eased = np.ones(amounts.shape[1]), np.ones(amounts.shape[1], bool)
        if ending:
            amounts = np.column_stack([amounts, volume / ending])
            floors, is_eased = np.append(floors, 1), np.append(is_eased, False)
        short = least_excess(amounts, starts, -np.eye(len(floors)), -floors, is_eased)
        return rounded_down(_HARVESTED_SHARE * float(most.max() * (1 - short)))

    def forced_harvest(self) -> Array:
        """By period, if each unit is cut as little as it may be."""
        lightest = self.rows[best_of(-self._total("harvest", self.rows), self.starts)]
        return np.asarray(self.area @ self.schedules.at("harvest", lightest))

    @cached_property
    def _sample(self) -> tuple[Array, Array, Array, Array]:
        """The schedules of some units, their starts, hectares and ending volumes, scaled up."""
        units, area = sample_of(self.area, SAMPLED_UNITS)
        items, starts = items_of(self.starts, units)
        rows, hectares = self.rows[items], np.repeat(area, np.diff(starts))
        if "volume" not in self.values:
            return rows, starts, hectares, np.zeros(len(rows))
        uncut = self._ending(self.resting)
        scale = self.stocks[2] / (area @ uncut[units] or 1)
        return rows, starts, hectares, self._ending(rows) * hectares * scale

    def question_frozen_timber(self) -> None:
        """Warn if keeping the volume leaves most of an old forest's mature timber standing."""
        level, ending = self.levels
        if not (level and ending and "volume" in self.schedules.today):
            return
        felled = self.schedules.treatment[self.rows, 0] == FINAL_FELLING
        mature = self.area * np.logical_or.reduceat(felled, self.starts[:-1])
        timber, length = mature @ self._today, self.schedules.horizon.period_length
        is_old = timber > _OLD_FOREST_SHARE * (self.managed @ self._today)
        is_poor = level / length < _POOR_YIELD * self.managed.sum()
        if not is_old or timber < level / length * (
            _LONG_YEARS_IF_POOR if is_poor else _LONG_YEARS
        ):
            return
        lower = rounded_down(self._lowest_ending)
        higher = self.harvest(lower)
        if higher < 1.25 * level:
            return
        warn(
            f"{OLD_FOREST}: {figure(mature.sum())} ha with "
            f"{figure(rounded_down(timber))} m³ are mature for felling, but the assumed ending "
            f"volume of {figure(ending)} m³ lets only {figure(level)} m³ be cut in each period of "
            f"{length:g} years.{self._cost_of(ending, lower)} To renew the forest faster, run "
            "'forestgis init', and in the plan file change the goal on volume to "
            f"utility = [[0, 0], [{lower:.0f}, 1]] and that on harvest to target = {higher:.0f}."
        )

    def _cost_of(self, ending: float, lower: float) -> str:
        if "npv" not in self.values:
            return ""
        rows, starts, hectares, volume = self._sample
        npv = self._total("npv", rows) * hectares
        dear = np.array([HARD * np.abs(npv).sum() / volume.sum()])
        held, freed = (
            best_mix(npv, volume[:, None], starts, Floors(np.eye(1), np.array([v]), dear)).bound
            for v in (ending, lower)
        )
        cost = with_unit(figure(float(f"{freed - held:.2g}")), self.schedules.currency)
        share = f" ({100 * (freed - held) / freed:.0f} %)" if held > 0 else ""
        return f" Against ending at {figure(lower)} m³, that costs roughly {cost} of NPV{share}."


def rounded_down(amount: float) -> float:
    if amount <= 0:
        return 0.0
    step = 10.0 ** (np.floor(np.log10(amount)) - 2)
    return float(f"{amount // step * step:.3g}")
