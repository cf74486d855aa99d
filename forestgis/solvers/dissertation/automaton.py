"""The two-phase cellular automaton of Study IV (section 2.5)."""

from collections.abc import Callable

import numpy as np

from forestgis.arrays import Array
from forestgis.solvers.dissertation.local_goals import local_slopes
from forestgis.solvers.run import Run
from forestgis.solvers.search.kernels.sweep import BEST, KEEP
from forestgis.solvers.search.objective import all_rounded, linear_objective
from forestgis.solvers.search.search import Search

_BLOCK_UNITS = 2_000
_MOST_BLOCKS = 16


def search(run: Run) -> None:
    start = run.indexed.random_plan(run.random) if run.start is None else run.start
    cells = Search(run.indexed, start, run.random)
    run.keep(cells)
    slopes = local_slopes(run.model)
    cells.climb(linear_objective(run.model, slopes))
    _local_phase(run, cells)
    _global_phase(run, cells, slopes)


def _local_phase(run: Run, cells: Search) -> None:
    chosen, units = run.parameters, run.model.movable
    update = _parallel_update(run, cells) if chosen.update == "parallel" else None
    deadline = run.share_of_time(0.4)
    for iteration in range(chosen.iterations):
        left = 1 - iteration / chosen.iterations
        mutation, innovation = run.random.random((2, len(units)))
        innovates = innovation < chosen.innovation_probability * left**chosen.innovation_exponent
        mutates = mutation < chosen.mutation_probability * left**chosen.mutation_exponent
        orders = np.where(innovates, BEST, KEEP)
        mutants = units[mutates]
        orders[mutates] = run.random.integers(
            run.model.starts[mutants], run.model.starts[mutants + 1]
        )
        if update is not None:
            update(orders)
        cells.sweep(units, orders)
        run.keep(cells)
        run.report(iteration / chosen.iterations / 2)
        if run.must_stop(deadline):
            return


def _parallel_update(run: Run, cells: Search) -> Callable[[Array], object]:
    """Every cell decides, on threads, from the same old plan; the changes are made afterwards."""
    units = run.model.movable
    cuts = np.linspace(0, len(units), min(len(units) // _BLOCK_UNITS + 1, _MOST_BLOCKS) + 1).astype(
        int
    )
    seeds = np.random.default_rng(0)  # deciding draws no random numbers
    views = [cells.sharing_the_plan(seeds) for _ in cuts[1:]]

    def decide(block: int, orders: Array) -> None:
        part = slice(cuts[block], cuts[block + 1])
        views[block].sweep(units[part], orders[part], defer=True)

    return lambda orders: run.mapped(lambda block: decide(block, orders), range(len(views)))


def _global_phase(run: Run, cells: Search, slopes: Array) -> None:
    """Raise the weight b of the forest-level priority from nothing.

    That priority falls with the square of the distance to a goal's bend or a constraint's limit,
    but never faster than the goal's own utility. So b = ∞ gives the true utility.
    """
    model, chosen, sizes = run.model, run.parameters, run.indexed.move_sizes
    objective = run.objective
    weakest = 0.05 * model.utility_span / len(objective) / model.span**2
    strongest = np.maximum(10 * run.indexed.move_worth / sizes**2, weakest)
    bent = [k for k, score in enumerate(objective) if len(score.x) > 2]
    iterations = chosen.global_iterations if bent else 0
    for iteration in range(iterations):
        stiffness = weakest * (strongest / weakest) ** (iteration / iterations)
        cells.climb(all_rounded(objective, slopes, stiffness, cells.amounts, sizes))
        cells.sweep()
        run.keep(cells)
        run.report(0.5 + iteration / iterations / 2)
        amounts = cells.amounts
        reached = [(model.utilities[k](amounts[k]), model.utilities[k].y.max()) for k in bent]
        priority, most = np.sum(reached, axis=0)
        if run.must_stop() or (
            model.shortfall(amounts) == 0 and priority > chosen.global_target * most
        ):
            break
    cells.climb(objective)
    while not run.must_stop() and cells.sweep():
        run.keep(cells)
