"""Treatments for a table that shows its cuts only by their harvest, and perhaps by a flag."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.read.numbers import to_numbers
from forestgis.read.yes_no import answers
from forestgis.schedules.table import FINAL_FELLING, NONE, REMOVALS, THINNING
from forestgis.settings.sources import ScheduleTable


def flags_in(column: pd.Series, decimal: str, origin: str) -> Array:
    """An empty cell is a no."""
    numbers, is_text = to_numbers(column, decimal)
    numbers = numbers.copy()
    numbers[is_text] = answers(column[is_text])[0]
    unclear = ~np.isin(numbers, (0, 1)) & (is_text | ~np.isnan(numbers))
    if unclear.any():
        raise InputError(
            f"{origin}: the column of felling_flag must say yes or no, or 1 or 0, but has "
            f"{listed(column[unclear].unique())}. If these are codes, name it as the treatment "
            "under [schedules.columns]."
        )
    return np.asarray(numbers == 1)


def derived_treatments(
    given: Array,
    values: dict[str, Array],
    flags: Array | None,
    before: Array | None,
    options: ScheduleTable,
    origin: str,
) -> Array:
    """Fills in where `given` is none. `before` is the volume before the cut, where given."""
    removals = [values[name] for name in REMOVALS if name in values]
    if not removals:
        raise InputError(
            f"{origin} has no harvest to derive treatments from. Name its column as harvest "
            "under [schedules.columns]."
        )
    harvest = values["harvest"] if "harvest" in values else np.sum(removals, axis=0)
    if flags is not None:
        felled, rule = flags, f"'{options.felling_flag}' says so"
    elif options.felling_harvest is not None:
        felled = harvest >= options.felling_harvest
        rule = f"at least {options.felling_harvest:g} m³/ha is cut"
    elif "volume" in values:
        stock = values["volume"] + harvest if before is None else before
        felled = (harvest > 0) & (harvest >= options.felling_share * stock)
        rule = f"at least {options.felling_share:.0%} of the volume is cut (felling_share)"
    else:
        felled, rule = np.zeros(harvest.shape, bool), ""
        warn(
            f"{origin}: nothing tells a final felling from a thinning, so every cut counts as a "
            "thinning, and opening rules see none. Set felling_flag or felling_harvest under "
            "[schedules]."
        )
    if rule:
        note(f"{origin}: a cut is a final felling where {rule}, and otherwise a thinning.")
    derived = np.select([felled, harvest > 0], [FINAL_FELLING, THINNING], NONE)
    return np.where(given == NONE, derived, given).astype(np.int8)
