"""A large forest in tiles, each a small model that can be searched by itself.

A plan whose treatment units are large and wide enough within each tile is so in the forest too.
"""

from dataclasses import replace

import numpy as np

from forestgis.arrays import Array, items_of, owners_of, starts_of
from forestgis.problem.model import TERM, Model, Piecewise
from forestgis.solvers.search.rings import movable_near
from forestgis.units.footprints import Footprints


def _grouped(labels: Array, count: int) -> list[Array]:
    """The items of each label from 0 up; those of -1 are left out."""
    order = np.argsort(labels.astype(np.int16), kind="stable").astype(np.int32)
    return np.split(order, np.cumsum(np.bincount(labels + 1, minlength=count + 1))[:-1])[1:]


class Tiles:
    def __init__(self, model: Model) -> None:
        self.model, tile = model, model.tiles
        count = int(tile.max()) + 1
        self.units = _grouped(tile, count)
        self.place = np.empty(model.unit_count, np.int32)  # of each unit in its tile
        for units in self.units:
            self.place[units] = np.arange(len(units))
        across = tile[model.a] != tile[model.b]
        self._pairs = _grouped(np.where(across, -1, tile[model.a]), count)
        one, other = model.a[across], model.b[across]
        self._inside, self._outside = np.append(one, other), np.append(other, one)
        self._shares = np.tile(model.share[across], 2)
        self._crossings = _grouped(tile[self._inside], count)
        starts, tiles = model.footprints.starts[:-1], tile[model.footprints.units]
        lowest, highest = (end.reduceat(tiles, starts) for end in (np.minimum, np.maximum))
        self._footprints = _grouped(np.where(lowest == highest, lowest, -1), count)

    def __len__(self) -> int:
        return len(self.units)

    def seams(self, depth: int) -> Array:
        """The movable units within so many borders of another tile."""
        return movable_near(self.model, self._inside, depth - 1)

    def model_of(
        self, number: int, plan: Array, useful: Array, scores: list[Piecewise], folding: Array
    ) -> tuple[Model, Array]:
        """The tile, scaled up to the forest's size and with `plan` all around it; and its rows.

        It has only the `useful` schedules. `folding` turns the forest's quantities into the
        tile's, and `scores` are of those.
        """
        model, units, pairs = self.model, self.units[number], self._pairs[number]
        rows, starts = items_of(model.starts, units)
        rows, starts = (
            rows[useful[rows]],
            starts_of(np.add.reduceat(useful[rows], starts[:-1], dtype=int)),
        )
        scale = model.area.sum() / model.area[units].sum()
        values, masks = model.values.take(rows, 0) @ folding, model.masks.take(rows, 0)
        terms = _folded_terms(model.pair_terms, folding)
        crossings = self._crossings[number]
        near, firsts = items_of(starts, self.place[self._inside[crossings]])
        crossing = crossings[owners_of(firsts)]
        common = masks[near] & model.masks[plan[self._outside[crossing]]]
        for quantity, class_index, periods, factor in terms.tolist():
            both = np.bitwise_count(common[:, class_index] & periods)
            np.add.at(values[:, quantity], near, factor * both * self._shares[crossing])
        footprints = model.footprints.only(self._footprints[number])
        ends = np.array([*(score.x[[0, -1]] for score in scores), (0, 0)])
        a, b = (self.place[end[pairs]].astype(model.a.dtype) for end in (model.a, model.b))
        tile = replace(
            model,
            starts=starts,
            area=model.area[units],
            values=values * scale,
            masks=masks,
            a=a,
            b=b,
            share=model.share[pairs] * scale,
            opening_pairs=np.array([a, b]),
            opening_area=model.opening_area[units],
            footprints=Footprints(footprints.starts, self.place[footprints.units]),
            pair_terms=terms,
            patch_factors=model.patch_factors @ folding,
            utilities=(*scores, model.utilities[-1]),
            limits=np.array([*[(-np.inf, np.inf)] * len(scores), (-np.inf, 0)]),
            reach=ends,
            slack=np.zeros_like(ends),
            ranges=ends,
            tiles=np.zeros(len(units), model.tiles.dtype),
        )
        return tile, rows


def shifted(tile: Model, shifts: Array) -> Model:
    """With each score moved along its quantity."""
    moved = zip(tile.utilities[:-1], shifts, strict=False)
    scores = (*(Piecewise(score.x + shift, score.y) for score, shift in moved), tile.utilities[-1])
    ends = tile.reach + shifts[:, None]
    return replace(tile, utilities=scores, reach=ends, ranges=ends)


def folded(objective: list[Piecewise]) -> tuple[list[Piecewise], Array]:
    """The linear scores as one, which makes each move cheaper.

    Returns the new scores, and the matrix that turns the old quantities into theirs.
    """
    bent = [k for k, score in enumerate(objective) if len(score.x) > 2]
    folding = np.zeros((len(objective) + 1, len(bent) + 2))
    folding[[*bent, -1], np.arange(1, len(bent) + 2)] = 1
    ends = np.zeros(2)
    for k, score in enumerate(objective):
        if k not in bent:
            folding[k, 0] = (score.y[1] - score.y[0]) / (score.x[1] - score.x[0])
            ends += np.sort(folding[k, 0] * score.x)
    ends[1] += ends[0] == ends[1]
    return [Piecewise(ends, ends), *(objective[k] for k in bent)], folding


def _folded_terms(terms: Array, folding: Array) -> Array:
    factors: dict[tuple[int, int, int], float] = {}
    for quantity, class_index, periods, factor in terms.tolist():
        for new in np.flatnonzero(folding[quantity]).tolist():
            key = new, class_index, periods
            factors[key] = factors.get(key, 0) + factor * folding[quantity, new]
    merged = np.array([(*key, factor) for key, factor in factors.items()], TERM)
    return np.sort(merged, order=["class_index", "periods"])
