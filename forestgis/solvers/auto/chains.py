"""The search of one round: a few chains side by side, each annealed and then fitted."""

from dataclasses import dataclass, replace

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.recount import recount
from forestgis.solvers.auto.effort import (
    BEAM_PLACES,
    COMPANIONS,
    COSTLY_RULES,
    DEAR_RULES,
    FEW_UNITS,
    FITTING_HEATS,
    FULL_SEARCH_UNITS,
    HEATS,
    LEAST_RULE_SHARE,
    LUMPY_UNITS,
    RULE_HEAT,
    SETTLING_SWEEPS,
    WINDOWS,
    Effort,
)
from forestgis.solvers.auto.quench import Recipe, polish, quench, softened, temperature_scale
from forestgis.solvers.auto.tiled import Tiled
from forestgis.solvers.bounds.bounding import Node
from forestgis.solvers.run import Run
from forestgis.solvers.search import blocks
from forestgis.solvers.search.fitting import NO_UNITS, Fitter
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.legalise import legal_search
from forestgis.solvers.search.search import Search
from forestgis.units.core_pieces import NO_PIECES


@dataclass(frozen=True)
class _Chain:
    start: Array | None  # None for the relaxed plan
    recipe: Recipe
    companions: float  # the share of wider moves, under costly rules
    random: np.random.Generator


class Chains:
    def __init__(self, run: Run, node: Node, tiled: Tiled | None) -> None:
        self.run, self.node, model = run, node, run.model
        self.units = max(len(model.movable), 1)
        self.is_small = self.units < FEW_UNITS
        anneals_in_blocks = model.is_spatial and self.units >= blocks.LEAST_UNITS
        self.tiled = tiled
        self.blocks = blocks.Blocks(model) if anneals_in_blocks and not self.tiled else None
        self.plain: IndexedModel = run.indexed
        if model.looks_beyond_neighbours:
            bare = model.without_patch_terms()
            self.plain = run.indexed.of(
                replace(bare, core_terms=model.core_terms[:0], pieces=NO_PIECES)
            )
        self.rules_are_costly = bool(model.slack.any())  # as a way of counting always is
        self.aimed_worth = -np.inf
        if not self.plain.model.is_spatial:
            self.aimed_worth = node.bound - node.hulls.surplus(node.prices).sum()
        self.heat = 1.0
        randoms = np.random.default_rng([run.settings.seed, 1]).spawn(len(FITTING_HEATS))
        self.fitters = [
            Fitter(run, node.hulls, node.prices, random, heat)
            for random, heat in zip(randoms, FITTING_HEATS, strict=True)
        ]

    def resume(self, earlier: Array) -> None:
        run = self.run
        search = legal_search(run.indexed, earlier, run.random)
        run.keep(search)
        if not run.is_settled:
            polish(run, search, self.node.prices, 100)
            run.keep(search)

    def play(self, effort: Effort) -> None:
        run = self.run
        if self.tiled:
            self.tiled.play(effort)
        elif run.model.is_spatial:
            self._anneal_chains(effort)
        is_lumpy = self.units < LUMPY_UNITS and self.node.hulls.is_limit.any()
        if not run.model.is_spatial or (is_lumpy and not run.is_settled):
            assert run.best is not None
            start = run.best if effort.number or run.model.is_spatial else self.node.plan
            self.fit_around(start, NO_UNITS, effort)

    def fit_around(self, start: Array, held: Array, effort: Effort) -> None:
        """Fit the plan, with the `held` units left as they are at first."""
        run = self.run

        def fitted(fitter: Fitter) -> Search:
            search = legal_search(run.indexed, start, fitter.random)
            fitter.improve(search, WINDOWS, effort.beam_places, held)
            return search

        for search in run.mapped(fitted, self.fitters):
            run.keep(search)

    def _anneal_chains(self, effort: Effort) -> None:
        """At heats around the best so far. Some go on from the best plan; the rest start anew."""
        run, number = self.run, effort.number
        heats: tuple[float, ...] = (1.0, 1.0, 0.7, 1.5) if self.is_small else (1.0, 1.0)
        if self.rules_are_costly or self.units < LUMPY_UNITS:
            heats = (1.0, 2.0, 0.5, 1.0) if self.is_small else (1.0, 0.4 if number % 2 else 2.5)
        elif self.blocks is not None:
            heats = (1.0,)
        chains = []
        for place, random in enumerate(run.random.spawn(len(heats))):
            goes_on = place % 2 == 1 or (self.rules_are_costly and place < 3)
            start = run.best if number and run.shortfall == 0 and goes_on else None
            recipe = Recipe(effort.sweeps, self.heat * heats[place])
            chains.append(_Chain(start, recipe, COMPANIONS[place], random))
        results = (
            [self._anneal(chains[0], self.blocks)]
            if len(chains) == 1
            else run.mapped(self._anneal, chains)
        )
        for chain, (result, aimed_worth) in zip(chains, results, strict=True):
            run.moves += result.moves
            self.aimed_worth = max(self.aimed_worth, aimed_worth)
            self.rules_are_costly |= self._rules_cost(result, aimed_worth) > COSTLY_RULES
            if run.keep(result) and self.rules_are_costly:
                self.heat = float(np.clip(chain.recipe.heat, *HEATS))

    def _anneal(self, chain: _Chain, parts: blocks.Blocks | None = None) -> tuple[Search, float]:
        """The annealed plan, and the worth at the prices that it aims for under the rules."""
        run, model, prices = self.run, self.run.model, self.node.prices
        choice = self.node.plan if chain.start is None else chain.start
        aimed_worth = self.aimed_worth
        if self.plain.model.is_spatial and (chain.start is None or not self.rules_are_costly):
            search = Search(self.plain, choice, chain.random)
            recipe = replace(chain.recipe, heat=1.0) if self.rules_are_costly else chain.recipe
            until = run.share_of_time(0.5 if model.looks_beyond_neighbours else 0.9)
            prices = quench(run, search, prices, recipe, until, parts)
            choice, aimed_worth = search.choice, float(self.node.prices @ search.amounts)
        if model.looks_beyond_neighbours:
            search, prices = self._anneal_under_rules(chain, choice, prices, aimed_worth)
        if self.node.hulls.is_limit.any():
            fitter = Fitter(run, self.node.hulls, self.node.prices, chain.random, FITTING_HEATS[0])
            fitter.improve(search, WINDOWS, BEAM_PLACES)
        polish(run, search, prices, chain.recipe.sweeps)
        return search, aimed_worth

    def _anneal_under_rules(
        self, chain: _Chain, choice: Array, prices: Array, aimed_worth: float
    ) -> tuple[Search, Array]:
        """Briefly and coolly if they cost little; else at a heat that follows their cost."""
        run, sweeps = self.run, chain.recipe.sweeps
        amounts = recount(self.plain.model, choice)
        soft = softened(run, prices, amounts, 0.003 * temperature_scale(run, prices))
        search = legal_search(run.indexed, choice, chain.random, soft)
        recipe = Recipe(sweeps * LEAST_RULE_SHARE, 0.2, 0.01)
        if self._rules_cost(search, aimed_worth) > COSTLY_RULES:
            run.walk(search, SETTLING_SWEEPS * self.units, in_order=True, companions=0.05)
        if (cost := self._rules_cost(search, aimed_worth)) > COSTLY_RULES:
            scale = RULE_HEAT * cost * run.model.utility_span / self.units
            share = max(min(cost / DEAR_RULES, 1, FULL_SEARCH_UNITS / self.units), LEAST_RULE_SHARE)
            recipe = Recipe(sweeps * share, chain.recipe.heat, chain.companions, scale)
        return search, quench(run, search, prices, recipe, run.share_of_time(0.9))

    def _rules_cost(self, search: Search, aimed_worth: float) -> float:
        """As a share of the utility's span."""
        if not search.model.looks_beyond_neighbours:
            return 0.0
        return float(aimed_worth - self.node.prices @ search.amounts) / search.model.utility_span
