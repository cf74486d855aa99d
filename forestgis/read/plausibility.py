"""Values that are numbers, but hardly in the unit that their name promises."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, figure, listed
from forestgis.notices import warn

# measure: (highest believable value, unit, the usual mistake and its remedy)
_BELIEVABLE = {
    "height": (70, "m", "If it is in decimetres, set height = 0.1 under [input.scale]."),
    "diameter": (150, "cm", "If it is in millimetres, set diameter = 0.1 under [input.scale]."),
    "age": (1000, "years", "If it is the year of establishment, turn it into an age."),
    "basal_area": (150, "m²/ha", "If it is a stand total, divide it by the hectares."),
    "volume": (2000, "m³/ha", "If it is a stand total, set totals = true under [input]."),
    "temperature_sum": (2500, "d.d.", "Give degree days above +5 °C."),
}
_FOLLOWS_AREA = 0.8
_LEAST_EVIDENCE = 12


def question_values(
    inventory: pd.DataFrame, columns: Mapping[str, str], ids: Array, area_ha: Array, origin: str
) -> None:
    for name, column in columns.items():
        measure = next((m for m in _BELIEVABLE if name.startswith(m)), None)
        if measure is None or name not in inventory:
            continue
        highest, unit, remedy = _BELIEVABLE[measure]
        values = inventory[name].to_numpy()
        absurd = values > highest
        if absurd.any():
            raise InputError(
                f"{origin}: '{column}' reaches {figure(np.nanmax(values))} {unit}, which cannot be "
                f"a forest's {measure.replace('_', ' ')} (ids {listed(ids[absurd], 5)}). {remedy} "
                "Otherwise correct those values."
            )
    if "volume" in inventory and looks_like_totals(inventory["volume"].to_numpy(), area_ha):
        warn(f"{origin}: volume rises in step with stand area. {_BELIEVABLE['volume'][2]}")
    if "height" in inventory and "diameter" in inventory:
        slenderness = (inventory["height"] / inventory["diameter"])[inventory["diameter"] > 0]
        if slenderness.notna().any() and slenderness.median() > 4:
            warn(f"{origin}: heights are very great for the diameters. {_BELIEVABLE['height'][2]}")


def looks_like_totals(values: Array, area_ha: Array) -> bool:
    """Amounts per hectare do not depend on a stand's size; totals do."""
    known = values > 0
    if known.sum() < _LEAST_EVIDENCE:
        return False
    size, amount = np.log(area_ha[known]), np.log(values[known])
    if size.std() < 0.2 or amount.std() < 1e-6:
        return False
    correlation = np.corrcoef(size, amount)[0, 1]
    slope = correlation * amount.std() / size.std()
    certainty = correlation * np.sqrt(known.sum())
    return bool(slope > _FOLLOWS_AREA and certainty > 3)
