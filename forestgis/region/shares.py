"""A district's share of the region's goals and limits, and its search for a plan that meets it."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InfeasibleError
from forestgis.problem.model import Model, Piecewise
from forestgis.region.district import District
from forestgis.solvers.bounds.hulls import corners
from forestgis.solvers.search.objective import FIRM, envelope
from forestgis.study.jobs import whole_solve
from forestgis.study.runner import Result
from forestgis.study.store import KEPT, Store, digest

# How far a loose share's slopes may differ from the price: as a share of the price, and of what
# the quantity would be worth if it alone made up the utility.
_PLAY, _LEAST_PLAY = 0.3, 0.02


@dataclass(frozen=True)
class Share:
    """The region expects `totals`, and `part` of them from the district.

    Of the room between the totals and any limit or bend, the district gets `fraction`. So shares
    that are met add up to met limits, as the fractions add up to 1.
    """

    totals: Array
    part: Array
    fraction: Array

    def of(self, k: int, amounts: Array) -> Array:
        """The district's counterpart of regional amounts of one quantity."""
        return np.asarray(self.part[k] + self.fraction[k] * (amounts - self.totals[k]))


def terms(
    region: Model, share: Share, weight: float, ends: Array, prices: Array | None, is_hard: bool
) -> tuple[list[list[list[float]]], list[list[float]]]:
    """The district's utility curves and limits. `ends` are its ranges, and `weight` is what its
    utility counts for in the region's.

    Limits that are not hard are costly to miss. With `prices`, the share is loose: it is missed
    where that is worth a little more than the price.
    """
    curves, limits = [], np.tile([-np.inf, np.inf], (len(ends), 1))
    for k, (low, high) in enumerate(ends):
        total, steep = share.totals[k], region.utility_span / region.span[k]
        level = float(region.utilities[k](total))
        if not share.fraction[k] or high - low <= 1e-9 * region.span[k]:
            curves.append([[low], [level]])
            continue
        own = share.of(k, region.limits[k])
        bends, slopes = _bends(region, k)
        x = np.unique(
            np.clip([low, high, *share.of(k, bends), *([] if is_hard else own)], low, high)
        )
        x = x[np.append(True, np.diff(x) > 1e-9 * (high - low))]
        middles = (x[1:] + x[:-1]) / 2
        rates = slopes[np.searchsorted(share.of(k, bends), middles)]
        if is_hard:
            limits[k] = own
        else:
            rates = rates + FIRM * steep * ((middles < own[0]) * 1.0 - (middles > own[1]))
        if prices is not None:
            play = _PLAY * abs(prices[k]) + _LEAST_PLAY * steep
            rates = rates.clip(prices[k] - play, prices[k] + play)
        y = np.append(0, np.cumsum(rates * np.diff(x))) / weight
        y += level - np.interp(share.part[k], x, y)
        curves.append([x.tolist(), y.tolist()] if rates.any() else [[low], [level]])
    return curves, limits.tolist()


def _bends(region: Model, k: int) -> tuple[Array, Array]:
    """Of the goal's concave envelope, and the slopes before, between and after them."""
    shape = corners(region, k, region.ranges[k])
    line = envelope(shape.x, shape.y)
    is_long = np.diff(line.x) > 1e-9 * region.span[k]
    slopes = (np.diff(line.y) / np.diff(line.x))[is_long]
    return line.x[:-1][is_long][1:], slopes if len(slopes) else np.zeros(1)


def search(
    district: District,
    curves: list[list[list[float]]],
    limits: list[list[float]],
    weight: float,
    start: str | None,
) -> Result:
    """The plan stays in the folder, under the name that is returned. `start` is an earlier one."""
    model, count = district.model(), len(curves)
    utilities = [Piecewise(*map(np.array, curve)) for curve in curves]
    model = replace(
        model,
        utilities=(*utilities, *model.utilities[count:]),
        limits=np.vstack([limits, model.limits[count:]]),
    )
    solver = district.settings.solver
    first = choice_of(district, start, model) if start else None
    if first is None and solver.warm_start:
        first = district.problem().start
    solution = whole_solve(model, solver, first)
    misses = model.misses(solution.amounts)
    if misses[count:].any() and not np.isfinite(limits).any():
        raise InfeasibleError("No plan was found that meets its own constraints and rules.")
    name = digest(district.request, district.path.name, curves, limits, start)
    places = (solution.choice - model.starts[:-1]).astype(np.int32)
    write = partial(np.savez_compressed, places=places)
    Store(district.path.parent).save(str(_file(name)), write)
    prices = None if solution.prices is None else solution.prices[:count] * weight
    return {
        "plan": name,
        "totals": solution.amounts[:count].tolist(),
        "is_met": not misses.any(),
        "prices": None if prices is None else prices.tolist(),
        "solution": {k: getattr(solution, k) for k in ("reason", "seconds", "moves", "parameters")},
    }


def _file(name: str) -> Path:
    return Path(KEPT) / f"{name}.npz"


def choice_of(district: District, name: str, model: Model) -> Array:
    with np.load(district.path.parent / _file(name)) as kept:
        return np.asarray(model.starts[:-1] + kept["places"])
