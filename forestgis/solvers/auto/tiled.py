"""The search of a large forest under a least size or width: its tiles side by side, then seams."""

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.recount import recount
from forestgis.solvers.auto.effort import (
    BOUND_SHARE,
    MOST_REGRET,
    SEAM_DEPTH,
    SEAM_SWEEPS,
    TILE_CHILL,
    TILE_COMPANIONS,
    TILE_HEAT,
    TILE_SWEEPS,
    Effort,
)
from forestgis.solvers.auto.quench import Recipe, polish, quench, softened, temperature_scale
from forestgis.solvers.bounds.bounding import Node
from forestgis.solvers.run import Run
from forestgis.solvers.search.legalise import legal_search
from forestgis.solvers.search.tiles import Tiles, folded, shifted
from forestgis.threads import core_count, serial_map


class Tiled:
    """Each tile aims at the part of every total that it has in the relaxed plan."""

    def __init__(self, run: Run, node: Node, regrets: Array) -> None:
        """`regrets` tell what each schedule takes from the bound, if it is in the plan."""
        self.useful = regrets <= MOST_REGRET * temperature_scale(run, node.prices)
        self.useful[run.indexed.resting] = self.useful[node.plan] = True
        self.run, self.node, self.tiles = run, node, Tiles(run.model)
        self.scores, self.folding = folded(run.objective)
        self.prices = np.append(1.0, node.prices @ self.folding[:, 1:])
        self.aimed = node.hulls.inside(node.amounts) @ self.folding

    def play(self, effort: Effort) -> None:
        run, tiles = self.run, self.tiles
        recipe = Recipe(TILE_SWEEPS * effort.factor, TILE_HEAT, TILE_COMPANIONS, chill=TILE_CHILL)
        randoms, deadline = run.random.spawn(len(tiles)), run.share_of_time(0.8)
        choice, threads = run.indexed.resting.copy(), run.settings.threads or core_count()
        plain = run.model.without_patch_terms()
        missed = self.aimed - recount(plain, self.node.plan) @ self.folding

        def anneal(number: int) -> int:
            if run.must_stop():
                return 0
            until = run.share_of_time(min(threads / (len(tiles) - number), 1), deadline)
            found, moves = self._annealed(number, missed, recipe, randoms[number], until)
            choice[tiles.units[number]] = found
            return moves

        for first in range(0, len(tiles), batch := 8 * threads):
            run.moves += sum(run.mapped(anneal, range(first, min(first + batch, len(tiles)))))
            if not run.settings.time_limit:
                run.report(BOUND_SHARE + (1 - BOUND_SHARE) * first / len(tiles))
        self._join(choice, effort)

    def _annealed(
        self, number: int, missed: Array, recipe: Recipe, random: np.random.Generator, until: float
    ) -> tuple[Array, int]:
        """`missed` is what rounding the relaxed plan took from the forest's totals."""
        model, rows = self.tiles.model_of(
            number, self.node.plan, self.useful, self.scores, self.folding
        )
        start = np.searchsorted(rows, self.node.plan[self.tiles.units[number]])
        amounts = recount(model.without_patch_terms(), start)
        shifts = amounts + missed - self.aimed
        model = shifted(model, shifts)
        run = Run(model, self.run.settings, None, serial_map, within=self.run)
        soft = softened(run, self.prices, amounts, 0.003 * temperature_scale(run, self.prices))
        search = legal_search(run.indexed, start, random, soft, briefly=True)
        quench(run, search, self.prices, recipe, until)
        return rows[search.choice], search.moves

    def _join(self, choice: Array, effort: Effort) -> None:
        run = self.run
        search = legal_search(run.indexed, choice, run.random)
        run.keep(search)
        recipe = Recipe(SEAM_SWEEPS * effort.factor, TILE_HEAT, TILE_COMPANIONS, chill=TILE_CHILL)
        seams, until = self.tiles.seams(SEAM_DEPTH), run.share_of_time(0.8)
        prices = quench(run, search, self.node.prices, recipe, until, units=seams)
        polish(run, search, prices, effort.sweeps)
        run.moves += search.moves
        run.keep(search)
