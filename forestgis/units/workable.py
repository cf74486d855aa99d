"""The part of a set of cells that is wide and large enough to send a machine to."""

import numpy as np

from forestgis.arrays import Array
from forestgis.groups import joined_groups
from forestgis.units.footprints import Footprints, too_narrow

# What the default plan assumes on cells.
SMALLEST_TREATMENT_UNIT_HA, WIDTH = 0.5, 30.0
SIZE_TOLERANCE = 1e-7  # ha


def workable(
    member: Array, area_ha: Array, pairs: tuple[Array, Array], least_ha: float, wide: Footprints
) -> Array:
    """A whole footprint lies in one patch, so dropping small patches leaves nothing narrow."""
    member = member & ~too_narrow(member, wide)
    labels, count = joined_groups(member, *pairs)
    large = np.bincount(labels[member], area_ha[member], count) >= least_ha - SIZE_TOLERANCE
    return np.asarray(np.append(large, False)[labels])
