"""Named units of measure, and the factors that bring them to hectares, m³ and metres."""

import re
from typing import NamedTuple

from forestgis.errors import InputError

FOOT = 0.3048  # m; this and the next three are exact by definition
INCH = 2.54  # cm
ACRE = 43_560 * FOOT**2 / 10_000  # ha
POUND = 0.453_592_37  # kg
CUBIC_FOOT = FOOT**3  # m³
FT3_PER_ACRE = CUBIC_FOOT / ACRE  # m³/ha
FT2_PER_ACRE = FOOT**2 / ACRE  # m²/ha

# What is measured: to m³, m², tonnes, cm of diameter and m of height.
_AMOUNTS = {
    **dict.fromkeys(("", "m3", "m2", "t", "tonnes", "cm", "m", "trees", "stems"), 1.0),
    **dict.fromkeys(("ft3", "cuft", "cubicfeet"), CUBIC_FOOT),
    **dict.fromkeys(("ccf", "cunit", "cunits"), 100 * CUBIC_FOOT),
    **dict.fromkeys(("ft2", "sqft", "squarefeet"), FOOT**2),
    **dict.fromkeys(("ft", "feet"), FOOT),
    **dict.fromkeys(("in", "inch", "inches"), INCH),
    **dict.fromkeys(("shortton", "shorttons"), 2 * POUND),
    **dict.fromkeys(("lb", "lbs"), POUND / 1000),
    **dict.fromkeys(("$", "€", "£", "usd", "cad", "eur", "sek", "nok", "gbp"), 1.0),
    "kg": 0.001,
    "mm": 0.1,
    "dm": 0.1,
}
_AREAS = {"ha": 1.0, "hectare": 1.0, "acre": ACRE, "ac": ACRE, "daa": 0.1, "decare": 0.1}
_YEARS = ("year", "yr", "y", "a")
_BOARD_FEET = ("bf", "bdft", "mbf", "boardfeet", "boardfoot")


class Measure(NamedTuple):
    factor: float
    yearly: bool = False
    per_area: bool = False


def measure_named(unit: str, what: str, has_factor: bool = False) -> Measure:
    """As in "ft3/acre", "per year" or "m³/ha/yr". `what` says where the name was given, and
    `has_factor` that the user converts board feet."""
    text = re.sub(r"\bper\b", "/", unit.lower().translate(str.maketrans("³²", "32")))
    amount, *divisors = re.sub(r"[\s^._]", "", text).split("/")
    if amount in _BOARD_FEET:
        if not has_factor:
            raise InputError(
                f"{what} is in board feet, which have no fixed size in m³. Use a column of cubic "
                "feet, or add your own factor, the m³ in one such unit, as its scale."
            )
        amount = ""
    areas = [_AREAS[word] for word in divisors if word in _AREAS]
    years = sum(word in _YEARS for word in divisors)
    understood = len(areas) + years + divisors.count("period") == len(divisors)
    if amount not in _AMOUNTS or not understood or max(len(areas), years) > 1:
        raise InputError(
            f'{what} has the unknown unit \'{unit}\'. Write one such as "m3/ha", "ft3/acre", '
            '"ft2/acre", "short tons/acre", "per acre", "per year" or "ft3/acre/year".'
        )
    return Measure(_AMOUNTS[amount] / (areas[0] if areas else 1.0), bool(years), bool(areas))
