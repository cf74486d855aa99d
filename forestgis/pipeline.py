"""The stages in order, driven by the settings of a plan file."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from forestgis import progress
from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import collecting, note
from forestgis.plan.stored import read_tables
from forestgis.plan.tables import PlanTables
from forestgis.problem.assumed_rules import no_width_for
from forestgis.problem.problem import Problem
from forestgis.problem.wishing import prescribed_by, wishes_of
from forestgis.read.columns import BASIC, NAMES
from forestgis.schedules.table import Schedules
from forestgis.settings.plan_file import PlanFile
from forestgis.settings.solver import PATCH_METHODS
from forestgis.units.convert import converted
from forestgis.units.forest import Forest
from forestgis.units.given_borders import with_given_borders
from forestgis.units.load import load_forest
from forestgis.units.planning_units import NO_NEIGHBOURS
from forestgis.units.zones import members_of


@dataclass
class Stopwatch:
    seconds: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(
            ("read", "borders", "schedules", "solve", "write"), 0.0
        )
    )

    @contextmanager
    def timing(self, stage: str, label: str | None = None) -> Iterator[None]:
        """`label` is for a stage that does not report its own progress."""
        began = time.perf_counter()
        if label:
            progress.report(label, 0)
        try:
            yield
        finally:
            self.seconds[stage] += time.perf_counter() - began
        if label:
            progress.report(label, 1)


def attributes_needed(settings: PlanFile, inventory: bool = True) -> tuple[str, ...]:
    if settings.units.kind == "segments":
        return tuple(NAMES)
    if not inventory:
        return ()
    return tuple(NAMES) if settings.is_simulated else BASIC


def forest_of(settings: PlanFile, watch: Stopwatch, inventory: bool = True) -> Forest:
    wanted = attributes_needed(settings, inventory)
    with watch.timing("read", "Reading"):
        forest = _of_model(settings) if settings.has_models_units else _loaded(settings, wanted)
        return converted(forest, settings.units)


def _loaded(settings: PlanFile, wanted: tuple[str, ...]) -> Forest:
    source, ruling = settings.input, _ruling_columns(settings)
    try:
        return load_forest(source, settings.units, wanted, None, ruling)
    except InputError as error:
        if not (settings.fvs and source.id is None and ": id column " in str(error)):
            raise
    note(f"{source.name}: ids repeat or are empty, as where polygons share one FVS stand.")
    return load_forest(source.model_copy(update={"id": ""}), settings.units, wanted, None, ruling)


def _of_model(settings: PlanFile) -> Forest:
    """FVS's stands or Woodstock's strata, as units without geometry."""
    if settings.fvs:
        from forestgis.schedules.fvs.stands import fvs_forest

        return fvs_forest(settings.fvs, settings.input, settings.units)
    from forestgis.schedules.woodstock.source import woodstock_forest

    assert settings.woodstock
    forest = woodstock_forest(settings.woodstock)
    keys = {"path", "inventory_year", "borders", "borders_layer"}
    own = forest.source.model_dump()
    given = settings.input.model_dump(exclude_defaults=True)
    if unused := [key for key, value in given.items() if key not in keys and value != own[key]]:
        raise InputError(
            f"[input] has {listed(unused)}, but no path to the stands that this is for. Add the "
            "path, or remove these keys to plan the model's strata."
        )
    source = forest.source.model_copy(update={key: given[key] for key in keys & set(given)})
    forest = replace(forest, source=source)
    if source.borders is None:
        return forest
    with collecting() as notices:
        forest = with_given_borders(forest, None)
    kept = (notice for notice in forest.notices if NO_NEIGHBOURS not in notice.text)
    return replace(forest, notices=(*kept, *notices))


def _ruling_columns(settings: PlanFile) -> list[str]:
    """The stands' columns for which the plan file itself says what may be cut."""
    columns = [z.column for z in settings.zones if z.path is None and z.allow is not None]
    columns += [settings.yield_curves.may_cut] if settings.yield_curves else []
    return [column for column in columns if column]


def schedules_of(
    settings: PlanFile,
    forest: Forest,
    watch: Stopwatch,
    members: dict[str, Array] | None = None,
    earlier: PlanTables | None = None,
    checked: PlanTables | None = None,
) -> Schedules:
    """With what the zones, the locks of `earlier` and all the units of `checked` need."""
    with watch.timing("schedules"):
        if settings.schedules:
            from forestgis.schedules.from_table import table_schedules

            return table_schedules(forest, settings.schedules, settings.horizon)
        if settings.yield_curves:
            from forestgis.schedules.from_curves import curve_schedules

            return curve_schedules(forest, settings.yield_curves, settings.horizon)
        if settings.fvs:
            from forestgis.schedules.fvs.source import fvs_schedules

            return fvs_schedules(forest, settings.fvs, settings.horizon)
        if settings.woodstock:
            from forestgis.schedules.woodstock.source import woodstock_schedules

            return woodstock_schedules(forest, settings.woodstock, settings.horizon, settings)
        from forestgis.schedules.finnish.simulate import simulated_schedules

        horizon, threads = settings.horizon, settings.solver.threads
        zones = [
            z for z in settings.zones if z.offers_selection or z.bars_all_cutting(horizon.periods)
        ]
        members = members_of(forest, zones) if members is None else members
        prescribed = prescribed_by(checked or earlier, forest, horizon.periods, not checked)
        wishes = wishes_of(zones, members, horizon.periods, prescribed)
        return simulated_schedules(forest, horizon, settings.simulator, threads, wishes)


def problem_of(
    settings: PlanFile,
    watch: Stopwatch,
    methods: list[str] | None = None,
    forest: Forest | None = None,
    checked: PlanTables | None = None,
) -> Problem:
    """`methods` will be run on it, and it is of `forest`, if not of the settings' own.
    `checked` is a plan that will be recounted with it."""
    path = settings.solver.warm_start
    earlier = None if path is None else PlanTables(**read_tables(path))
    forest = forest or forest_of(settings, watch)
    with collecting() as of_zones:
        members = members_of(forest, settings.zones)
    schedules = schedules_of(settings, forest, watch, members, earlier, checked)
    schedules = replace(schedules, notices=(*schedules.notices, *of_zones))
    with watch.timing("borders", "Finding borders"):
        _ = forest.neighbours
    rules = settings.rules
    unable = [
        method for method in methods or [settings.solver.method] if method not in PATCH_METHODS
    ]
    if unable and forest.is_cells and not settings.goals:
        reasons = {
            "min_treatment_unit_ha": "No smallest treatment unit was assumed, as method "
            f"'{unable[0]}' cannot keep one.",
            "min_width": no_width_for(unable[0]),
        }
        unset = [name for name in reasons if getattr(rules, name) is None]
        rules = rules.model_copy(update=dict.fromkeys(unset, 0))
        with collecting() as said:
            for name in unset:
                note(reasons[name])
        schedules = replace(schedules, notices=(*schedules.notices, *said))
    with watch.timing("solve"):
        return Problem(
            forest,
            schedules,
            settings.goals,
            constraints=settings.constraints,
            rules=rules,
            classes=settings.classes,
            zones=settings.zones,
            warm_start=earlier,
            _members=members,
        )
