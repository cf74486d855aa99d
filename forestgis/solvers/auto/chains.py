"""The search of one round: a few chains side by side, each annealed and then fitted."""

from dataclasses import dataclass, replace

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.recount import recount
from forestgis.solvers.auto.effort import (
    BEAM_PLACES,
    COSTLY_RULES,
    COSTLY_SHARE,
    FEW_UNITS,
    FITTING_HEATS,
    RULE_HEAT,
    WINDOWS,
    Effort,
)
from forestgis.solvers.auto.quench import Recipe, polish, quench, softened, temperature_scale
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
    start: Array
    recipe: Recipe
    random: np.random.Generator
    effort: Effort
    is_fresh: bool  # not yet annealed, and perhaps against the rules


class Chains:
    def __init__(self, run: Run, node: Node) -> None:
        self.run, self.node, model = run, node, run.model
        self.units = max(len(model.movable), 1)
        self.is_small = self.units < FEW_UNITS
        self.blocks = blocks.Blocks(model) if self.units >= blocks.LEAST_UNITS else None
        self.plain: IndexedModel = run.indexed
        if model.looks_beyond_neighbours:
            bare = model.keeping_patch_terms(np.zeros(len(model.patch_terms), bool))
            self.plain = run.indexed.of(
                replace(bare, core_terms=model.core_terms[:0], pieces=NO_PIECES)
            )
        self.rules_shape_the_plan = (
            bool(len(model.core_terms)) or not model.patch_terms["is_rule"].all()
        )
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
        if run.model.is_spatial:
            self._anneal_chains(effort)
        else:
            assert run.best is not None
            self.fit_around(run.best if effort.number else self.node.plan, NO_UNITS, effort)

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
        """At heats around the best so far."""
        run, number, sweeps = self.run, effort.number, effort.sweeps
        heats: tuple[float, ...] = (1.0, 1.0, 0.7, 1.5) if self.is_small else (1.0, 1.0)
        if self.rules_shape_the_plan or self.units < 50:
            heats = (1.0, 2.0, 0.5, 1.0) if self.is_small else (1.0, 3.0 if number % 2 else 0.5)
        elif self.blocks is not None:
            heats = (1.0,)
        chains = []
        for place, (heat, random) in enumerate(
            zip(heats, run.random.spawn(len(heats)), strict=True)
        ):
            resumes = (
                number > 0 and run.shortfall == 0 and (place % 2 == 1 or self.rules_shape_the_plan)
            )
            start = run.best if resumes else self.node.plan
            assert start is not None
            recipe = Recipe(sweeps, self.heat * heat)
            chains.append(_Chain(start, recipe, random, effort, not resumes))
        results = (
            [self._anneal(chains[0], self.blocks)]
            if len(chains) == 1
            else run.mapped(self._anneal, chains)
        )
        for chain, (result, rule_cost) in zip(chains, results, strict=True):
            run.moves += result.moves
            self.rules_shape_the_plan |= rule_cost > COSTLY_RULES * run.model.utility_span
            if run.keep(result) and self.rules_shape_the_plan:
                self.heat = float(np.clip(chain.recipe.heat, 0.3, 100))

    def _anneal(self, chain: _Chain, parts: blocks.Blocks | None = None) -> tuple[Search, float]:
        """The annealed plan, and the utility that meeting the rules took from it."""
        run, model, prices = self.run, self.run.model, self.node.prices
        recipe, choice, rule_cost = chain.recipe, chain.start, 0.0
        if chain.is_fresh or not self.rules_shape_the_plan:
            search = Search(self.plain, choice, chain.random)
            first = replace(recipe, heat=1.0) if self.rules_shape_the_plan else recipe
            until = run.share_of_time(0.5 if model.looks_beyond_neighbours else 0.9)
            prices = quench(run, search, prices, first, until, parts)
            choice = search.choice
        if model.looks_beyond_neighbours:
            amounts = recount(self.plain.model, choice)
            soft = softened(run, prices, amounts, 0.003 * temperature_scale(run, prices))
            search = legal_search(run.indexed, choice, chain.random, soft)
            rule_cost = (
                model.utility(amounts) - model.utility(search.amounts) if chain.is_fresh else 0
            )
            if self.rules_shape_the_plan or rule_cost > COSTLY_RULES * model.utility_span:
                share = 1.0 if self.is_small else 0.5
                companions = 0.3 if self.is_small else 0.02
                has_plan = chain.effort.number > 0 and run.shortfall == 0
                lost = self.node.bound - run.utility if has_plan else rule_cost
                rule_heat = RULE_HEAT * max(lost, 0) / self.units
                second = Recipe(recipe.sweeps * share, recipe.heat, companions, rule_heat)
            else:
                second = Recipe(recipe.sweeps * COSTLY_SHARE, 0.2, 0.01)
            prices = quench(run, search, prices, second, run.share_of_time(0.9))
        if self.node.hulls.is_limit.any():
            fitter = Fitter(run, self.node.hulls, self.node.prices, chain.random, FITTING_HEATS[0])
            fitter.improve(search, WINDOWS, BEAM_PLACES)
        polish(run, search, prices, recipe.sweeps)
        return search, rule_cost
