"""The largest opening as a choice among whole openings, where each holds only a few stands.

A row for each too large set lets every stand be five-sixths open. So instead a stand is open only
as part of an allowed opening, and of units that all touch each other, only one opening touches
any. There are too many openings to list, so those that pay at the prices are added.
"""

import numpy as np
from scipy import sparse

from forestgis.arrays import Array, starts_of
from forestgis.solvers.bounds.kernels.cliques import find_cliques
from forestgis.solvers.bounds.kernels.clusters import DEEPEST, Scratch, Web, best_clusters
from forestgis.solvers.bounds.kernels.writing import written
from forestgis.solvers.bounds.rows.columns import NOWHERE
from forestgis.solvers.bounds.rows.openings import LargestOpening
from forestgis.solvers.bounds.rows.pool import Pool
from forestgis.threads import ThreadMap

_SAMPLES = (8, 200)  # of roots
_MEAN_SETS, _MOST_SETS_A_ROOT, _MOST_SETS = 5_000, 300_000, 1e8
_MOST_UNITS_IN_AN_OPENING = 8  # on average
_CLIQUE_DRAWS, _BLOCKS = 4, 16
_BOLDNESS, _PACE, _CROWDING = 0.7, 3.0, 3.0


def opening_prices(pool: Pool, unit_steps: Array, mapped: ThreadMap) -> "OpeningPrices | None":
    """None if there is no such rule, or if its openings are too many to try."""
    rules = [rule for rule in pool.rules if isinstance(rule, LargestOpening)]
    if not rules or rules[0].limit > _MOST_UNITS_IN_AN_OPENING * rules[0].model.opening_area.mean():
        return None
    if not any(rule.joinable.any() for rule in rules):
        return None
    prices = OpeningPrices(rules, pool.width, unit_steps, mapped)
    return prices if prices.can_try_all() else None


class OpeningPrices:
    """Its units are the pool's columns, so that all periods are handled at once."""

    holds: sparse.csr_array  # opening × unit
    touches: sparse.csr_array  # opening × clique
    shares: Array
    _steps: Array
    _worth_steps: Array
    _clique_steps: Array

    def __init__(
        self, rules: list[LargestOpening], width: int, unit_steps: Array, mapped: ThreadMap
    ) -> None:
        self.rules, self.mapped, self.work = rules, mapped, 0.0
        size, self._unit_steps, pairs = np.full(width, 2.0), np.ones(width), []
        for rule in rules:
            size[rule.joinable] = rule.model.opening_area / rule.limit
            self._unit_steps[rule.joinable] = unit_steps * rule.model.opening_area / rule.limit
            ends = rule.joinable[rule.model.opening_pairs]
            pairs.append(ends[:, ends.all(axis=0)])
        size[NOWHERE] = 2
        self.units = np.flatnonzero(size <= 1)
        one, other = np.hstack(pairs)
        graph = sparse.csr_array(
            (np.ones(2 * len(one)), (np.r_[one, other], np.r_[other, one])), (width, width)
        )
        links = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
        self.cliques = _cliques(links, width)  # unit × clique
        own = self.cliques.indptr.astype(np.int64), self.cliques.indices.astype(np.int64)
        self.web = Web(*links, *own, size)
        self.worth, self.clique_prices = np.zeros(width), np.zeros(self.cliques.shape[1])
        self._is_unit = size <= 1
        self._signature = np.random.default_rng(0).random(width)
        self._surplus: float | None = 0.0  # of the openings at the present prices, if known
        self._take(sparse.eye_array(width, format="csr")[self.units], np.zeros(len(self.units)))

    def can_try_all(self) -> bool:
        """Judged from samples, of which the first is so small that it is quick to fail."""
        for count in _SAMPLES:
            roots = self.units[:: len(self.units) // count + 1]
            profits, _, sets = self._best(roots, self._is_unit.astype(float))
            is_few = sets <= len(roots) * min(_MEAN_SETS, _MOST_SETS / len(self.units))
            if np.isnan(profits).any() or not (is_few or count < _SAMPLES[-1]):
                return False
        return True

    def bound(self, exactly: bool) -> float:
        """Their part of the bound. It takes long to find, so is infinite unless needed or known."""
        if exactly and self._surplus is None:
            self.renew()
        return np.inf if self._surplus is None else self._surplus + self.clique_prices.sum()

    def step(self, ahead: Array) -> None:
        """`ahead` is the point of the pool's columns, extrapolated."""
        profits = self.holds @ self.worth - self.touches @ self.clique_prices
        old, self.shares = self.shares, (self.shares + self._steps * profits).clip(0, 1)
        shares = 2 * self.shares - old
        self.worth = (self.worth + self._worth_steps * (ahead - shares @ self.holds)).clip(0)
        crowded = shares @ self.touches - 1
        self.clique_prices = (self.clique_prices + self._clique_steps * crowded).clip(0)
        self._surplus, self.work = None, self.work + self.touches.nnz / 4

    def charge(self, point: Array) -> float:
        """For what the point and the openings' shares break."""
        uncovered, crowded = point - self.shares @ self.holds, self.shares @ self.touches - 1
        return float(self.worth @ uncovered.clip(0) + self.clique_prices @ crowded.clip(0))

    def renew(self) -> None:
        """Keep the openings that are in use or nearly pay, and add each unit's best."""
        roots = np.flatnonzero(self.worth > 0)
        profits, members, sets = self._best(roots, self.worth)
        self.work += sets
        most = (self.worth / self.web.size).max()  # no opening can be worth more
        self._surplus = float(np.nan_to_num(profits, nan=most).sum())
        members = members[profits > 0]
        entries = (
            np.ones((members >= 0).sum()),
            members[members >= 0],
            starts_of((members >= 0).sum(axis=1)),
        )
        new = sparse.csr_array(entries, (len(members), len(self.worth)))
        worth = self.holds @ self.worth
        is_near = worth - self.touches @ self.clique_prices > -0.02 * worth
        kept = np.flatnonzero((self.shares > 0) | is_near)
        holds = sparse.vstack([self.holds[kept], new], format="csr")
        holds.sort_indices()
        firsts = np.sort(np.unique(holds @ self._signature, return_index=True)[1])
        self._take(holds[firsts], np.pad(self.shares[kept], (0, len(members)))[firsts])

    def _take(self, holds: sparse.csr_array, shares: Array) -> None:
        self.holds, self.touches, self.shares = holds, (holds @ self.cliques).sign(), shares
        pace = _PACE * np.median(self._unit_steps[self.units]) / (holds @ self.web.size)
        self._steps = pace / (self.holds.sum(axis=1) + self.touches.sum(axis=1))
        answers = pace @ self.holds + _CROWDING * self._unit_steps / self.web.size
        self._worth_steps = self._is_unit * _BOLDNESS / answers
        self._clique_steps = _BOLDNESS / np.maximum(
            pace @ self.touches, pace.min(initial=self._unit_steps.max())
        )

    def _best(self, roots: Array, worth: Array) -> tuple[Array, Array, int]:
        profits, members = np.full(len(roots), np.nan), np.full((len(roots), DEEPEST), -1)
        cuts = np.linspace(0, len(roots), min(len(roots) // 500 + 1, _BLOCKS) + 1).astype(int)

        def search(block: int) -> int:
            own, units = slice(cuts[block], cuts[block + 1]), len(worth)
            scratch = Scratch(
                np.zeros(units, np.int64),
                np.zeros(len(self.clique_prices), np.int64),
                np.zeros(units + 1, np.int64),
                np.zeros((3, DEEPEST + 1), np.int64),
                np.zeros((2, DEEPEST + 1)),
            )
            prices = worth, self.clique_prices, _MOST_SETS_A_ROOT
            return best_clusters(self.web, scratch, roots[own], *prices, profits[own], members[own])

        return profits, members, sum(self.mapped(search, range(len(cuts) - 1)))


def _cliques(links: tuple[Array, Array], width: int) -> sparse.csr_array:
    random, columns = np.random.default_rng(0), np.arange(width, dtype=np.int32)
    draws = [
        written(find_cliques, links, width, columns, 1 + random.random(width), 0.0)[0]
        for _ in range(_CLIQUE_DRAWS)
    ]
    cliques = sparse.vstack(draws, format="csr")
    cliques.sort_indices()
    return cliques[np.unique(cliques @ random.random(width), return_index=True)[1]].T.tocsr()
