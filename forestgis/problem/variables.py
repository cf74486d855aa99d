"""The variables that goals and constraints can name, and what each adds to the model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, suggestion
from forestgis.problem.builder import Amounts, Builder
from forestgis.problem.classes import class_names
from forestgis.problem.model import COUNT, SMALL

_UNITS = {
    **dict.fromkeys(
        ("harvest", "sawlog", "pulpwood", "growth", "volume", "broadleaf_volume", "dead_wood"), "m³"
    ),
    **dict.fromkeys(("overcrowded", "soil_preparation", "planting", "tending"), "ha"),
    "carbon": "t",
    "age": "ha·years",
}
# States at the end of a period.
STOCKS = ("volume", "broadleaf_volume", "dead_wood", "carbon", "age")
MONEY = ("net_income", "npv")


@dataclass(frozen=True)
class Sum:
    """Σ over the periods of factor × variable, for the whole forest or for a zone."""

    variable: str
    factors: Array
    zone: str | None = None

    def of(self, by_period: Array) -> Array:
        total = np.zeros(len(by_period))
        for period in np.flatnonzero(self.factors):
            total += np.multiply(by_period[:, period], self.factors[period], dtype=float)
        return total


def _periods_in(builder: Builder, name: str, total: Sum) -> Amounts:
    member = builder.member(name)
    return lambda rows: total.of(member[rows])


def _area(builder: Builder, quantity: int, name: str, total: Sum) -> None:
    builder.add(quantity, _periods_in(builder, name, total), builder.hectares(total.zone))
    _discount_small_patches(builder, quantity, name, total, statistic=0)


def _border(builder: Builder, quantity: int, name: str, total: Sum) -> None:
    builder.add_term(builder.pair_terms, quantity, name, total.factors)
    builder.widen(quantity, total.factors, *builder.pair_reach(name, np.bitwise_and))
    _discount_small_patches(builder, quantity, name, total, statistic=1)


def _edge(builder: Builder, quantity: int, name: str, total: Sum) -> None:
    """All borders of the class's units, less twice those with the class on both sides."""
    builder.add(quantity, _periods_in(builder, name, total), builder.border_share, widen=False)
    builder.add_term(builder.pair_terms, quantity, name, -2 * total.factors)
    builder.widen(quantity, total.factors, *builder.pair_reach(name, np.bitwise_xor))
    _discount_small_patches(builder, quantity, name, total, statistic=2)


def _core_area(builder: Builder, quantity: int, name: str, total: Sum) -> None:
    builder.forest.require_shapes(
        f"'{total.variable}'", f"Ask for '{name}_area' and '{name}_border' instead."
    )
    builder.add(quantity, _periods_in(builder, name, total), builder.hectares(None))
    builder.add_term(builder.core_terms, quantity, name, total.factors)
    builder.allow(quantity, -total.factors * builder.forest.area_ha.sum())


# Longest suffix first, so that "old_core_area" is not the area of a class "old_core".
MEASURES: dict[str, Callable[[Builder, int, str, Sum], None]] = {
    "core_area": _core_area,
    "border": _border,
    "edge": _edge,
    "area": _area,
}
SHARES = ("border", "edge")


def split(variable: str, columns: list[str], classes: list[str]) -> tuple[str, str]:
    """(class, measure), or (column, "") for a column of the schedule table."""
    if variable in columns:
        return variable, ""
    for measure in MEASURES:
        name = variable.removesuffix(f"_{measure}")
        if name != variable and name in classes:
            return name, measure
    if variable.startswith("old_") and "old" not in classes:
        raise InputError(
            f"'{variable}' needs to know what is old, but the schedules have no column 'age'. "
            "Add one, or define [class.old] by another column."
        )
    valid = [*columns, *(f"{name}_{measure}" for name in classes for measure in MEASURES)]
    raise InputError(f"'{variable}' is not a known variable. {suggestion(variable, valid)}")


def is_money(name: str) -> bool:
    return name in (*MONEY, "silviculture_cost")


def metric_unit(name: str) -> str:
    """Of a column of the schedules; empty if it is the user's own."""
    return _UNITS.get(name, "")


def unit_of(name: str, measure: str, currency: str) -> str:
    if measure:
        return "share" if measure in SHARES else "ha"
    return currency if is_money(name) else _UNITS.get(name, "")


def add_sum(builder: Builder, quantity: int, total: Sum) -> None:
    classes = class_names(builder.schedules, builder.classes)
    name, measure = split(total.variable, list(builder.schedules.values), classes)
    columns = builder.classes.get(name, ()) if measure else [name]
    builder.schedules.require_distinct(columns, total.factors)
    if total.zone and measure not in ("", "area"):
        raise InputError(f"'{total.variable}' is measured for the whole forest. Remove its zone.")
    if measure:
        MEASURES[measure](builder, quantity, name, total)
        builder.can_vanish[quantity] = (total.factors >= 0).all()
        return
    builder.add(
        quantity,
        lambda rows: builder.schedules.derived(name, total.of, builder.rows[rows]),
        builder.hectares(total.zone),
    )
    if name in MONEY and builder.rules.entry_cost:
        _charge_entries(builder, quantity, total)


def _discount_small_patches(
    builder: Builder, quantity: int, name: str, total: Sum, statistic: int
) -> None:
    size = builder.rules.min_old_patch_ha
    if name != "old" or not size:
        return
    _refuse_zone(total, "min_old_patch_ha")
    for period in np.flatnonzero(total.factors).tolist():
        patch_term = builder.patch_term(SMALL, builder.class_index(name), period, size)
        patch_term[statistic, quantity] -= total.factors[period]
    builder.allow(quantity, -total.factors * (1 if statistic else builder.forest.area_ha.sum()))


def _charge_entries(builder: Builder, quantity: int, total: Sum) -> None:
    _refuse_zone(total, "entry_cost")
    costs = total.factors * builder.rules.entry_cost
    if total.variable == "npv":
        costs = costs * builder.discounts
    for treatment in builder.used_treatments:
        for period in np.flatnonzero(costs).tolist():
            builder.patch_term(COUNT, builder.class_index(treatment), period)[0, quantity] -= costs[
                period
            ]
    builder.allow(quantity, -costs * len(builder.forest))


def _refuse_zone(total: Sum, key: str) -> None:
    if total.zone:
        raise InputError(
            f"'{total.variable}' cannot be counted for zone '{total.zone}' together with {key}, "
            "because patches cross the zone's edge. Remove one of the two."
        )
