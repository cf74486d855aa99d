"""Small compiled parts against numpy, scipy and plain search."""

import numba
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from forestgis.compiled.lanes import greater, lesser, load, store, total, where_bits
from forestgis.groups import joined_groups
from forestgis.solvers.bounds.kernels.moats import find_carried


def drawn_graph(seed, count=40):
    random = np.random.default_rng(seed)
    a, b = random.integers(count, size=(2, 45))
    graph = sparse.csr_array((np.ones(len(a)), (a, b)), (count, count))
    return random, a, b, graph + graph.T


def groups_by_scipy(graph, member):
    labels = np.full(len(member), -1)
    labels[member] = connected_components(graph[member][:, member], directed=False)[1]
    return labels


def test_lanes_give_what_numpy_gives():
    @numba.njit
    def mixed(doubles, singles, byte):
        a, b = load(doubles, 1), load(singles, (1, 8))
        rounded = store(singles, (0, 0), lesser(a, b) * 3 - greater(a, 0.1) + (a < b))
        return total(where_bits(byte, rounded))

    random = np.random.default_rng(0)
    doubles, singles = random.normal(size=9), random.normal(size=(2, 16)).astype(np.float32)
    a, b, beside = doubles[1:], singles[1, 8:].astype(float), singles[0, 8:].copy()
    expected = (np.minimum(a, b) * 3 - np.maximum(a, 0.1) + (a < b)).astype(np.float32)
    found = mixed(doubles, singles, np.uint8(0b1000_0110))
    assert found == pytest.approx(expected[[1, 2, 7]].sum(dtype=float), abs=1e-14)
    assert singles[0].tolist() == [*expected, *beside]


@pytest.mark.parametrize("seed", range(5))
def test_groups_are_scipys_and_numbered_by_their_first_member(seed):
    random, a, b, graph = drawn_graph(seed)
    member = random.random(40) < 0.7
    labels, count = joined_groups(member, a, b)
    assert labels.tolist() == groups_by_scipy(graph, member).tolist()
    assert count == labels.max() + 1


@pytest.mark.parametrize("seed", range(5))
def test_a_units_carried_share_is_the_highest_level_at_which_its_group_is_large_enough(seed):
    random, _, _, graph = drawn_graph(seed)
    share, area, limit = random.integers(1, 9, 40) / 8, random.uniform(0.5, 2, 40), 4.0
    expected = np.zeros(40)
    for level in np.unique(share):
        labels = groups_by_scipy(graph, share >= level)
        is_large = np.bincount(labels + 1, area)[labels + 1] >= limit
        expected[is_large & (labels >= 0)] = level
    links, carried = (graph.indptr.astype(np.int64), graph.indices.astype(np.int64)), share.copy()
    find_carried(*links, np.argsort(-share), limit, np.full(40, -1), area.copy(), carried)
    assert carried.tolist() == expected.tolist()
    assert (carried < share).any() and carried.any()
