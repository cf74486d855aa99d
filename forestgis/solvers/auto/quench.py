"""Annealing guided by prices: the search that `auto` runs from the relaxation's plan."""

from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.model import Piecewise
from forestgis.solvers.run import Run
from forestgis.solvers.search.blocks import Blocks
from forestgis.solvers.search.objective import RIGID, all_rounded, true_objective
from forestgis.solvers.search.search import Search

_STAGES = 20
# As shares of the temperature scale. Stiffness is what one move off a kink loses.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.11, 0.013
_FIRST_STIFFNESS, _LAST_STIFFNESS = 0.003, 0.3
_FEW_UNITS = 400
_PRICE_LEARNING = 0.35
_POLISH_SHARE = 0.01


@dataclass(frozen=True)
class Recipe:
    sweeps: float
    heat: float = 1.0  # multiplies the first temperature
    companions: float = 0.0  # the share of moves that change several units
    rule_heat: float = 0.0  # what the rules add to the first temperature
    chill: float = 1.0  # multiplies the last temperature


def temperature_scale(run: Run, prices: Array) -> float:
    """What a unit typically stands to gain by following its neighbours or its own values."""
    class_periods = np.abs(prices @ run.indexed.class_periods.factors).max(initial=0)
    return float(2 * class_periods / run.model.unit_count + 0.03 * run.indexed.move_worth)


def softened(run: Run, prices: Array, amounts: Array, loss: float) -> list[Piecewise]:
    """A kink is a wall to one-unit moves. Rounded about its price, it lets them through.

    `loss` is roughly the utility that one move away from a kink then costs.
    """
    sizes = run.indexed.move_sizes
    return all_rounded(run.objective, prices, loss / sizes**2, amounts, sizes)


def quench(
    run: Run,
    search: Search,
    prices: Array,
    recipe: Recipe,
    deadline: float,
    blocks: Blocks | None = None,
    units: Array | None = None,
) -> Array:
    """Cool the search while stiffening to the true utility. Returns the prices that it learnt."""
    scale, learnt = temperature_scale(run, prices), prices.copy()
    first = _FIRST_TEMPERATURE * recipe.heat
    last = min(_LAST_TEMPERATURE * recipe.chill, first / 4)
    temperatures = scale * np.geomspace(first, last, _STAGES)
    temperatures += recipe.rule_heat * np.geomspace(
        recipe.heat, min(1 / 30, recipe.heat / 4), _STAGES
    )
    scale += 2 * recipe.rule_heat
    # The more units there are, the less it costs to end a few moves off a kink.
    ease = np.clip(_FEW_UNITS / max(len(run.model.movable), 1), 0.01, 1)
    softest = _FIRST_STIFFNESS * max(recipe.heat, 1) * ease
    firmness = np.geomspace(softest, _LAST_STIFFNESS * ease**0.5, _STAGES)
    for stage, (temperature, firm) in enumerate(zip(temperatures, firmness, strict=True)):
        soft = softened(run, learnt, search.amounts, firm * scale)
        search.climb(soft)
        until = run.share_of_time(1 / (_STAGES + 2 - stage), deadline)
        sweeps = recipe.sweeps / _STAGES
        if blocks is None:
            moves = sweeps * len(run.model.movable if units is None else units)
            run.walk(
                search,
                moves,
                temperature,
                deadline=until,
                units=units,
                in_order=True,
                companions=recipe.companions,
            )
        else:
            blocks.walk(run, search, soft, sweeps, temperature, until)
        learnt[:-1] += _PRICE_LEARNING * (search.state.running_totals["slope"][:-1] - learnt[:-1])
        if run.must_stop(deadline):
            break
    return learnt


def polish(run: Run, search: Search, prices: Array, sweeps: float) -> None:
    """Settle under the true utility, with moves of pairs and patches to fill the kinks exactly."""
    model = run.model
    moves = np.clip(_POLISH_SHARE * sweeps * len(model.movable), 3_000, 100_000) / 3
    temperature = _LAST_TEMPERATURE * temperature_scale(run, prices)
    search.climb(run.objective)
    for share in (1, 1 / 3, 0):
        run.walk(search, moves, share * temperature, companions=0.5)
    search.sweep()
    if model.shortfall(search.amounts) > 0:
        search.climb(true_objective(model, RIGID))
        search.sweep()
        run.walk(search, 3 * moves, companions=0.5)
