"""A schedule table's amounts brought to metric units, per hectare and period."""

import re
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, figure, listed, suggestion
from forestgis.notices import note, warn
from forestgis.read.columns import attribute_named
from forestgis.schedules.measures import Measure, measure_named
from forestgis.schedules.table import REMOVALS
from forestgis.settings.sources import ScheduleTable
from forestgis.text import plain

_NOT_AMOUNTS = ("age", "diameter", "height")
_WOOD = (*REMOVALS, "volume", "growth")
_CUBIC_FEET = r"ft3|cuft|cubicf(ee|oo)t"
_BOARD_FEET = r"bdft|boardf(ee|oo)t|mbf$"
_US_NAME = re.compile(rf"{_CUBIC_FEET}|{_BOARD_FEET}|acre$|perac$|ft2|sqft|^r?tpa$")
_FVS_NAME = re.compile(r"rmvcode|mgmtid|prdlen|r?[tms](cuft|cum)|r?s?bdft")
_SURELY_NOT_METRIC = 1200  # as m³/ha; assumed
_USE_FVS = "If it comes from FVS, give FVS's own database under [fvs], which needs no settings."
Given = TypeVar("Given")


def is_us_name(column: str) -> bool:
    return bool(_US_NAME.search(plain(column)))


def fvs_advice(columns: list[str]) -> str:
    """A sentence for a table whose columns are named as those of FVS, or else nothing."""
    found = [name for name in columns if _FVS_NAME.fullmatch(plain(name))]
    return f" It has the columns {listed(found, 3)}. {_USE_FVS}" if found else ""


def factors_of(
    values: dict[str, Array], options: ScheduleTable, years: float, origin: str
) -> dict[str, float]:
    """For the variables that have a unit or a scale."""
    units = _by_variable(options.units, "units", values, options, origin)
    scales = _by_variable(options.scale, "scale", values, options, origin)
    totals, factors = totals_among(values, options, origin), {}
    for name in (name for name in values if name in units or name in scales):
        measure, what = Measure(1.0), f"{origin}: '{name}'"
        if name in units:
            measure = measure_named(units[name], what, has_factor=name in scales)
            if name in totals and measure.per_area:
                raise InputError(f"{what} cannot be both in totals and in {units[name]}. Keep one.")
            if (
                name in _WOOD
                and name not in totals
                and measure.factor != 1
                and not measure.per_area
            ):
                raise InputError(
                    f'{what} has the unit \'{units[name]}\', with no area. Add "/acre" or "/ha" '
                    "to it, or list it in totals under [schedules]."
                )
        factors[name] = measure.factor * (years if measure.yearly else 1) * scales.get(name, 1)
    if factors:
        shown = (f"{name} × {factor:.5g}" for name, factor in factors.items())
        note(f"{origin}: converted: {listed(shown, 20)}.")
    _question_us_units({n: v for n, v in values.items() if n not in factors}, options, origin)
    if any(re.search(r"\bac(re)?\b", unit.lower()) for unit in units.values()):
        rest = [n for n in values if n not in factors and attribute_named(n) not in _NOT_AMOUNTS]
        if rest := [name for name in rest if name not in totals]:
            warn(
                f"{origin}: some columns are per acre, but {listed(rest)} were read as per "
                "hectare. Give their units under [schedules.units], or leave them out with "
                "other_columns = false under [schedules]."
            )
    return factors


def totals_among(values: dict[str, Array], options: ScheduleTable, origin: str) -> list[str]:
    totals = options.totals
    if isinstance(totals, bool):
        return [name for name in values if totals and attribute_named(name) not in _NOT_AMOUNTS]
    return list(_by_variable(dict.fromkeys(totals), "totals", values, options, origin))


def _sources(name: str, options: ScheduleTable) -> list[str]:
    return options.columns_of(name) or [name]


def _by_variable(
    given: Mapping[str, Given],
    key: str,
    values: dict[str, Array],
    options: ScheduleTable,
    origin: str,
) -> dict[str, Given]:
    """A variable may be given by our name or by the table's."""
    found: dict[str, Given] = {}
    for name, setting in given.items():
        alike = [n for n in values if plain(name) in map(plain, [n, *_sources(n, options)])]
        alike = [name] if name in values else alike
        if len(alike) != 1:
            raise InputError(f"{origin}: {key} names '{name}'. {suggestion(name, values)}")
        parts, named = _sources(alike[0], options), set(map(plain, given))
        if plain(alike[0]) not in named and not named >= set(map(plain, parts)):
            warn(
                f"{origin}: {key} names '{name}', but was applied to the whole sum of "
                f"{listed(parts)}. If that is meant, name '{alike[0]}' instead."
            )
        if found.setdefault(alike[0], setting) != setting:
            raise InputError(f"{origin}: {key} gives '{alike[0]}' twice. Keep one.")
    return found


def _question_us_units(values: dict[str, Array], options: ScheduleTable, origin: str) -> None:
    doubted = []
    for name, amounts in values.items():
        column = next((c for c in _sources(name, options) if is_us_name(c)), None)
        if column is None:
            continue
        highest = np.nanmax(amounts, initial=0)
        if name in _WOOD and highest > _SURELY_NOT_METRIC and not options.totals:
            remedy = f'Set {name} = "ft3/acre" under [schedules.units].'
            if re.search(_BOARD_FEET, plain(column)):
                remedy = "Board feet have no fixed size: give a factor under [schedules.scale]."
            raise InputError(
                f"{origin}: '{column}' reaches {figure(highest)}, and by its name is in US units, "
                f"not m³/ha. {_USE_FVS} {remedy}"
            )
        doubted.append(column)
    if doubted:
        warn(
            f"{origin}: {listed(doubted)}: named as in US units, but read as metric and per "
            f'hectare. {_USE_FVS} Otherwise give each a unit, such as "ft3/acre" or "m3/ha", '
            "under [schedules.units]."
        )
