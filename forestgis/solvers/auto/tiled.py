"""The search of a large forest under a least size or width: its tiles side by side, then seams."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.recount import recount
from forestgis.solvers.auto.effort import (
    BOUND_SHARE,
    DEAR_RULES,
    DEAR_TILED_UNITS,
    DOUBT_SWEEPS,
    GROWTH,
    MOST_REGRET,
    MOST_SPARE,
    PILOT_TILES,
    RULE_HEAT,
    RULE_REGRET,
    SEAM_DEPTH,
    SEAM_SWEEPS,
    SETTLING_SWEEPS,
    SPARE_UNITS,
    SURE_SHARE,
    TILE_CHILL,
    TILE_COMPANIONS,
    TILE_HEAT,
    TILE_SWEEPS,
    TILES_USUAL_COST,
    Effort,
)
from forestgis.solvers.auto.quench import Recipe, polish, quench, softened, temperature_scale
from forestgis.solvers.bounds.bounding import Node
from forestgis.solvers.run import Run
from forestgis.solvers.search.legalise import legal_search
from forestgis.solvers.search.search import Search
from forestgis.solvers.search.tiles import Tiles, folded, shifted
from forestgis.threads import core_count, serial_map


class Tiled:
    """Each tile aims at the part of every total that it has in the relaxed plan."""

    def __init__(self, run: Run, node: Node, regrets: Array) -> None:
        """`regrets` tell what each schedule takes from the bound, if it is in the plan."""
        self.run, self.node, self.tiles = run, node, Tiles(run.model)
        self.scores, self.folding = folded(run.objective)
        self.prices = np.append(1.0, node.prices @ self.folding[:, 1:])
        self.rounded = recount(run.model.without_patch_terms(), node.plan) @ self.folding
        self.useful = np.ones(len(regrets), bool)
        self.cost = self._cost_of_rules()
        self.rule_heat = RULE_HEAT * max(self.cost - TILES_USUAL_COST, 0) * run.model.utility_span
        scale = MOST_REGRET * temperature_scale(run, node.prices)
        self.useful = regrets <= scale + RULE_REGRET * self.rule_heat / run.model.unit_count
        self.useful[run.indexed.resting] = self.useful[node.plan] = True

    def play(self, effort: Effort) -> None:
        run, tiles = self.run, self.tiles
        most = max(DEAR_TILED_UNITS / run.model.unit_count, GROWTH)
        spare = float(np.clip(SPARE_UNITS / run.model.unit_count, 1, MOST_SPARE))
        factor = effort.factor * spare * float(np.clip(self.cost / DEAR_RULES, 1, most))
        randoms, deadline = run.random.spawn(len(tiles)), run.share_of_time(0.8)
        choice, threads = run.indexed.resting.copy(), run.settings.threads or core_count()

        def anneal(number: int) -> int:
            if run.must_stop():
                return 0
            until = run.share_of_time(min(threads / (len(tiles) - number), 1), deadline)
            own, search, rows, _ = self._started(number, randoms[number])
            units, sweeps = own.model.movable, TILE_SWEEPS * factor
            if not (effort.number or self.rule_heat):
                units = self._in_doubt(number, own, rows[search.choice])
                sweeps = min(
                    sweeps * len(own.model.movable) / max(len(units), 1), DOUBT_SWEEPS * spare
                )
            quench(own, search, self.prices, self._recipe(own, sweeps), until, units=units)
            choice[tiles.units[number]] = rows[search.choice]
            return search.moves

        for first in range(0, len(tiles), batch := 8 * threads):
            run.moves += sum(run.mapped(anneal, range(first, min(first + batch, len(tiles)))))
            if not run.settings.time_limit:
                run.report(BOUND_SHARE + (1 - BOUND_SHARE) * first / len(tiles))
        self._join(choice, effort, spare)

    def _in_doubt(self, number: int, tile: Run, choice: Array) -> Array:
        """The tile's units that the relaxation splits, or that the rules have changed since."""
        units, masks, node = self.tiles.units[number], self.run.model.masks, self.node
        is_changed = (masks[choice] != masks[node.plan[units]]).any(axis=1)
        in_doubt = is_changed | (node.agreement[units] < SURE_SHARE)
        return np.asarray(tile.model.movable[in_doubt[tile.model.movable]])

    def _recipe(self, run: Run, sweeps: float) -> Recipe:
        rule_heat = self.rule_heat / run.model.unit_count
        return Recipe(sweeps, TILE_HEAT, TILE_COMPANIONS, rule_heat, TILE_CHILL)

    def _started(
        self, number: int, random: np.random.Generator
    ) -> tuple[Run, Search, Array, Array]:
        """A run on the tile, a search that keeps the rules, its rows and its relaxed totals."""
        node = self.node
        model, rows = self.tiles.model_of(number, node.plan, self.useful, self.scores, self.folding)
        start = np.searchsorted(rows, node.plan[self.tiles.units[number]])
        amounts = recount(model.without_patch_terms(), start)
        model = shifted(model, amounts - self.rounded)
        run = Run(model, self.run.settings, None, serial_map, within=self.run)
        soft = softened(run, self.prices, amounts, 0.003 * temperature_scale(run, self.prices))
        return run, legal_search(run.indexed, start, random, soft, briefly=True), rows, amounts

    def _cost_of_rules(self) -> float:
        """Roughly, as a share of the utility's span, from a few tiles spread over the forest."""

        def cost(number: int) -> float:
            run, search, _, amounts = self._started(number, np.random.default_rng(number))
            run.walk(search, SETTLING_SWEEPS * run.model.unit_count, in_order=True, companions=0.05)
            return float(self.prices @ (amounts - search.amounts))

        numbers = np.unique(np.linspace(0, len(self.tiles) - 1, PILOT_TILES + 2)[1:-1].astype(int))
        return float(np.mean(self.run.mapped(cost, numbers))) / self.run.model.utility_span

    def _join(self, choice: Array, effort: Effort, spare: float) -> None:
        run = self.run
        search = legal_search(run.indexed, choice, run.random)
        run.keep(search)
        recipe = self._recipe(run, SEAM_SWEEPS * effort.factor * spare)
        seams, until = self.tiles.seams(SEAM_DEPTH), run.share_of_time(0.8)
        prices = quench(run, search, self.node.prices, recipe, until, units=seams)
        polish(run, search, prices, effort.sweeps)
        run.moves += search.moves
        run.keep(search)
