"""The default method: price everything for a bound, then anneal from the priced plan."""

from dataclasses import dataclass, replace

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.recount import recount
from forestgis.settings.solver import USUAL_TARGET_GAP
from forestgis.solvers.auto.exact_finish import finish_exactly
from forestgis.solvers.auto.quench import Recipe, polish, quench, softened, temperature_scale
from forestgis.solvers.bounds.bounding import Bounding, Node
from forestgis.solvers.run import Run
from forestgis.solvers.search import blocks
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.legalise import legal_search
from forestgis.solvers.search.search import Search
from forestgis.units.core_pieces import NO_PIECES

_BOUND_SHARE = 0.4  # of the time limit, and of the progress bar
_GROWTH = 3  # of the effort, from round to round
_WORTHWHILE_SHARE, _WORTHWHILE_GAP = 0.08, 0.002  # a round must close one or the other
_MOST_SWEEPS = 30_000
_COSTLY_RULES = 0.003  # of the utility; beyond this the rules shape the plan
_RULE_HEAT = 6.0  # times what the rules cost for each unit; costly rules need a hot search
_FEW_UNITS = 2_000
_COSTLY_SHARE = 0.12  # of the sweeps, where moves must search patches


@dataclass(frozen=True)
class _Chain:
    start: Array
    recipe: Recipe
    random: np.random.Generator
    round_number: int
    is_fresh: bool  # not yet annealed, and perhaps against the rules


def search(run: Run) -> None:
    model = run.model
    run.offer(run.indexed.resting, recount(model, run.indexed.resting))
    bounding = Bounding(run)
    node = bounding.best_node(run.share_of_time(_BOUND_SHARE), _BOUND_SHARE)
    if node is None:
        run.reason = "impossible"
        return
    run.bound, run.prices = node.bound, node.prices
    run.record()
    if run.start is not None:
        earlier = legal_search(run.indexed, run.start, run.random)
        run.keep(earlier)
        if run.gap > run.settings.target_gap:
            polish(run, earlier, node.prices, 100)
            run.keep(earlier)
    run.reason = _Rounds(run, node).play(bounding)
    finish_exactly(run)
    if run.gap <= run.settings.target_gap and run.reason != "optimal":
        run.reason = "target gap reached"


class _Rounds:
    """Each round runs a few chains, three times as long as the last, at heats around the best."""

    def __init__(self, run: Run, node: Node) -> None:
        self.run, self.node, model = run, node, run.model
        self.units = max(len(model.movable), 1)
        self.is_small = self.units < _FEW_UNITS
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

    def play(self, bounding: Bounding) -> str:
        run = self.run
        sweeps = float(np.clip(5e6 / self.units, 250, 400))
        most = max(4e7 / self.units, sweeps if run.model.looks_beyond_neighbours else 1_000)
        if run.settings.target_gap < USUAL_TARGET_GAP:  # asking for more buys two more rounds
            most *= _GROWTH**2
        most = min(most, _MOST_SWEEPS)
        rounds = int(np.log(most / sweeps) / np.log(_GROWTH)) + 1
        idle = 0
        for number in range(rounds):
            if run.gap <= run.settings.target_gap:
                break
            before = run.gap
            self._play_round(number, sweeps * _GROWTH**number)
            bounding.tighten()
            run.report(_BOUND_SHARE + (1 - _BOUND_SHARE) * _GROWTH ** (number + 1.0 - rounds))
            is_idle = before - run.gap < min(_WORTHWHILE_SHARE * before, _WORTHWHILE_GAP)
            idle = idle + 1 if is_idle else 0
            # Small forests are cheap and rugged, so they get a third try.
            if run.must_stop() or idle >= (3 if self.is_small else 2):
                break
        return "progress stalled" if idle else "last round played"

    def _play_round(self, number: int, sweeps: float) -> None:
        run = self.run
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
            chains.append(_Chain(start, recipe, random, number, not resumes))
        results = (
            [self._anneal(chains[0], self.blocks)]
            if len(chains) == 1
            else run.mapped(self._anneal, chains)
        )
        for chain, (result, rule_cost) in zip(chains, results, strict=True):
            run.moves += result.moves
            self.rules_shape_the_plan |= rule_cost > _COSTLY_RULES * run.model.utility_span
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
            if self.rules_shape_the_plan or rule_cost > _COSTLY_RULES * model.utility_span:
                share = 1.0 if self.is_small else 0.5
                companions = 0.3 if self.is_small else 0.02
                has_plan = chain.round_number > 0 and run.shortfall == 0
                lost = self.node.bound - run.utility if has_plan else rule_cost
                rule_heat = _RULE_HEAT * max(lost, 0) / self.units
                second = Recipe(recipe.sweeps * share, recipe.heat, companions, rule_heat)
            else:
                second = Recipe(recipe.sweeps * _COSTLY_SHARE, 0.2, 0.01)
            prices = quench(run, search, prices, second, run.share_of_time(0.9))
        polish(run, search, prices, recipe.sweeps)
        return search, rule_cost
