"""Groups of units that are joined to each other."""

import numpy as np

from forestgis.arrays import Array
from forestgis.compiled import inlined, kernel


@inlined
def root_of(parents: Array, item: int) -> int:
    """Halves the way there for the next time."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@kernel
def _number_groups(member: Array, a: Array, b: Array, labels: Array) -> int:
    """Until the last loop, `labels` holds each member's parent, which never comes after it."""
    for item in range(len(member)):
        labels[item] = item if member[item] else -1
    for pair in range(len(a)):
        if member[a[pair]] & member[b[pair]]:
            one, other = root_of(labels, a[pair]), root_of(labels, b[pair])
            labels[max(one, other)] = min(one, other)
    count = 0
    for item in range(len(member)):
        if labels[item] == item:
            labels[item], count = count, count + 1
        elif member[item]:
            labels[item] = labels[labels[item]]
    return count


def joined_groups(member: Array, a: Array, b: Array) -> tuple[Array, int]:
    """Number the connected groups of members along the pairs (a, b); others get -1."""
    labels = np.empty(len(member), np.int64)
    # One type for each argument, or the kernel would be compiled again.
    member = np.require(member, bool, ("C", "W"))
    a, b = (np.require(end, np.int32, ("C", "W")) for end in (a, b))
    return labels, _number_groups(member, a, b, labels)
