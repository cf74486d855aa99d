"""From a model and its units to the schedule table."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from forestgis import limits
from forestgis.arrays import Array, starts_of
from forestgis.errors import InputError
from forestgis.notices import collecting, note, quietly, warn
from forestgis.schedules.balance import question_balance
from forestgis.schedules.table import Schedules
from forestgis.schedules.woodstock.model import Model
from forestgis.schedules.woodstock.reading import Reading, reading_of, usual_kind, usual_volume
from forestgis.schedules.woodstock.sequences import Layer, layers_of, sequence_counts, steps_taken
from forestgis.schedules.woodstock.steps import FEWER, Steps
from forestgis.schedules.woodstock.units import starting_mixes, woodstock_forest
from forestgis.settings.sources import Horizon
from forestgis.settings.woodstock import Woodstock
from forestgis.units.forest import Forest

__all__ = ["drafted", "woodstock_forest", "woodstock_schedules"]
_OLDEST_MEAN = 500  # years; assumed to be more than a managed forest has
_AGE, _WORTH = -2, -1  # among the stocks


def woodstock_schedules(forest: Forest, options: Woodstock, horizon: Horizon) -> Schedules:
    """Every sequence of actions that the model allows each unit."""
    with collecting() as notices:
        model = Model(options.path)
        horizon = _horizon(model, horizon)
        reading = reading_of(model, options, horizon.period_length)
        note(
            f"{model.name}: the optimise, outputs, queue and schedule sections are not read. "
            "The goals and constraints are those of the plan file."
        )
        if options.max_actions:
            warn(
                f"Left out: schedules with actions in more than {options.max_actions} of the "
                "periods. The bound holds only for the rest, and not for the whole model."
            )
        starts, start = starting_mixes(forest, model, options, horizon.period_length)
        ages = np.array([mix[0][0].age if mix else 0 for mix, _ in starts])[start]
        _question_ages(model, float(np.average(ages, weights=forest.area_ha)), options, horizon)
        steps = Steps(model, reading)
        states = [(mix, options.max_actions if free else 0) for mix, free in starts]
        layers = layers_of(steps, states, horizon.periods)
        steps.say_findings()
        today = np.array([steps.standing(mix, 1) for mix, _ in starts])
        shared = _table(layers, today, start, reading, options, horizon)
        schedules = shared.for_units(start, forest.ids)
        question_balance(schedules, model.name)
    return replace(schedules, interest=options.interest, origin=options, notices=tuple(notices))


def drafted(path: Path) -> dict[str, Any]:
    """The tables of a first plan file, with what would be assumed written out."""
    with quietly():
        model = Model(path)
    names, essential = list(model.yields.parts), usual_volume(model)
    if not names:
        raise InputError(f"{model.files['yields']} defines no yield. Add the volume's curves.")
    # Of several, the sum of the most parts is likely the total.
    volume = essential or max(names, key=lambda n: ("vol" in n, len(model.yields.with_parts([n]))))
    if essential is None:
        warn(f"{model.name}: '{volume}' was guessed to be the volume. Check it in the plan file.")
    table: dict[str, Any] = {"path": path, "volume": volume, "area_unit": "ha", "volume_unit": "m3"}
    if model.yields.faults:
        sound = [n for n in names if not model.yields.with_parts([n]) & set(model.yields.faults)]
        table["yields"] = sound
        fault = next(iter(model.yields.faults.values()))
        warn(f"Yields that cannot be read were left out. {fault}")
    areas = model.areas() if model.has("areas") else {}
    mean = sum(stratum.age * area for stratum, area in areas.items()) / (sum(areas.values()) or 1)
    if mean * 10 > _OLDEST_MEAN:
        by_period = mean > 2 * model.yields.last_age()
        table |= {"model_ages": "years", "yield_ages": "periods" if by_period else "years"}
        warn(f"{model.name}: the mean age is {mean:.0f}, so its ages were taken to be years.")
    kinds = {name: usual_kind(action) for name, action in model.actions.items()}
    fires = [name for name, kind in kinds.items() if kind == "none" and "fire" in name]
    table["actions"] = kinds | dict.fromkeys(fires, "unused")  # no plan chooses to have one
    warn(
        f"{model.name} does not state its units, the years in a period or which actions are "
        "cuttings. Check what was assumed for them in the plan file."
    )
    periods = min(model.length() or Horizon().periods, limits.PERIODS)
    return {"woodstock": table, "horizon": {"periods": periods, "period_length": 10}}


def _horizon(model: Model, given: Horizon) -> Horizon:
    periods = given.periods
    if "periods" not in given.model_fields_set:
        length = model.length()
        periods = length or periods
        remedy = "Set periods under [horizon]."
        limits.refuse_above(limits.PERIODS, periods, f"{model.name} has {{}} periods", remedy)
        if length is None:
            warn(f"{model.name} gives no *LENGTH, so {periods} periods were planned. {remedy}")
    if "period_length" not in given.model_fields_set:
        note(
            f"{model.name} does not state the years in a period; {given.period_length:g} were "
            "assumed. If it is otherwise, set period_length under [horizon]."
        )
    return Horizon(periods=periods, period_length=given.period_length)


def _question_ages(model: Model, mean: float, options: Woodstock, horizon: Horizon) -> None:
    if options.model_ages is None and mean * horizon.period_length > _OLDEST_MEAN:
        raise InputError(
            f"{model.name}: the mean age is {mean:.0f}, which as periods is "
            f'{mean * horizon.period_length:,.0f} years. Set model_ages = "years" or "periods" '
            "under [woodstock], or correct period_length under [horizon]."
        )
    if mean > 2 * model.yields.last_age():
        warn(
            f"{model.name}: the mean age, {mean:.0f}, is far beyond the end of the yields. If the "
            'ages are years but the yields are by period, set model_ages = "years" and '
            'yield_ages = "periods" under [woodstock].'
        )


def _table(
    layers: list[Layer],
    today: Array,
    start: Array,
    reading: Reading,
    options: Woodstock,
    horizon: Horizon,
) -> Schedules:
    """The schedules of each distinct start."""
    counts, periods = sequence_counts(layers), horizon.periods
    befores = [today, *(layer.standing for layer in layers)]
    by_step = [
        _variables(layer, befores[period], period, reading, options, horizon)
        for period, layer in enumerate(layers)
    ]
    rows = float(counts[start].sum()) * periods
    limits.refuse_above(limits.SCHEDULE_ROWS, rows, "The schedules would have {} rows", FEWER)
    limits.refuse_above(
        limits.SCHEDULE_VALUES,
        rows * len(by_step[0]),
        "The schedules would hold {} values",
        'List only the yields that you need with yields = ["…"] under [woodstock].',
    )
    values = {name: np.empty((counts.sum(), periods)) for name in by_step[0]}
    treatment = np.empty((counts.sum(), periods), np.int8)
    for period, taken in steps_taken(layers):
        treatment[:, period] = layers[period].treatment[taken]
        for name, column in by_step[period].items():
            values[name][:, period] = column[taken]
    starts = starts_of(counts)
    names = np.arange(starts[-1]) - np.repeat(starts[:-1], counts)
    now = _stocks(today, reading, horizon)
    return Schedules(np.arange(len(counts)), horizon, starts, names, treatment, values, today=now)


def _stocks(standing: Array, reading: Reading, horizon: Horizon) -> dict[str, Array]:
    return {
        "volume": standing[:, 0] * reading.cubic_metres / reading.hectares,
        "age": standing[:, _AGE] * horizon.period_length / reading.age_step,
    } | {
        f"standing_{name}": standing[:, column] / reading.hectares
        for column, name in enumerate(reading.yields)
    }


def _variables(
    layer: Layer, before: Array, period: int, reading: Reading, options: Woodstock, horizon: Horizon
) -> dict[str, Array]:
    """Of each step, per hectare."""
    after, count = layer.standing[layer.leads_to], len(reading.yields)
    taken = dict(zip(reading.yields, layer.flows[:, :count].T / reading.hectares, strict=True))
    done = dict(zip(reading.kinds, layer.flows[:, count:].T, strict=True))
    harvest, stocks = taken[reading.volume] * reading.cubic_metres, _stocks(after, reading, horizon)
    opening = np.repeat(_stocks(before, reading, horizon)["volume"], np.diff(layer.starts))
    values = {"harvest": harvest, "growth": stocks["volume"] + harvest - opening} | stocks
    values |= {f"{name}_ha": share for name, share in done.items()}
    values |= {f"harvest_{name}": amount for name, amount in taken.items()}
    if reading.prices:
        income = sum(price * taken[name] for name, price in reading.prices.items())
        costs = sum(reading.costs.get(name, 0) * share for name, share in done.items())
        net = np.asarray(income - costs / reading.hectares)
        discount = (1 + options.interest) ** -horizon.period_length
        values |= {"net_income": net, "npv": net * discount ** (period + 0.5)}
        if options.ending_value and period + 1 == horizon.periods:
            ending = np.maximum(after[:, _WORTH], 0) / reading.hectares
            values["npv"] += ending * discount**horizon.periods
    return values
