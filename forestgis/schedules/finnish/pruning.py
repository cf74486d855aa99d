"""Drop the schedules that add nothing to another of the same unit."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array

_MERITS = ("npv", "harvest")


def distinct(owner: Array, treatment: Array, values: dict[str, Array], margin: float) -> Array:
    """A mask of the schedules to keep.

    Only schedules with the same treatments in the same periods are compared, since any other may
    be the one that fits the neighbours or the flow. The first of those has the usual cuttings, and
    stays. A later one goes if an earlier one has, within `margin`, as much NPV, harvest and ending
    volume, and is no more overcrowded.
    """
    sequence = pd.util.hash_pandas_object(pd.DataFrame(treatment), index=False).to_numpy()
    order = np.lexsort((sequence, owner))
    owner, sequence = owner[order], sequence[order]
    merits = [values[name].sum(axis=1) for name in _MERITS] + [values["volume"][:, -1]]
    merit, crowding = np.column_stack(merits)[order], values["overcrowded"].sum(axis=1)[order]
    begins = np.append(True, (owner[1:] != owner[:-1]) | (sequence[1:] != sequence[:-1]))
    rank = np.arange(len(order)) - np.flatnonzero(begins)[np.cumsum(begins) - 1]
    kept = np.ones(len(order), bool)
    for place in range(1, rank.max(initial=0) + 1):
        later = np.flatnonzero(rank == place)
        for back in range(1, place + 1):
            rival = later - back
            is_matched = merit[later] <= merit[rival] + margin * np.abs(merit[rival])
            kept[later] &= ~(
                kept[rival] & is_matched.all(axis=1) & (crowding[rival] <= crowding[later])
            )
    mask = np.empty_like(kept)
    mask[order] = kept
    return mask
