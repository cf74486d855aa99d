"""The stages in order, driven by the settings of a plan file."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from forestgis import progress
from forestgis.arrays import Array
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
from forestgis.units.load import load_forest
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
    return BASIC if settings.schedules or settings.yield_curves else tuple(NAMES)


def forest_of(settings: PlanFile, watch: Stopwatch, inventory: bool = True) -> Forest:
    wanted = attributes_needed(settings, inventory)
    with watch.timing("read", "Reading"):
        forest = load_forest(
            settings.input, settings.units, wanted, None, _ruling_columns(settings)
        )
        return converted(forest, settings.units)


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
