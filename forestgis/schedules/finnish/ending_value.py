"""What a stand is worth when the plan ends.

That is its stumpage value, plus what a planted stand of the same age and site is worth beyond its
own stumpage value when it is grown to the best felling age and replanted for ever. For a mature
stand the addition is the value of bare land (Faustmann). A stand under selection is valued by
further selection cuttings instead.
"""

import numpy as np

from forestgis.arrays import Array
from forestgis.schedules.finnish.kernels.growth import STEP_YEARS

_AGES = np.arange(0, 205, STEP_YEARS)


def blank_rotations(sites: int) -> Array:
    """For the simulator to fill with a planted stand on each site."""
    return np.zeros((sites, len(_AGES), 3))


def growing_premiums(rotations: Array, interest: float) -> Array:
    """The addition, by site and five years of age."""
    so_far, stumpage, may_fell = np.moveaxis(rotations, 2, 0)
    may_fell[:, -1] = 1
    discount = (1 + interest) ** -_AGES
    felled = so_far + stumpage * discount
    land = np.where(may_fell > 0, felled / np.maximum(1 - discount, 1e-9), -np.inf)
    best, land = land.argmax(axis=1)[:, None], land.max(axis=1, keepdims=True)
    # The value of bare land is all that lies ahead at age 0; take off what is already behind.
    expected = (land - so_far) / discount
    return np.where(np.arange(len(_AGES)) < best, expected - stumpage, land)


def ending_value(premiums: Array, site: Array, endings: Array, interest: float) -> Array:
    """Of ENDING records. Seedlings that are still awaited are worth less by the wait."""
    place = np.clip(endings["age"] / STEP_YEARS, 0, len(_AGES) - 1.001)
    step, part = place.astype(np.int64), place % 1
    premium = premiums[site, step] * (1 - part) + premiums[site, step + 1] * part
    premium *= (1 + interest) ** np.minimum(endings["age"], 0)
    worth = np.maximum(endings["worth"] + np.where(endings["uneven"], 0, premium), 0)
    return np.asarray(worth * endings["stocked"])
