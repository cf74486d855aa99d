"""Who is in the region, and which goals and constraints they share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from forestgis.errors import InputError, listed
from forestgis.notices import Notice, collecting, note, warn
from forestgis.region.splitting import districts_of, file_names
from forestgis.settings.aims import Constraint, Goal, Rules
from forestgis.settings.base import validated
from forestgis.settings.plan_file import Overrides, PlanFile, is_plan_file, load_settings
from forestgis.study.batch import named_estates


@dataclass(frozen=True)
class Members:
    """The districts' settings have no goals, and only constraints that are theirs alone."""

    districts: dict[str, PlanFile]
    goals: list[Goal]
    constraints: list[Constraint]
    target_gap: float
    title: str
    notices: list[Notice]


def split_source(
    sources: list[Path], shared: Path | None, overrides: Overrides, splitting: dict[str, Any]
) -> tuple[PlanFile, dict[str, PlanFile]]:
    """The whole and its districts. `splitting` has the arguments of `districts_of`."""
    if len(sources) != 1:
        raise InputError(
            f"--districts and --district-size split one source, but {len(sources)} were given. "
            "Give one, or leave the flag out to take each as a district."
        )
    if shared and is_plan_file(sources[0]):
        raise InputError(
            f"{sources[0].name} is a plan file, and has the settings of all its districts. Leave "
            "out --settings, or give the data as the source."
        )
    whole = load_settings(sources[0].absolute(), overrides, shared and shared.absolute())
    return whole, districts_of(whole, **splitting)


def members_of(
    sources: list[Path], shared: Path | None, overrides: Overrides, splitting: dict[str, Any]
) -> Members:
    if not sources:
        raise InputError("A region needs at least one source.")
    with collecting() as notices:
        if splitting:
            common, districts = split_source(sources, shared, overrides, splitting)
            title = common.input.title
        else:
            common, districts = _estates(sources, shared and shared.absolute(), overrides)
            title = shared.stem if shared else listed(districts, 3)
        goals, constraints = common.goals, common.constraints
        if others := [name for name, own in districts.items() if own.goals not in ([], goals)]:
            warn(
                f"The region's goals take the place of those in the plan files of {listed(others)}"
                ". Give the region's in a plan file with --settings."
            )
        for name, own in districts.items():
            alone = [limit for limit in own.constraints if limit not in constraints]
            districts[name] = own.model_copy(update={"goals": [], "constraints": alone})
        if limited := [name for name, own in districts.items() if own.constraints]:
            note(f"Each of {listed(limited)} also keeps the constraints of its own plan file.")
    title = common.output.title or f"Regional plan: {title}"
    return Members(districts, goals, constraints, common.solver.target_gap, title, notices)


def _estates(
    sources: list[Path], shared: Path | None, overrides: Overrides
) -> tuple[PlanFile, dict[str, PlanFile]]:
    paths = named_estates([source.absolute() for source in sources])
    named = {name: paths[given] for name, given in file_names(list(paths)).items()}
    estates = {name: load_settings(source, overrides, shared) for name, source in named.items()}
    first = next(iter(estates.values()))
    if shared is None:
        output = first.output.model_copy(update={"title": None})
        return first.model_copy(update={"goals": [], "constraints": [], "output": output}), estates
    data = next((source for source in named.values() if not is_plan_file(source)), shared.parent)
    common = load_settings(data, overrides, shared)
    return common, {name: _completed(own, common, name) for name, own in estates.items()}


def _completed(own: PlanFile, common: PlanFile, name: str) -> PlanFile:
    """With the shared zones, classes and rules that the estate's plan file does not set itself."""
    names = {zone.name for zone in own.zones}
    rules = common.given().get("rules", {}) | own.given().get("rules", {})
    tables = {
        "zones": [*own.zones, *(zone for zone in common.zones if zone.name not in names)],
        "classes": common.classes | own.classes,
        "rules": validated(Rules, rules, f"The rules of {name}, with the shared ones"),
    }
    return own.model_copy(update=tables)
