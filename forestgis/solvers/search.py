"""A plan that compiled moves can change, and the model in the form that they need."""

import copy
from functools import cached_property

import numpy as np

from forestgis.arrays import Array, best_of, owners_of, starts_of
from forestgis.problem.model import CUT_WORD, FELLING_WORD, SMALL, Model, Piecewise
from forestgis.problem.recount import recount
from forestgis.solvers.curves import is_concave, packed, true_curves
from forestgis.solvers.kernels.records import GAUGE, LINK, Core, Patches, State, Tangent
from forestgis.solvers.kernels.sweep import BEST, sweep
from forestgis.solvers.kernels.walk import walk
from forestgis.solvers.planes import Planes

_USUAL_PATCH_UNITS = 24
_SAMPLED_MOVES = 20_000


class Space:
    """The model with its neighbour lists, shared by all searches of one solve."""

    def __init__(self, model: Model) -> None:
        self.model = model
        ends = np.concatenate([model.a, model.b])
        order = np.argsort(ends, kind="stable")
        links = np.empty(len(ends), LINK)
        links["unit"] = np.concatenate([model.b, model.a])[order]
        links["share"] = np.tile(model.share, 2)[order]
        first_link = starts_of(np.bincount(ends, minlength=model.unit_count))
        self.planes = Planes.of(model)
        self.core = Core(
            model.starts,
            model.values,
            model.masks,
            first_link,
            links,
            model.pair_terms,
            np.packbits(self.planes.member, axis=1, bitorder="little").T.copy(),
            self.planes.factors,
        )

    def of(self, model: Model) -> "Space":
        """For a model that differs only in its patch terms."""
        other = copy.copy(self)
        other.model = model
        other.__dict__.pop("_piece_lists", None)
        return other

    @cached_property
    def _piece_lists(self) -> tuple[Array, Array]:
        pieces = self.model.pieces
        first_piece = starts_of(np.bincount(pieces.units, minlength=self.model.unit_count))
        return first_piece, owners_of(pieces.starts)[np.argsort(pieces.units, kind="stable")]

    def new_patches(self) -> Patches:
        model, pieces = self.model, self.model.pieces
        order = np.argsort(model.layers["is_rule"], kind="stable")
        return Patches(
            model.area,
            model.layers[order],
            model.layer_factors[order],
            model.core_terms,
            *self._piece_lists,
            pieces.starts,
            pieces.units,
            pieces.area_ha,
            np.zeros((2, model.unit_count + 1), np.int64),
            np.zeros(2 * model.unit_count + 2, np.int32),
        )

    @property
    def largest_patch(self) -> int:
        """Enough units in one move to create or remove a treatment unit of the least size."""
        layers = self.model.layers
        least = layers["size"][layers["kind"] == SMALL].max(initial=0)
        return max(_USUAL_PATCH_UNITS, min(int(4 * least / np.mean(self.model.area)), 5000))

    @cached_property
    def resting(self) -> Array:
        """The plan that cuts least, and so is likeliest to keep the spatial rules."""
        counts = np.bitwise_count(self.model.masks[:, [CUT_WORD, FELLING_WORD]]).astype(np.int16)
        return best_of(-counts[:, 0] - 64 * counts[:, 1], self.model.starts)

    def random_plan(self, random: np.random.Generator) -> Array:
        return random.integers(self.model.starts[:-1], self.model.starts[1:])

    @cached_property
    def move_sizes(self) -> Array:
        """By quantity, how much a typical one-unit move changes it."""
        model, random = self.model, np.random.default_rng(0)
        units = (
            random.choice(model.movable, _SAMPLED_MOVES) if len(model.movable) else model.movable
        )
        one, other = random.integers(model.starts[units], model.starts[units + 1], (2, len(units)))
        changes = np.abs(model.values[one] - model.values[other])
        sizes = changes.sum(axis=0) / np.maximum((changes > 0).sum(axis=0), 1)
        return np.where(sizes > 1e-9 * model.span, sizes, model.span / max(len(model.movable), 1))

    @cached_property
    def move_worth(self) -> float:
        """How much utility a typical one-unit move is worth: the scale of temperatures."""
        model = self.model
        total = 0.0
        for utility, ends, size, span in zip(
            model.utilities, model.reach + model.slack, self.move_sizes, model.span, strict=True
        ):
            inside = np.clip(np.concatenate([utility.x, ends]), *ends)
            total += np.ptp(utility(inside)) * size / span
        return total or 1 / model.unit_count


class Search:
    """One plan with its running quantities, and the objective that is being climbed."""

    def __init__(self, space: Space, choice: Array, random: np.random.Generator) -> None:
        self.space, self.model = space, space.model
        self.patches = space.new_patches()
        self.moves = self.slice_moves = 0
        gauges = np.zeros(len(self.model.utilities), GAUGE)
        gauges["is_additive"] = ~space.planes.factors.any(axis=1)
        seed = random.integers(0, 2**64, 16, np.uint64)  # the spare words fill a cache line
        move = np.zeros((2, space.largest_patch), np.int64)
        tangent = self._new_tangent(np.ascontiguousarray(space.core.plane_bytes[:, choice]))
        plan = np.array(choice, np.int64), self.model.masks[choice]
        self.state = State(*plan, gauges, np.empty(0), seed, move, tangent, np.zeros(2, np.int64))
        self.climb(true_curves(self.model), recount(self.model, choice))

    @property
    def choice(self) -> Array:
        return self.state.choice

    @property
    def amounts(self) -> Array:
        return self.state.gauges["amount"].copy()

    @property
    def breaks_rules(self) -> bool:
        return bool(self.state.gauges["amount"][-1] > 0)

    def begin_walk(self) -> None:
        self.state.cursor[:] = 0

    def climb(self, curves: list[Piecewise], amounts: Array | None = None) -> None:
        """Change the objective."""
        self.state = self.state._replace(curves=packed(curves))
        self._concave = all(map(is_concave, curves))
        self._place(self.amounts if amounts is None else amounts)

    def restart(self, choice: Array) -> None:
        self.state.choice[:], self.state.member[:] = choice, self.model.masks[choice]
        self.state.tangent.chosen_bytes[:] = self.space.core.plane_bytes[:, choice]
        self._place(recount(self.model, choice))

    def sharing_the_plan(self, random: np.random.Generator) -> "Search":
        """Another search, for another thread, on the same plan but with its own counters."""
        other = copy.copy(self)
        other.moves = 0
        other.state = self.state._replace(
            gauges=self.state.gauges.copy(),
            random=random.integers(0, 2**64, 16, np.uint64),
            move=self.state.move.copy(),
            cursor=self.state.cursor.copy(),
            tangent=self._new_tangent(self.state.tangent.chosen_bytes),
        )
        return other

    def walk(
        self,
        count: int,
        temperature: float = 0.0,
        threshold: float = 0.0,
        *,
        units: Array | None = None,
        in_order: bool = False,
        pairs: bool = False,
        companions: float = 0.0,
    ) -> int:
        units = self.model.movable if units is None else units
        count = int(count) if len(units) else 0
        settings = (
            float(temperature),
            float(threshold),
            in_order,
            pairs,
            float(companions),
            self._concave,
        )
        return walk(self.space.core, self.patches, self.state, units, count, *settings)

    def sweep(
        self,
        units: Array | None = None,
        orders: Array | None = None,
        *,
        defer: bool = False,
        pairs: bool = False,
    ) -> int:
        units = self.model.movable if units is None else units
        orders = np.full(len(units), BEST, np.int64) if orders is None else orders
        return sweep(self.space.core, self.patches, self.state, units, orders, defer, pairs)

    def _new_tangent(self, chosen_bytes: Array) -> Tangent:
        quantities, planes = self.space.planes.factors.shape
        table = np.zeros((len(chosen_bytes), 256))
        return Tangent(np.zeros(quantities), np.zeros(planes), table, chosen_bytes)

    def _place(self, amounts: Array) -> None:
        gauges, curves = self.state.gauges, self.state.curves
        rows = np.arange(len(gauges))
        stretch = (curves[:, 1:, 0] < amounts[:, None]).sum(axis=1)
        gauges["amount"], gauges["stretch"] = amounts, stretch
        gauges["low"], gauges["high"] = curves[rows, stretch, 0], curves[rows, stretch + 1, 0]
        gauges["slope"] = curves[rows, stretch, 2]
