"""Today's state of the units, from the starting rows of a schedule table."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.read.table import DataTable
from forestgis.schedules.table import REMOVALS

TODAY = ("age", "volume")


def starting_state(
    start: DataTable, unit: Array, ids: Array, factors: dict[str, Array]
) -> dict[str, Array]:
    """`factors` convert each variable, and have a value for each unit."""
    if not len(unit):
        return {}
    today = {}
    for name in (name for name in TODAY if name in start.rows):
        numbers = pd.Series(start.numbers(name))
        values = numbers.where(numbers >= 0).groupby(unit)
        low, high = (v.reindex(range(len(ids))).to_numpy() for v in (values.min(), values.max()))
        if (differ := high - low > 1e-3 * high).any():
            raise InputError(
                f"{start.origin}: the starting rows of units {listed(ids[differ])} differ in "
                f"{name}, so they are not today's state. Correct start_row under [schedules]."
            )
        if not np.isnan(high).all():
            today[name] = high * factors[name]
            if np.isnan(high).any():
                warn(
                    f"{start.origin}: units {listed(ids[np.isnan(high)])} have no starting {name}."
                )
    if any((start.numbers(name) > 0).any() for name in REMOVALS if name in start.rows):
        warn(f"{start.origin}: its starting rows have a harvest, which is in no period: left out.")
    note(f"{start.origin}: {len(unit):,} starting rows give today's {listed(today) or 'state'}.")
    return today
