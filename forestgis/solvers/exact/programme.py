"""The model as a linear or mixed-integer programme."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from forestgis.arrays import Array
from forestgis.problem.model import Piecewise
from forestgis.solvers.bounds.hulls import corners, domains_of
from forestgis.solvers.bounds.rows.columns import Rows, pressures
from forestgis.solvers.bounds.rows.pool import Pool
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.objective import envelope, is_concave

Block = tuple[int, sparse.sparray | Array]  # coefficients, and the column of the first


@dataclass
class Programme:
    """Maximise cost·x. The first columns are the schedules, and the first rows the quantities."""

    scale: float  # cost is utility × scale, to keep it clear of the solver's tolerances
    columns: list[tuple[Array, Array, Array, Array]] = field(default_factory=list)
    rows: list[tuple[Array, Array]] = field(default_factory=list)
    entries: list[tuple[Array, Array, Array]] = field(default_factory=list)
    stretch_counts: list[int] = field(default_factory=list)  # of each goal that is not concave
    left_out: Array = field(default_factory=lambda: np.empty(0, np.int64))  # columns
    rule_columns: slice = field(default_factory=lambda: slice(0, 0))
    column_count: int = 0
    row_count: int = 0

    def add_columns(self, count: int, cost: Array | float = 0.0, integer: bool = False) -> int:
        """Between 0 and 1. Returns the first one's number."""
        costs = np.broadcast_to(np.multiply(cost, self.scale), count)
        self.columns.append((costs, np.zeros(count), np.ones(count), np.full(count, integer)))
        self.column_count += count
        return self.column_count - count

    def add_rows(self, blocks: Iterable[Block], low: Array | float, high: Array | float) -> None:
        count = 0
        for first, block in blocks:
            matrix = sparse.coo_array(block)
            count = matrix.shape[0]
            self.entries.append((matrix.row + self.row_count, matrix.col + first, matrix.data))
        self.rows.append((np.broadcast_to(low, count), np.broadcast_to(high, count)))
        self.row_count += count

    def add_rule_rows(self, rows: Rows) -> None:
        self.add_rows([(self.rule_columns.start, rows.matrix)], -np.inf, rows.ceilings)

    def arrays(self) -> dict[str, Array]:
        row, column, value = map(np.concatenate, zip(*self.entries, strict=True))
        matrix = sparse.csc_array(
            (value, (row, column)), (self.row_count, self.column_count), float
        )
        kept = np.delete(np.arange(self.column_count), self.left_out)
        matrix = matrix[:, kept]
        names = ("cost", "lower", "upper", "integer", "row_lower", "row_upper")
        parts = (*zip(*self.columns, strict=True), *zip(*self.rows, strict=True))
        vectors = dict(zip(names, map(np.concatenate, parts), strict=True))
        vectors |= {name: vectors[name][kept] for name in names[:4]}
        return vectors | {"start": matrix.indptr, "index": matrix.indices, "value": matrix.data}


def by_unit(indexed: IndexedModel, weights: Array) -> sparse.csr_array:
    """Unit × schedule: the sum of a unit's weighted schedules."""
    model = indexed.model
    count = len(model.values)
    matrix = sparse.csr_array((weights.astype(float), np.arange(count), model.starts.copy()))
    matrix.eliminate_zeros()
    return matrix


def formulate(indexed: IndexedModel, pool: Pool, integer: bool) -> Programme:
    """Without `integer`, goals that are not concave enter by their envelopes."""
    model, class_periods = indexed.model, indexed.class_periods
    programme = Programme(scale=model.unit_count / model.utility_span)
    programme.add_columns(len(model.values), integer=integer)
    borders = len(model.a)
    both = programme.add_columns(borders * len(class_periods))
    # Each quantity is a mix of the corners of its utility, in units of a typical move.
    sizes = indexed.move_sizes
    first = programme.add_columns(pool.width)
    programme.rule_columns = slice(first, first + pool.width)
    blocks: list[Block] = [(0, (model.values / sizes).T), (first, pool.amounts / sizes[:, None])]
    if borders * len(class_periods):
        factors = class_periods.factors / sizes[:, None]
        blocks.append((both, sparse.kron(factors, model.share[None], format="coo")))
    shapes: list[tuple[int, Piecewise]] = []
    for k, domain in enumerate(domains_of(model)):
        shape = corners(model, k, np.clip(domain, *model.limits[k]))
        shape = shape if integer else envelope(shape.x, shape.y)
        first = programme.add_columns(len(shape.x), shape.y)
        shapes.append((first, shape))
        blocks.append((first, np.outer(np.arange(len(sizes)) == k, -shape.x / sizes[k])))
    programme.add_rows(blocks, 0, 0)
    programme.add_rows([(0, by_unit(indexed, np.ones(len(model.values))))], 1, 1)
    for first, shape in shapes:
        _mix_corners(programme, first, shape)
    for class_period in range(len(class_periods) if borders else 0):
        _tie_borders(programme, indexed, class_period, both + class_period * borders)
    shares = np.delete(np.arange(pool.width), pool.own)  # with NOWHERE, which is thus 0
    same = sparse.eye_array(pool.width, format="csr")[shares]
    programme.add_rows(
        [(0, pool.of_schedules[shares]), (programme.rule_columns.start, -same)], 0, 0
    )
    programme.add_rule_rows(pool.rows)
    return programme


def _mix_corners(programme: Programme, first: int, shape: Piecewise) -> None:
    count = len(shape.x)
    programme.add_rows([(first, np.ones((1, count)))], 1, 1)
    if count > 2 and not is_concave(shape):  # then only the ends of one stretch may mix
        stretch = programme.add_columns(count - 1, integer=True)
        programme.stretch_counts.append(count - 1)
        programme.add_rows([(stretch, np.ones((1, count - 1)))], 1, 1)
        ends = np.eye(count, count - 1) + np.eye(count, count - 1, -1)
        programme.add_rows([(first, np.eye(count)), (stretch, -ends)], -np.inf, 0)


def _tie_borders(
    programme: Programme, indexed: IndexedModel, class_period: int, first: int
) -> None:
    """Only the side that the goals press against is needed."""
    model = indexed.model
    member = by_unit(indexed, indexed.class_periods.member(class_period))
    one, other, both = member[model.a], member[model.b], sparse.eye_array(len(model.a))
    wants_more, wants_less = pressures(model, indexed.class_periods.factors[:, class_period])
    if wants_more:
        programme.add_rows([(first, both), (0, -one)], -np.inf, 0)
        programme.add_rows([(first, both), (0, -other)], -np.inf, 0)
    if wants_less:
        programme.add_rows([(first, -both), (0, one + other)], -np.inf, 1)
