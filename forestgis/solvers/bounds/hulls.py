"""The goals and limits as the relaxation sees them: concave, and within given ranges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forestgis.arrays import Array
from forestgis.problem.mixes import HARD, Floors
from forestgis.problem.model import Model, Piecewise
from forestgis.solvers.search.objective import envelope


def domains_of(model: Model) -> Array:
    """Quantity × (least, most) in any feasible plan."""
    allowed = model.limits + 2e-10 * model.span[:, None] * [-1, 1]
    ranges = model.ranges + 1e-11 * model.span[:, None] * [-1, 1]
    return np.column_stack([np.maximum(allowed, ranges)[:, 0], np.minimum(allowed, ranges)[:, 1]])


def corners(model: Model, k: int, domain: Array) -> Piecewise:
    x = np.unique(np.clip(np.append(model.utilities[k].x, domain), *domain))
    return Piecewise(x, model.utilities[k](x))


@dataclass(frozen=True, eq=False)
class Hulls:
    """Each quantity's concave envelope, also taken apart into a slope and floors.

    A bend is a floor that costs the change of slope to miss, and a limit one that costs HARD.
    """

    lines: list[Piecewise]
    slopes: Array
    floors: Floors
    is_limit: Array  # of each floor

    @classmethod
    def of(cls, model: Model, domains: Array) -> "Hulls":
        shapes = (corners(model, k, domain) for k, domain in enumerate(domains))
        lines, ranges = [envelope(shape.x, shape.y) for shape in shapes], model.ranges
        slopes, floors = np.zeros(len(lines)), []
        for k, line in enumerate(lines):
            margin, hard = 1e-9 * model.span[k], HARD * model.utility_span / model.span[k]
            is_long = np.diff(line.x) > margin  # shorter stretches come from the domain's padding
            rates = (np.diff(line.y) / np.diff(line.x))[is_long]
            slopes[k] = rates[-1] if len(rates) else 0
            bends = zip(line.x[:-1][is_long][1:], -np.diff(rates), strict=True)
            floors += [(k, 1, x, cost, 0) for x, cost in bends if cost > 1e-12 * hard]
            floors += [(k, 1, line.x[0], hard, 1)] * int(line.x[0] > ranges[k, 0] + margin)
            floors += [(k, -1, -line.x[-1], hard, 1)] * int(line.x[-1] < ranges[k, 1] - margin)
        quantity, sign, levels, costs, is_limit = np.array(floors, float).reshape(-1, 5).T
        rows = np.eye(len(lines))[quantity.astype(int)] * sign[:, None]
        return cls(lines, slopes, Floors(rows, levels, costs), is_limit > 0)

    @cached_property
    def _points(self) -> Array:
        width = max(len(line.x) for line in self.lines)
        padded = [
            np.pad([line.x, line.y], ((0, 0), (0, width - len(line.x))), "edge")
            for line in self.lines
        ]
        return np.stack(padded, axis=1)

    @property
    def ceiling(self) -> float:
        return float(self._points[1].max(axis=1).sum())

    def prices(self, floor_prices: Array) -> Array:
        return np.asarray(self.slopes + floor_prices @ self.floors.rows)

    def surplus(self, prices: Array) -> Array:
        """The most that each goal gains by buying its quantity at these prices."""
        x, y = self._points
        return np.asarray((y - prices[:, None] * x).max(axis=1))

    def inside(self, amounts: Array) -> Array:
        return np.clip(amounts, self._points[0, :, 0], self._points[0, :, -1])

    def utilities(self, amounts: Array) -> Array:
        return np.array([line(amount) for line, amount in zip(self.lines, amounts, strict=True)])
