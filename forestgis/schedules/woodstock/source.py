"""From a model and its units to the schedule table."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from forestgis import limits
from forestgis.errors import InputError
from forestgis.notices import collecting, note, quietly, warn
from forestgis.schedules.balance import question_balance
from forestgis.schedules.table import Schedules
from forestgis.schedules.woodstock.counted import counted_by
from forestgis.schedules.woodstock.listing import Listing
from forestgis.schedules.woodstock.model import Model
from forestgis.schedules.woodstock.reading import reading_of, usual_kind, usual_volume
from forestgis.schedules.woodstock.steps import Steps
from forestgis.schedules.woodstock.units import starting_mixes, woodstock_forest
from forestgis.settings.plan_file import PlanFile
from forestgis.settings.sources import Horizon
from forestgis.settings.woodstock import Woodstock
from forestgis.units.forest import Forest

__all__ = ["drafted", "woodstock_forest", "woodstock_schedules"]
_OLDEST_MEAN = 500  # years; assumed to be more than a managed forest has


def woodstock_schedules(
    forest: Forest, options: Woodstock, horizon: Horizon, settings: PlanFile | None = None
) -> Schedules:
    """Every sequence of actions that the model allows each unit. If those are too many, the ones
    that the aims of `settings` cannot tell apart are merged."""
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
        counted = counted_by(options, settings)
        shared = Listing(steps, starts, start, options, horizon, counted).schedules()
        steps.say_findings()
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
