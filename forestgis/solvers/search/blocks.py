"""One plan annealed on many threads, a block of units each."""

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from forestgis.problem.model import Model, Piecewise
from forestgis.solvers.run import Run
from forestgis.solvers.search.search import Search

LEAST_UNITS = 12_000
_BLOCK_UNITS = 8_000
_MOST_BLOCKS = 64
_MOST_SEAM = 0.15


class Blocks:
    """No two blocks share a border, so they cannot race. The seams between them go last.

    Their number depends on the problem alone, which keeps the plan the same on any machine.
    """

    def __init__(self, model: Model) -> None:
        count = model.unit_count
        blocks = int(np.clip(count // _BLOCK_UNITS // 2 * 2, 2, _MOST_BLOCKS))
        if not self._split(model, np.arange(count), blocks):
            graph = coo_array(
                (np.ones(len(model.a), bool), (model.a, model.b)), shape=(count, count)
            )
            self._split(model, np.argsort(reverse_cuthill_mckee(graph.tocsr())), blocks)

    def _split(self, model: Model, rank: np.ndarray, blocks: int) -> bool:
        """False if the order scatters neighbours, and so leaves too many units in seams."""
        block = rank.astype(np.int64) * blocks // model.unit_count
        across = block[model.a] != block[model.b]
        block[np.where(block[model.a] > block[model.b], model.a, model.b)[across]] = -1
        self.seam, *self.parts = (
            model.movable[block[model.movable] == n] for n in range(-1, blocks)
        )
        return len(self.seam) <= _MOST_SEAM * model.unit_count

    def walk(
        self,
        run: Run,
        search: Search,
        objective: list[Piecewise],
        sweeps: float,
        temperature: float,
        deadline: float,
    ) -> None:
        """Each block acts as if all the others did as it does, and so mends only its share."""
        count, before = len(self.parts), search.amounts
        shares = [
            Piecewise(amount + (score.x - amount) / count, score.y / count)
            for score, amount in zip(objective, before, strict=False)
        ]
        views = [search.sharing_the_plan(run.random) for _ in self.parts]
        # Under a time limit the blocks take turns, so that none is left out.
        turns = 1 if math.isinf(deadline) else math.ceil(sweeps)
        for view in views:
            view.climb(shares)

        def anneal(block: int) -> None:
            units = self.parts[block]
            run.walk(
                views[block], sweeps / turns * len(units), temperature, units=units, in_order=True
            )

        for _ in range(turns):
            run.mapped(anneal, range(count))
            if run.must_stop(deadline):
                break
        search.moves += sum(view.moves for view in views)
        search.climb(objective, before + sum(view.amounts - before for view in views))
        run.walk(search, sweeps * len(self.seam), temperature, units=self.seam, in_order=True)
