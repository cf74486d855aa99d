"""Values that are numbers, but hardly in the unit that their name promises."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, figure, listed
from forestgis.notices import warn
from forestgis.read.columns import measure_of


class _Limits(NamedTuple):
    """Assumptions: few stands anywhere exceed `doubtful`, and hardly any `impossible`."""

    doubtful: float
    impossible: float
    unit: str
    remedy: str


_TOTALS = "If it is a stand total, set totals = true under [input]."
_LIMITS = {
    "height": _Limits(
        50, 70, "m", "Under [input.scale], height = 0.1 converts decimetres, and 0.3048 feet."
    ),
    "diameter": _Limits(
        100, 150, "cm", "If it is in millimetres, set diameter = 0.1 under [input.scale]."
    ),
    "age": _Limits(
        600,
        1000,
        "years",
        'If it is the year of establishment, name it with origin_year = "…" under [input.columns].',
    ),
    "basal_area": _Limits(
        80,
        150,
        "m²/ha",
        "If it is in square feet an acre, set basal_area = 0.2296 under [input.scale]; if it is a "
        "stand total, divide it by the hectares.",
    ),
    "volume": _Limits(
        1200,
        2000,
        "m³/ha",
        f"{_TOTALS} If it is in cubic feet an acre, set volume = 0.06997 under [input.scale].",
    ),
    "stems": _Limits(100_000, np.inf, "stems/ha", "If it is a total, divide it by the hectares."),
    "temperature_sum": _Limits(2500, 2500, "d.d.", "Give degree days above +5 °C."),
}
_US_UNITS = (
    "If the data is in US units, set height = 0.3048, diameter = 2.54 and basal_area = 0.2296 "
    "under [input.scale]."
)
_SLENDEREST = 2.2  # metres of height for a centimetre of diameter; about 1 is usual
_FOLLOWS_AREA = 0.8
_LEAST_EVIDENCE = 12


def question_amounts(
    measure: str, values: Array, ids: Array, what: str, remedy: str, refuse: bool = True
) -> None:
    """Warn of doubtful values, and `refuse` impossible ones. `ids` has an entry for each value.

    `what` begins the sentence: "curves.csv: column 'volume'".
    """
    doubtful, impossible, unit, _ = _LIMITS[measure]
    refused = refuse and bool((values > impossible).any())
    high = values > (impossible if refused else doubtful)
    if not high.any():
        return
    verdict = "cannot be" if refused else "is very high for"
    message = (
        f"{what} reaches {figure(np.nanmax(values))} {unit}, which {verdict} a forest's "
        f"{measure.replace('_', ' ')} (ids {listed(pd.unique(np.asarray(ids)[high]), 5)}). {remedy}"
    )
    if refused:
        raise InputError(message)
    warn(message)


def question_values(
    inventory: pd.DataFrame, columns: Mapping[str, str], ids: Array, area_ha: Array, origin: str
) -> None:
    # Single columns first, so that a message about their sum comes only if they pass.
    for name in sorted(inventory, key=lambda name: name not in columns):
        if (measure := measure_of(name)) in _LIMITS:
            what = f"'{columns[name]}'" if name in columns else f"the {name.replace('_', ' ')}"
            remedy = f"{_LIMITS[measure].remedy} Otherwise check those values."
            question_amounts(measure, inventory[name].to_numpy(), ids, f"{origin}: {what}", remedy)
    if "volume" in inventory and looks_like_totals(inventory["volume"].to_numpy(), area_ha):
        warn(f"{origin}: volume rises in step with stand area. {_TOTALS}")
    for height in (name for name in inventory if measure_of(name) == "height"):
        diameter = inventory.get(height.replace("height", "diameter"), inventory[height] * np.nan)
        slenderness = (inventory[height] / diameter)[diameter > 3].dropna()
        if len(slenderness) and slenderness.median() > _SLENDEREST:
            warn(
                f"{origin}: heights are very great for the diameters. {_US_UNITS} If heights are "
                "in decimetres, set height = 0.1 there."
            )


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
