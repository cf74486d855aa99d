"""The region as the coordinator sees it: the goals and limits over the districts' summed ranges."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, listed, suggestion
from forestgis.notices import warn
from forestgis.problem.aims import Aim, spell_out, weighted_utility
from forestgis.problem.model import Model, Piecewise
from forestgis.problem.sustained import SAMPLED_UNITS
from forestgis.problem.variables import split
from forestgis.region.crew import Crew
from forestgis.region.district import extent, survey
from forestgis.region.pooled import regional_goals
from forestgis.settings.aims import Constraint, Goal
from forestgis.study.runner import Result

_LEAST_SAMPLE = 200
NOTHING = Piecewise(np.zeros(1), np.zeros(1))


@dataclass(frozen=True)
class Region:
    """Has what the tables of goals and gaps need of a Problem. Its model has no units."""

    goals: list[Goal]
    aims: list[Aim]
    model: Model
    facts: dict[str, Result]  # of each district

    def stacked(self, fact: str) -> Array:
        return np.array([facts[fact] for facts in self.facts.values()])

    @property
    def paired(self) -> Array:
        """The quantities that count borders."""
        return np.append(self.stacked("paired").any(axis=0), False)


def surveyed(crew: Crew, goals: list[Goal], constraints: list[Constraint]) -> Region:
    """Builds the districts, and tells each the region's aims."""
    sampled = max(SAMPLED_UNITS // len(crew.districts), _LEAST_SAMPLE)
    found = crew.ask_all("Building districts", survey, sampled)
    _require_agreement(found, [*goals, *constraints])
    surveys, first = list(found.values()), next(iter(found.values()))
    columns, classes = (
        [name for name in first[kind] if all(name in other[kind] for other in surveys)]
        for kind in ("columns", "classes")
    )
    goals = goals or regional_goals(surveys, columns, classes)
    currency = next((other["currency"] for other in surveys if other["currency"]), "")
    periods = first["horizon"][0]
    aims = spell_out(goals, constraints, periods, lambda v: split(v, columns, classes), currency)
    area, border = (sum(other[name] for other in surveys) for name in ("area", "border"))
    for name, own in found.items():
        shares = {"area_share": own["area"] / area, "border_share": own["border"] / (border or 1)}
        crew.districts[name] = replace(crew.districts[name], aims=aims, **shares)
    extents = crew.ask_all("Measuring districts", extent)
    facts = {name: found[name] | {"sample": None} | extents[name] for name in found}
    return Region(goals, aims, _summed(aims, list(extents.values())), facts)


def _summed(aims: list[Aim], extents: list[Result]) -> Model:
    ends = {
        name: np.vstack([np.sum([own[name] for own in extents], axis=0), [0, 0]])
        for name in ("reach", "slack", "ranges", "attainable")
    }
    attainable = ends.pop("attainable")
    utilities = [
        weighted_utility(aim, attainable[k, 0], attainable[k, 1], ends["ranges"][k, 0])
        for k, aim in enumerate(aims)
    ]
    limits = np.array([*(aim.limits for aim in aims), (-np.inf, 0)])
    empty: dict[str, Any] = {field.name: np.empty(0) for field in fields(Model)}
    empty.update(ends)
    return replace(Model(**empty), utilities=(*utilities, NOTHING), limits=limits)


def _require_agreement(found: dict[str, Result], sources: list[Goal | Constraint]) -> None:
    def kinds(fact: str, form: Any = str) -> list[str]:
        told = {form(own[fact]): name for name, own in reversed(found.items()) if own[fact]}
        return [f"{name} has {value}" for value, name in reversed(told.items())]

    if len(horizons := kinds("horizon", lambda h: f"{h[0]} periods of {h[1]:g} years")) > 1:
        raise InputError(
            f"Districts that are planned together need the same horizon, but {listed(horizons)}. "
            "Give them the same periods and period_length under [horizon]."
        )
    if len(currencies := kinds("currency")) > 1:
        warn(f"Money is added up as it is, though {listed(currencies)}.")
    zones = {zone for own in found.values() for zone in own["zones"]}
    for zone in (source.zone for source in sources if source.zone and source.zone not in zones):
        hint = suggestion(zone, sorted(zones)) if zones else "Define it as a [[zone]]."
        raise InputError(f"There is no zone '{zone}' in any district. {hint}")
