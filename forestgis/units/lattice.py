"""Squares and hexagons by row and column, with neighbours by index arithmetic."""

from dataclasses import dataclass

import numpy as np
import shapely

from forestgis.arrays import Array
from forestgis.units.borders import Borders, measured
from forestgis.units.coverage import clip_cells, snapped

_BLOCK = 32
_LEAST_AREA = 1e-3  # m²


@dataclass(frozen=True)
class Tiling:
    """Cell corners on a lattice of whole numbers, so that neighbours get identical coordinates.

    `sides` holds, for half of a cell's sides, the side's first corner and the neighbour's row
    step and column steps (from even and from odd rows).
    """

    stride: tuple[int, int]
    odd_shift: int
    corners: tuple[tuple[int, int], ...]
    sides: tuple[tuple[int, int, tuple[int, int]], ...]

    def corner_points(self, row: Array, column: Array) -> tuple[Array, Array]:
        across, down = np.array(self.corners).T
        first = self.stride[0] * column + self.odd_shift * (row % 2)
        return first[:, None] + across, (self.stride[1] * row)[:, None] + down


SQUARES = Tiling((1, 1), 0, ((0, 0), (0, 1), (1, 1), (1, 0)), ((2, 0, (1, 1)), (1, 1, (0, 0))))
HEXAGONS = Tiling(
    (2, 3),
    1,
    ((0, -2), (-1, -1), (-1, 1), (0, 2), (1, 1), (1, -1)),
    ((4, 0, (1, 1)), (2, 1, (-1, 0)), (3, 1, (0, 1))),
)


def hexagon_step(area: float) -> tuple[float, float]:
    """The metres between lattice points, across and down, for regular hexagons of this area."""
    radius = (area / (1.5 * 3**0.5)) ** 0.5
    return radius * 3**0.5 / 2, radius / 2


@dataclass(frozen=True)
class Layout:
    """The cells that have forest: their places in the full list, shapes and borders."""

    kept: Array
    shapes: Array
    cut: Array
    borders: Borders


def cell_shapes(x: Array, y: Array) -> Array:
    """From cell × corner. Twice as fast as `shapely.polygons`, which makes each ring twice."""
    count, corners = x.shape
    xy = np.empty((count, corners + 1, 2))
    xy[:, :-1, 0], xy[:, :-1, 1] = x, y
    xy[:, -1] = xy[:, 0]
    starts = np.arange(count + 1)
    offsets = (starts * (corners + 1), starts)
    return shapely.from_ragged_array(shapely.GeometryType.POLYGON, xy.reshape(-1, 2), offsets)


def neighbours(tiling: Tiling, row: Array, column: Array, rings: Array) -> Borders:
    width = int(column.max() - column.min()) + 3
    keys = row.astype(np.int64) * width + (column - column.min() + 1)
    order = np.argsort(keys, kind="stable")
    ones, others, lengths = [], [], []
    for corner, row_step, column_steps in tiling.sides:
        wanted = keys + row_step * width + np.array(column_steps)[row % 2]
        other = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
        one = np.flatnonzero(keys[other] == wanted)
        ones.append(one)
        others.append(other[one])
        lengths.append(np.hypot(*(rings[one, corner + 1] - rings[one, corner]).T))
    return Borders.from_pairs(*map(np.concatenate, (ones, others, lengths)))


def laid_out(
    tiling: Tiling, row: Array, column: Array, cells: Array, outline: shapely.Geometry | None
) -> Layout:
    """Whole `cells`, in metres, cut to the outline."""
    shapes, cut = cells, np.zeros(len(cells), bool)
    if outline is not None:
        shapes, cut = clip_cells(cells, outline)
    kept = np.flatnonzero(shapely.area(shapes) > _LEAST_AREA)
    shapes, cut = shapes[kept], cut[kept]
    if len(kept) == 0:
        return Layout(kept, shapes, cut, Borders(kept, kept, np.empty(0)))
    rings = shapely.get_coordinates(cells[kept]).reshape(len(kept), -1, 2)
    whole = neighbours(tiling, row[kept], column[kept], rings)
    if not cut.any():
        return Layout(kept, shapes, cut, whole)
    at_edge = cut[whole.a] | cut[whole.b]
    one, other = whole.a[at_edge], whole.b[at_edge]
    near_edge = np.unique(np.concatenate([one, other]))
    if len(near_edge):
        exact = snapped(shapes[near_edge])
        shapes[near_edge] = np.where(shapely.is_empty(exact), shapes[near_edge], exact)
    borders = measured(shapes, one, other)
    inner = (values[~at_edge] for values in (whole.a, whole.b, whole.length))
    return Layout(kept, shapes, cut, borders.plus(*inner))


def cells_over(
    outline: shapely.Geometry, tiling: Tiling, step: tuple[float, float]
) -> tuple[Array, Array, Array]:
    """Rows, columns and whole shapes of the cells near the outline. `step` is in metres."""
    west, _, _, north = outline.bounds
    size = np.multiply(step, tiling.stride)
    block_row, block_column = _blocks_over(outline, size * _BLOCK, size.max()).T
    down, across = np.divmod(np.arange(_BLOCK**2), _BLOCK)
    row = (block_row[:, None] * _BLOCK + down).ravel()
    column = (block_column[:, None] * _BLOCK + across).ravel()
    reach = shapely.buffer(shapely.simplify(outline, size.max() / 4), 2 * size.max(), quad_segs=2)
    near = shapely.contains_xy(reach, west + column * size[0], north - row * size[1])
    order = np.lexsort((column[near], row[near]))
    row, column = row[near][order], column[near][order]
    x, y = tiling.corner_points(row, column)
    return row, column, cell_shapes(west + x * step[0], north - y * step[1])


def _blocks_over(outline: shapely.Geometry, size: Array, margin: float) -> Array:
    """Blocks of cells that touch the outline, found by halving, since estates can be scattered."""
    west, south, east, north = outline.bounds
    shapely.prepare(outline)
    span = 2 ** int(np.ceil(np.log2(max((east - west) / size[0], (north - south) / size[1]) + 3)))
    blocks = np.array([[-1, -1]])
    while span > 1:
        span //= 2
        blocks = (blocks[:, None] + span * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])).reshape(
            -1, 2
        )
        x, y = west + blocks[:, 1] * size[0], north - blocks[:, 0] * size[1]
        frames = shapely.box(
            x - margin, y - span * size[1] - margin, x + span * size[0] + margin, y + margin
        )
        blocks = blocks[shapely.intersects(outline, frames)]
    return blocks
