"""What the model leaves unsaid: its volume, which actions are cuttings, units and prices."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import note, warn
from forestgis.schedules.measures import ACRE, measure_named
from forestgis.schedules.woodstock.actions import Action
from forestgis.schedules.woodstock.model import Model
from forestgis.settings.woodstock import Woodstock

_USUAL_VOLUMES = r"y?(tot(al)?_?vol(ume)?|vol(ume)?(_?tot(al)?)?)"
_CUTTING = r"harv|cut|fell|coupe|salv"
_NO_CUTTING = r"plant|regen|prep|fire|burn|feu|pct|pre-?comm|spac|fertili"
ACTIONS_REMEDY = (
    "Say what each is under [woodstock.actions]: final_felling, thinning, none or unused."
)
Given = TypeVar("Given")


@dataclass(frozen=True)
class Reading:
    volume: str
    yields: list[str]  # that become variables
    kinds: dict[str, str]  # of the actions in use
    partial: dict[str, set[str]]  # by action
    prices: dict[str, float]
    costs: dict[str, float]
    age_step: int  # what a period adds to an age
    hectares: float  # in the model's unit of area
    cubic_metres: float  # in its unit of volume


def hectares_in(options: Woodstock) -> float:
    return ACRE if options.area_unit == "acre" else 1.0


def age_step(options: Woodstock, years: float) -> int:
    if options.model_ages != "years":
        return 1
    if years % 1:
        raise InputError("A model in years needs whole years in period_length under [horizon].")
    return int(years)


def reading_of(model: Model, options: Woodstock, years: float) -> Reading:
    step = age_step(options, years)
    if options.yield_ages:
        model.yields.ages_a_class = step / (years if options.yield_ages == "years" else 1)
    volume = _yield_named(options.volume, model) if options.volume else usual_volume(model)
    if volume is None:
        raise InputError(
            f'{model.name}: name the yield that is the timber volume with volume = "…" under '
            f"[woodstock]. Its yields are {listed(model.yields.parts, 30)}."
        )
    if not options.volume:
        note(f"{model.name}: the yield '{volume}' was taken as the volume.")
    if not (options.area_unit and options.volume_unit):
        note(
            f"{model.name} does not state its units, which were taken as "
            f"{options.area_unit or 'ha'} and {options.volume_unit or 'm3'}. If they are others, "
            "set area_unit and volume_unit under [woodstock]."
        )
    prices = {_yield_named(name, model): price for name, price in options.prices.items()}
    prices |= {volume: options.price} if options.price else {}
    chosen = model.yields.parts if options.yields is None else options.yields
    yields = list(dict.fromkeys([volume, *(_yield_named(name, model) for name in chosen), *prices]))
    _require_sound(model, yields)
    kinds = _kinds(model, options)
    return Reading(
        volume,
        yields,
        kinds,
        {name: _partial(model, model.actions[name], kinds[name], volume) for name in kinds},
        prices,
        _by_action(options.costs, model),
        step,
        hectares_in(options),
        measure_named(options.volume_unit or "m3", "volume_unit").factor,
    )


def usual_volume(model: Model) -> str | None:
    names = list(model.yields.parts)
    usual = [name for name in names if re.fullmatch(_USUAL_VOLUMES, name)] or names
    return usual[0] if len(usual) == 1 else None


def usual_kind(action: Action) -> str:
    """Age reset means a felling and *PARTIAL a thinning, unless the name says planting or fire."""
    words = f"{action.name} {action.description}"
    if action.partial and not action.resets_age:
        return "thinning"
    if re.search(_NO_CUTTING, action.name) and not re.search(_CUTTING, words):
        return "none"
    if action.resets_age:
        return "final_felling"
    is_thinning = re.search(f"thin|[eé]claircie|{_CUTTING}", words)
    return "thinning" if is_thinning and not re.search(_NO_CUTTING, words) else "none"


def _kinds(model: Model, options: Woodstock) -> dict[str, str]:
    given = _by_action(options.actions, model)
    kinds = {name: given.get(name) or usual_kind(action) for name, action in model.actions.items()}
    if guessed := [f"{name} = {kind}" for name, kind in kinds.items() if name not in given]:
        say = note if list(kinds.values()) == ["final_felling"] else warn
        say(f"{model.name}: actions were read as: {listed(guessed, 30)}. {ACTIONS_REMEDY}")
    if unused := [name for name, kind in kinds.items() if kind == "unused"]:
        note(f"Left out: {listed(unused, 30)}. The bound holds only for plans without them.")
    return {name: kind for name, kind in kinds.items() if kind != "unused"}


def _partial(model: Model, action: Action, kind: str, volume: str) -> set[str]:
    """A thinning cannot take all the volume, nor all of its parts, nor of their other sums."""
    parts = model.yields.with_parts([volume])
    if kind != "thinning" and not action.partial & parts:
        return action.partial
    if not action.partial & parts:
        note(
            f"{model.name}: no *PARTIAL gives '{volume}' for '{action.name}'. Its harvest was "
            "taken as the fall in volume from the source to the target."
        )
    sums = {name for name, own in model.yields.parts.items() if own and own <= parts}
    return action.partial | parts | sums


def _require_sound(model: Model, yields: list[str]) -> None:
    wanted = model.yields.with_parts([*yields, *model.ruling_yields()])
    essential = model.yields.with_parts([yields[0], *model.ruling_yields()])
    for name, fault in model.yields.faults.items():
        if name in essential:
            raise fault
        if name in wanted:
            raise InputError(
                f"{fault} If '{name}' is not needed, list those that are with yields = [\"…\"] "
                "under [woodstock]."
            )
    if unknown := sorted(wanted - set(model.yields.parts) - {"_age"}):
        warn(
            f"{model.files['yields'].name}: sums name {listed(unknown)}, which no block defines. "
            "They count as 0; check their spelling."
        )


def _yield_named(name: str, model: Model) -> str:
    if name.lower() not in model.yields.parts:
        hint = suggestion(name, model.yields.parts)
        raise InputError(f"{model.name} has no yield '{name}'. {hint}")
    return name.lower()


def _by_action(given: Mapping[str, Given], model: Model) -> dict[str, Given]:
    """An action's own entry holds over its aggregate's."""
    found: dict[str, Given] = {}
    for name in sorted(given, key=lambda name: name.lower() in model.actions):
        if name.lower() not in model.actions and name.lower() not in model.aggregates:
            hint = suggestion(name, [*model.actions, *model.aggregates])
            raise InputError(f"{model.name} has no action '{name}'. {hint}")
        found |= dict.fromkeys(model.aggregates.get(name.lower(), [name.lower()]), given[name])
    return found
