"""Fit a plan to its limits and bends, by deciding a window of units anew all at once."""

from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array, items_of, owners_of, starts_of
from forestgis.problem.mixes import Floors, best_mix
from forestgis.problem.model import Model
from forestgis.solvers.bounds.hulls import Hulls
from forestgis.solvers.run import Run
from forestgis.solvers.search.beam import Choices, Manner, beam_search
from forestgis.solvers.search.search import Search

_WINDOW_UNITS, _UNITS_FOR_A_FLOOR = 300, 16
_SURVEYED_SCHEDULES = 60_000
_MOST_REPAIRS, _REPAIR_PLACES = 8, 60_000
_HEATS, _HEAT_SPREAD = (0.0005, 0.06), 0.7
_FIRST_MARGIN, _MARGINS = 0.08, (0.01, 1.5)
NO_UNITS = np.empty(0, np.int32)


@dataclass
class Fitter:
    """Learns from its windows what heat pays, and how much room to keep to the limits."""

    run: Run
    hulls: Hulls
    prices: Array
    random: np.random.Generator
    heat: float
    margin: float = _FIRST_MARGIN

    def improve(self, search: Search, windows: int, places: int, held: Array = NO_UNITS) -> None:
        """Try so many windows, and more while a limit is missed. A beam has `places` in all."""
        run, model, tried = self.run, search.model, 0
        for number in range(_MOST_REPAIRS + windows):
            if number == windows:  # mere repairs need no wide beam
                places, held = min(places, _REPAIR_PLACES), NO_UNITS
            self._fit(search, places, number == 0, held)
            is_feasible = model.shortfall(search.amounts) == 0
            gap = run.gap_between(model.utility(search.amounts), run.bound)
            tried += is_feasible
            is_enough = is_feasible and gap <= run.settings.target_gap
            if tried == windows or is_enough or run.must_stop():
                return

    def _fit(self, search: Search, places: int, whole: bool, held: Array) -> None:
        """Try one window, which leaves the `held` units alone.

        A `whole` window takes the largest units too.
        """
        model = search.model
        units = np.setdiff1d(model.movable, held).astype(np.int32)
        if len(model.values) > _SURVEYED_SCHEDULES:
            count = _SURVEYED_SCHEDULES * len(units) // len(model.values)
            units = np.sort(self.random.choice(units, count, replace=False))
        schedules, starts = items_of(model.starts, units)
        changes = search.survey(units)
        floors = self.hulls.floors
        scale = np.abs(floors.rows) @ search.indexed.move_sizes
        effects, allowed = changes @ floors.rows.T / scale, changes[:, -1] <= 0
        sizes = np.linalg.norm(effects, axis=1) * allowed
        if not sizes.any():
            return
        window = self._window(units, starts, sizes, -(changes @ self.prices), whole)
        options, starts = items_of(starts, window)
        options, starts = _kept(options, starts, allowed[options])
        gains, slack = changes[options] @ self.hulls.slopes, floors.slack(search.amounts) / scale
        choices = Choices(starts, gains, effects[options], slack, floors.costs * scale)
        heat = float(np.clip(self.heat * np.exp(_HEAT_SPREAD * self.random.normal()), *_HEATS))
        width = places // min(max(len(window), len(units) // 4, 16), _WINDOW_UNITS)
        found = self._decided(choices, width, heat, disorder=0.0 if whole else 0.5)
        before, units = _rank(model, search.amounts), units[window]
        old = search.choice[units]
        for plan in found:  # patches may join units that do not touch, so each is scored in full
            search.sweep(units, schedules[options[plan]])
            if _rank(model, search.amounts) < before:
                self.heat = heat if before[0] == 0 else self.heat
                return
            search.sweep(units[::-1].copy(), old[::-1].copy())

    def _window(
        self, units: Array, starts: Array, sizes: Array, costs: Array, whole: bool
    ) -> Array:
        """Places in `units`: those whose moves have the largest `sizes` for their `costs`."""
        model, random = self.run.model, self.random
        dearness = np.where(sizes > 0, costs / sizes.clip(1e-9), np.inf)
        dearness = np.minimum.reduceat(dearness, starts[:-1])
        places = np.flatnonzero(np.isfinite(dearness))
        if not whole and len(places) <= _WINDOW_UNITS:
            # Large units settle the coarse shape of a plan, and smaller ones are cheap to try anew.
            size = np.maximum.reduceat(sizes, starts[:-1])[places]
            order = np.argsort(-size * np.exp(random.normal(size=len(size))))
            places = places[order[int(len(order) * random.uniform(0, 0.7) ** 2) :]]
        ranks = 1 + np.argsort(np.argsort(dearness[places]))
        places = places[np.argsort(ranks * np.exp(1.5 * random.normal(size=len(ranks))))]
        # Neighbours that change together are misjudged, but a small forest has few that are apart.
        if model.is_spatial and random.random() < 0.5:
            places = places[_apart(model, units[places])]
        if len(places) > _WINDOW_UNITS:  # a large forest has small units to spare
            places = places[: min(_UNITS_FOR_A_FLOOR * len(self.hulls.floors), _WINDOW_UNITS)]
        return np.sort(places)

    def _decided(self, choices: Choices, width: int, heat: float, disorder: float) -> Array:
        """Plans that may beat the present one, which gains 0 less what it misses."""
        firsts = choices.starts[:-1]
        at_risk = choices.slack + np.minimum.reduceat(choices.effects, firsts).sum(axis=0) < 0
        effects, slack, costs = (
            a[..., at_risk] for a in (choices.effects, choices.slack, choices.costs)
        )
        mix = best_mix(
            choices.gains, effects, choices.starts, Floors(np.eye(len(slack)), -slack, costs)
        )
        room = mix.bound + costs @ np.maximum(-slack, 0)
        if room <= 1e-9 * self.run.model.utility_span:
            return np.empty((0, len(firsts)), np.int64)
        # An option that by itself gives up more than the room cannot be part of a better plan.
        scores = choices.gains + effects @ mix.prices
        given_up = np.maximum.reduceat(scores, firsts)[owners_of(choices.starts)] - scores
        options, starts = _kept(np.arange(len(scores)), choices.starts, given_up <= room)
        core = Choices(starts, choices.gains[options], effects[options], slack, costs)
        heat *= self.run.indexed.move_worth / max(len(slack), 1) ** 0.5
        manner = Manner(width, heat, self.margin, disorder * self.random.random())
        plans = beam_search(core, mix.prices, manner, self.random, self.run.must_stop)
        if len(plans):
            left = slack + core.effects[plans[0]].sum(axis=0)
            is_met = (left[self.hulls.is_limit[at_risk]] > -1e-4).all()
            self.margin = float(np.clip(self.margin * (0.7 if is_met else 1.6), *_MARGINS))
        return np.asarray(options[plans])


def _kept(options: Array, starts: Array, kept: Array) -> tuple[Array, Array]:
    return options[kept], starts_of(np.add.reduceat(kept.astype(np.int64), starts[:-1]))


def _rank(model: Model, amounts: Array) -> tuple[float, float]:
    return model.shortfall(amounts), -round(model.utility(amounts), 12)


def _apart(model: Model, units: Array) -> Array:
    """Which of the units to take, earlier ones first, so that no two are neighbours."""
    rank = np.full(model.unit_count, len(units))
    rank[units] = np.arange(len(units))
    first, second = np.sort([rank[model.a], rank[model.b]], axis=0)
    first, second = first[second < len(units)], second[second < len(units)]
    taken, undecided = np.zeros(len(units), bool), np.ones(len(units), bool)
    while undecided.any():
        free = undecided.copy()
        free[second[undecided[first]]] = False
        taken |= free
        undecided &= ~free
        undecided[second[free[first]]] = False
    return taken
