"""Schedules from yield curves."""

from dataclasses import dataclass, replace

import numpy as np

from forestgis.arrays import Array, starts_of
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import collecting, note, warn
from forestgis.read.land_use import attribute
from forestgis.read.yes_no import is_allowed
from forestgis.schedules.curves import (
    NO_CURVE,
    NOT_FOREST,
    Curves,
    curves_of_units,
    read_curves,
    unit_column,
)
from forestgis.schedules.money import discounted
from forestgis.schedules.table import (
    FINAL_FELLING,
    NONE,
    THINNING,
    Schedules,
    refuse_crowded,
    refuse_too_many,
)
from forestgis.settings.sources import Horizon, YieldCurves
from forestgis.units.forest import Forest
from forestgis.units.overlap import reaching


@dataclass(frozen=True)
class _Branches:
    """The schedules so far, in unit order, and the stand that each has led to."""

    unit: Array
    curve: Array
    age: Array
    thinned_at: Array  # age; NaN if this rotation is unthinned

    def __getitem__(self, rows: Array) -> "_Branches":
        return _Branches(self.unit[rows], self.curve[rows], self.age[rows], self.thinned_at[rows])


def curve_schedules(forest: Forest, options: YieldCurves, horizon: Horizon) -> Schedules:
    """Every sequence of fellings and thinnings that the ages allow, cut in mid-period."""
    with collecting() as notices:
        curves = read_curves(options)
        may_cut = _may_cut(forest, options)
        curve, next_curve = curves_of_units(forest, curves, options, may_cut)
        curve, age = _starting_points(forest, curve, may_cut)
        _question_ages(curves, curve, age, options)
        if options.thinning:
            note(
                f"Assumed: a thinning takes {options.thinning.share:.0%} of the volume, and the "
                f"stand regains its curve evenly over {options.thinning.recovery_years:g} years."
            )
    stands = _Branches(np.arange(len(forest)), curve, age, np.full(len(forest), np.nan))
    today = {"age": age, "volume": curves.volume(curve, age)}
    history: list[tuple[Array, dict[str, Array]]] = []
    for _ in range(horizon.periods):
        before = _volume(stands, curves, options)
        stands = replace(stands, age=stands.age + horizon.period_length / 2)
        parent, treatment = _options(stands, may_cut, options)
        refuse_crowded(np.bincount(stands.unit[parent]), forest.ids, options.path.name)
        refuse_too_many(len(parent), horizon)
        stands, harvest = _treated(stands[parent], treatment, next_curve, curves, options)
        stands = replace(stands, age=stands.age + horizon.period_length / 2)
        volume = _volume(stands, curves, options)
        growth = volume + harvest - before[parent]
        row = {
            "harvest": harvest,
            "growth": growth,
            "volume": volume,
            "age": np.nan_to_num(stands.age),
        }
        history.append((parent, row | {"treatment": treatment}))

    values = _traced_back(history)
    treatment = values.pop("treatment").astype(np.int8)
    if options.price:
        values |= _money(values, treatment, may_cut[stands.unit], options, horizon)
    starts = starts_of(np.bincount(stands.unit))
    names = np.arange(len(stands.unit)) - starts[stands.unit]
    schedules = Schedules(
        forest.ids, horizon, starts, names, treatment, values, today=today, may_cut=may_cut
    )
    return replace(schedules, interest=options.interest, origin=options, notices=tuple(notices))


def _starting_points(forest: Forest, curve: Array, may_cut: Array) -> tuple[Array, Array]:
    """Curve and age. The age of a lake is NaN, so that it is never an opening or old forest."""
    age = attribute(forest.inventory, "age")
    if (lacking := np.isnan(age) & may_cut).any():
        raise InputError(
            f"{forest.source.name}: yield curves need each unit's age, which is missing for "
            f"{listed(forest.ids[lacking])}. Fill it in, or name the column with "
            f'age = "…" under [input.columns]. {NOT_FOREST}'
        )
    empty = np.isnan(age) | (curve == NO_CURVE)
    if empty.any():
        note(
            f"{counted(empty.sum(), 'unit')} ({figure(forest.area_ha[empty].sum())} ha; ids "
            f"{listed(forest.ids[empty], 4)}) with no age or no curve: kept in the plan, uncut "
            "and with no volume."
        )
    return np.where(empty, NO_CURVE, curve), np.where(empty & (age == 0), np.nan, age)


def _question_ages(curves: Curves, curve: Array, age: Array, options: YieldCurves) -> None:
    known = curve != NO_CURVE
    beyond = age[known] > 3 * curves.last_age[curve[known]]
    if beyond.sum() > known.sum() / 2:
        warn(
            f"{options.path.name}: most units are far older than the last point of their curve. "
            "If its ages are periods or age classes, turn them into years."
        )


def _may_cut(forest: Forest, options: YieldCurves) -> Array:
    may_cut = forest.inventory["cuttable"].to_numpy()
    if options.may_cut is None:
        return may_cut
    column = unit_column(forest, options.may_cut).name
    if column == forest.columns.get("may_cut"):  # it was read with the inventory
        return may_cut
    barred = reaching(forest, lambda rows: ~is_allowed(rows[column], forest.source.name))
    say = warn if barred.all() else note
    say(
        f"Not cut: {counted(barred.sum(), 'unit')} ({figure(forest.area_ha[barred].sum())} ha) "
        f"whose '{options.may_cut}' is 0, no or empty."
    )
    return may_cut & ~barred


def _volume(stands: _Branches, curves: Curves, options: YieldCurves) -> Array:
    volume = curves.volume(stands.curve, stands.age)
    if options.thinning is None:
        return volume
    regained = (stands.age - stands.thinned_at) / options.thinning.recovery_years
    return volume * (1 - options.thinning.share * np.nan_to_num(np.maximum(1 - regained, 0)))


def _options(stands: _Branches, may_cut: Array, options: YieldCurves) -> tuple[Array, Array]:
    allowed = np.zeros((len(stands.unit), 3), bool)
    allowed[:, FINAL_FELLING] = stands.age >= options.min_felling_age
    if thinning := options.thinning:
        of_age = (stands.age >= thinning.min_age) & (stands.age <= thinning.max_age)
        allowed[:, THINNING] = of_age & np.isnan(stands.thinned_at)
    allowed &= may_cut[stands.unit, None]
    allowed[:, NONE] = True
    parent, treatment = np.nonzero(allowed)
    return parent, treatment


def _treated(
    stands: _Branches, treatment: Array, next_curve: Array, curves: Curves, options: YieldCurves
) -> tuple[_Branches, Array]:
    felled, thinned = treatment == FINAL_FELLING, treatment == THINNING
    share = felled + thinned * (options.thinning.share if options.thinning else 0)
    return _Branches(
        stands.unit,
        np.where(felled, next_curve[stands.unit], stands.curve),
        np.where(felled, 0, stands.age),
        np.select([felled, thinned], [np.nan, stands.age], stands.thinned_at),
    ), share * _volume(stands, curves, options)


def _traced_back(history: list[tuple[Array, dict[str, Array]]]) -> dict[str, Array]:
    rows = np.arange(len(history[-1][0]))
    values = {name: np.empty((len(rows), len(history))) for name in history[0][1]}
    for period, (parent, columns) in reversed(list(enumerate(history))):
        for name, column in columns.items():
            values[name][:, period] = column[rows]
        rows = parent[rows]
    return values


def _money(
    values: dict[str, Array],
    treatment: Array,
    may_cut: Array,
    options: YieldCurves,
    horizon: Horizon,
) -> dict[str, Array]:
    """The ending value is the standing timber at the same price, less its regeneration."""
    price, cost = float(options.price or 0), options.regeneration_cost
    income = price * values["harvest"] - cost * (treatment == FINAL_FELLING)
    ending = np.maximum(price * values["volume"][:, -1] - cost, 0) * may_cut
    return {"net_income": income, "npv": discounted(income, ending, options.interest, horizon)}
