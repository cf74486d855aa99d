"""Amounts as people read them: in metric or US units, and with a label for money.

Everything is counted and stored in metric units, and is converted only here, to be shown.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from forestgis.errors import figure
from forestgis.schedules.measures import ACRE, CUBIC_FOOT, FOOT, FT2_PER_ACRE, FT3_PER_ACRE, POUND


class Unit(NamedTuple):
    name: str
    size: float  # in the metric unit that it stands for
    ending: str  # of a column's name


US_UNITS = {
    "m³/ha": Unit("ft³/acre", FT3_PER_ACRE, "ft3_acre"),
    "t/ha": Unit("short tons/acre", 2 * POUND / ACRE, "short_tons_acre"),
    "ha·years": Unit("acre·years", ACRE, "acre_years"),
    "ha": Unit("acres", ACRE, "acres"),
    "m³": Unit("ft³", CUBIC_FOOT, "ft3"),
    "m²/ha": Unit("ft²/acre", FT2_PER_ACRE, "ft2_acre"),
    "m²": Unit("ft²", FOOT**2, "ft2"),
    "km": Unit("mi", 5.28 * FOOT, "mi"),
    "t": Unit("short tons", 2 * POUND, "short_tons"),
    "m": Unit("ft", FOOT, "ft"),
}
_SYMBOLS_AFTER = "€₽₫₴"
NUMBER = r"(?<![\w.,])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\+?\d+)?(?![\d]|[.,]\d)"
UNIT = rf"(?:{'|'.join(US_UNITS)})(?![\w/²³·])"
QUOTED = r"(?<!\w)'.*?'(?!\w)"  # names in quotes are the user's, and stay as they are
AMOUNT = re.compile(rf"{QUOTED}|(?:({NUMBER}) to )?({NUMBER}) ({UNIT})")


def number_in(text: str) -> float:
    return float(text.replace(",", ""))


def with_unit(number: str, unit: str) -> str:
    """'12 ha', '12 €' and '12 USD', but '$12' and '-£12'."""
    if unit and unicodedata.category(unit[-1]) == "Sc" and unit[-1] not in _SYMBOLS_AFTER:
        return "-" * number.startswith("-") + unit + number.removeprefix("-")
    return f"{number} {unit}".strip()


@dataclass(frozen=True)
class Display:
    """Each `unit` that a method takes is the metric one. Any other is left as it is."""

    is_us: bool = False
    currency: str = ""

    @classmethod
    def of(cls, output: Mapping[str, Any], own_currency: str = "") -> "Display":
        """From the keys of `[output]`, and the currency that the schedules name."""
        currency = output.get("currency")
        return cls(output.get("units") == "us", own_currency if currency is None else currency)

    def converts(self, unit: str) -> bool:
        return self.is_us and unit in US_UNITS

    def unit(self, unit: str) -> str:
        return US_UNITS[unit].name if self.converts(unit) else unit

    def value(self, values: Any, unit: str) -> Any:
        """Of a number, an array or a column."""
        return values / US_UNITS[unit].size if self.converts(unit) else values

    def amount(self, value: float, unit: str) -> str:
        number = figure(self.value(value, unit))
        name = self.unit(unit)
        return with_unit(number, name.removesuffix("s") if number == "1" and name != unit else name)

    def glossed(self, text: str) -> str:
        """A notice or an error. Its metric figures stay in brackets, as settings are metric."""

        def both(found: re.Match[str]) -> str:
            low, number, unit = found.groups()
            if not self.converts(unit):
                return found[0]
            start = f"{figure(self.value(number_in(low), unit))} to " if low else ""
            return f"{start}{self.amount(number_in(number), unit)} [{found[0]}]"

        return AMOUNT.sub(both, text)

    def money(self, value: float) -> str:
        return with_unit(figure(value), self.currency)

    def area_figure(self, hectares: float) -> str:
        """To a tenth, but a small habitat is never shown as 0."""
        area = self.value(hectares, "ha")
        return f"{area:,.1f}" if area >= 0.1 or not area else figure(area)

    def area(self, hectares: float) -> str:
        return f"{self.area_figure(hectares)} {self.unit('ha')}"

    @property
    def area_heading(self) -> str:
        return "Acres" if self.is_us else "Hectares"

    def column(self, name: str, unit: str) -> str:
        """`harvest_m3` and `harvest` become `harvest_ft3`."""
        if not self.converts(unit):
            return name
        return f"{re.sub('(_m3|_m)?(_ha)?$', '', name, count=1)}_{US_UNITS[unit].ending}"

    @property
    def lengths(self) -> list[tuple[str, float]]:
        """The units of a scale bar in metres, the shorter first."""
        return [("ft", FOOT), ("mi", 5280 * FOOT)] if self.is_us else [("m", 1), ("km", 1000)]
