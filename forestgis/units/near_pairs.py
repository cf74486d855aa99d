"""The units that are nearer to each other than a distance, across roads and gaps too."""

import numpy as np
import shapely

from forestgis import limits
from forestgis.arrays import Array
from forestgis.units.forest import Forest
from forestgis.units.whole_cells import WholeCells, sides_of

_ROUNDING = 0.001  # metres: units just the distance apart are not nearer than it


def pair_count(forest: Forest, distance: float) -> float:
    """About how many pairs there are at most."""
    area = 1e4 * (forest.area_ha.max() if forest.is_cells else forest.area_ha.mean())
    near = np.pi * (distance + 1.2 * np.sqrt(area)) ** 2 / area
    return float(len(forest) * min(near, len(forest)) / 2)


def require_shapes_for_distance(forest: Forest) -> None:
    forest.require_shapes(
        "opening_distance", "Remove it, and list the units that are that near as neighbours."
    )


def near_pairs(forest: Forest, distance: float) -> Array:
    """2 × pair: each pair once, with the lower position first. All neighbours are among them."""
    borders = forest.neighbours
    if not distance:
        return np.array([borders.a, borders.b])
    require_shapes_for_distance(forest)
    limits.refuse_above(
        limits.CELL_PAIRS,
        pair_count(forest, distance),
        f"opening_distance = {distance:g} would tie about {{}} pairs of units together",
        "Use a smaller opening_distance, or larger units.",
    )
    shapes, reach = forest.solid_shapes, max(distance - _ROUNDING, 0)
    keys = [_keys(borders.a, borders.b)]
    is_done = np.zeros(len(forest), bool)
    if forest.is_cells and (whole := WholeCells.among(shapes, sides_of(forest.kind))):
        units, by_pattern = _on_lattice(whole, reach)
        is_done[units] = True
        keys += by_pattern
    if len(rest := np.flatnonzero(~is_done)):
        frames = shapely.bounds(shapes[rest]) + reach * np.array([-1, -1, 1, 1])
        one, other = shapely.STRtree(shapes).query(shapely.box(*frames.T))
        once = is_done[other] | (rest[one] < other)
        one, other = rest[one[once]], other[once]
        near = shapely.dwithin(shapes[one], shapes[other], reach)
        keys.append(_keys(one[near], other[near]))
    found = np.concatenate(keys)
    keys.clear()
    found.sort()
    found = found[np.append(True, found[1:] != found[:-1])[: len(found)]]
    return np.array([(found >> 32).astype(np.int32), found.astype(np.int32)])


def _keys(one: Array, other: Array) -> Array:
    return np.asarray(np.minimum(one, other).astype(np.int64) << 32 | np.maximum(one, other))


def _on_lattice(whole: WholeCells, reach: float) -> tuple[Array, list[Array]]:
    """The units that lie exactly on one lattice, and the keys of the pairs among them."""
    centres = whole.corners.mean(axis=1)
    origin = centres[len(centres) // 2]
    places = whole.in_steps(centres - origin).round().astype(np.int64)
    ideal = (origin + places @ whole.steps[:2])[:, None] + whole.model
    is_exact = np.abs(whole.corners - ideal).max(axis=1) < _ROUNDING / 4
    if not is_exact.any():
        return whole.units[is_exact], []
    offsets, cells = whole.around(reach)
    is_near = shapely.dwithin(cells[len(cells) // 2], cells, reach + _ROUNDING / 4)
    row_length = np.ptp(places[:, 1]) + np.ptp(offsets[:, 1]) + 1
    numbers = places[is_exact] @ [row_length, 1]
    order = np.argsort(numbers)
    units, numbers, keys = whole.units[is_exact][order], numbers[order], []
    shifts = offsets[is_near] @ [row_length, 1]
    for shift in shifts[shifts > 0]:
        other = np.searchsorted(numbers, numbers + shift).clip(max=len(numbers) - 1)
        is_there = numbers[other] == numbers + shift
        keys.append(_keys(units[is_there], units[other[is_there]]))
    return units, keys
