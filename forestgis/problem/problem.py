"""A forest, its schedules and what is asked of them."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from forestgis.arrays import Array, starts_of
from forestgis.errors import InputError, listed
from forestgis.notices import collecting, note, quietly, warn
from forestgis.problem.aims import Aim, spell_out, weighted_utility
from forestgis.problem.allowed import allowed_rows
from forestgis.problem.assumed_rules import ASSUMED_WIDTH, Assumer, no_width_for
from forestgis.problem.builder import ASSUMED_INTEREST, Builder
from forestgis.problem.classes import class_limits, class_names
from forestgis.problem.defaults import NO_GOALS, default_goals
from forestgis.problem.earlier import Earlier, match_earlier
from forestgis.problem.model import Piecewise
from forestgis.problem.reach import is_out_of_reach
from forestgis.problem.recount import recount
from forestgis.problem.rules import add_rules
from forestgis.problem.sustained import OLD_FOREST
from forestgis.problem.thinning import ASSUMED_THINNING, OVERCROWDED, Crowding, carried_over
from forestgis.problem.unworkable import workable_rows
from forestgis.problem.variables import MONEY, add_sum, split
from forestgis.problem.wishing import (
    granting,
    prescribed_by,
    refuse_selection_without_simulator,
    wishes_of,
)
from forestgis.schedules.table import Schedules
from forestgis.settings.aims import Constraint, Goal, Range, Rules, Zone
from forestgis.settings.base import validated
from forestgis.settings.plan_file import paths_in
from forestgis.settings.simulator import Simulator
from forestgis.settings.solver import PATCH_METHODS
from forestgis.units.forest import Forest
from forestgis.units.tiles import VAST_UNITS
from forestgis.units.zones import members_of

_NEIGHBOUR_RULES = (
    "max_opening_ha",
    "no_adjacent_fellings",
    "min_treatment_unit_ha",
    "min_old_patch_ha",
    "entry_cost",
)


class Problem:
    """A forest, its schedules and what is asked of them, checked and ready for `solve`.

    The arguments are also attributes, but for `warm_start`. Other attributes are internal.

    Args:
        forest: The planning units.
        schedules: Their alternatives, made from this forest.
        goals: What is traded by weight. With none, the default plan's are used; `goals` and `rules`
            then show what was assumed.
        constraints: Limits on totals, which always hold.
        rules: Limits on the size and placing of cuttings, which always hold.
        classes: Limits on schedule columns by class, as in {"old": {"age": {"min": 100}}}.
        zones: Parts of the forest with limits or goals of their own.
        warm_start: An earlier Plan of the same units. The search starts from it, and keeps its
            locked units.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(9)
        >>> goals = [fg.Goal(variable="npv", direction="max")]
        >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
        >>> problem.goals[0].variable
        'npv'
    """

    def __init__(
        self,
        forest: Forest,
        schedules: Schedules,
        goals: Sequence[Goal] | None = None,
        *,
        constraints: Sequence[Constraint] = (),
        rules: Rules | None = None,
        classes: Mapping[str, Mapping[str, Any]] | None = None,
        zones: Sequence[Zone] = (),
        warm_start: Any = None,
        _members: dict[str, Array] | None = None,  # given if the schedules were made for the zones
    ) -> None:
        if not np.array_equal(forest.ids, schedules.unit_ids):
            raise InputError("These schedules are of other units. Make them from this forest.")
        self.forest = forest
        self.constraints, self.zones = list(constraints), list(zones)
        self.rules = rules or Rules()
        with collecting() as notices:
            self.members = members_of(forest, self.zones) if _members is None else _members
            refuse_selection_without_simulator(self.zones, schedules)
            if _members is None and isinstance(schedules.origin, Simulator):
                periods = schedules.horizon.periods
                locks = prescribed_by(warm_start, forest, periods, only_locked=True)
                wishes = wishes_of(self.zones, self.members, periods, locks)
                schedules = granting(forest, schedules, wishes)
            self.schedules = schedules
            self.classes = class_limits(schedules, _ranges(classes or {}))
            self.earlier: Earlier | None = None
            self.warm_start_path = None if warm_start is None else warm_start.path
            if warm_start is not None:
                self.earlier = match_earlier(warm_start.units, forest, schedules, warm_start.name)
            self.rows = self.allowed(self.earlier.unlocked if self.earlier else None)
            self.rows_before_thinning = self.offered_rows = self.rows
            self.assumed_rules: dict[str, float] = {}
            if not goals:
                self._assume_rules(warm_start.settings.get("rules", {}) if self.earlier else {})
            self.goals = list(goals or ()) or self._assume_goals()
            self._apply_thinning()
            self._build()
            if self.can_ease_thinning and self.constraints and is_out_of_reach(self.model):
                self._ease_thinning()
            elif "thin_when_due" in self.assumed_rules:
                note(f"{ASSUMED_THINNING} (thin_when_due; false turns it off).")
        self.notices = (*forest.notices, *schedules.notices, *notices)

    def __repr__(self) -> str:
        return (
            f"<Problem: {len(self.forest):,} units, {len(self.rows):,} schedules, "
            f"{len(self.goals)} goals, {len(self.constraints)} constraints>"
        )

    def _repr_html_(self) -> str:
        from forestgis.problem.view import problem_view

        title = (
            f"Problem of {len(self.forest):,} units, {len(self.rows):,} allowed schedules "
            f"and {self.schedules.horizon.periods} periods"
        )
        return problem_view(title, self.goals, self.constraints, self.rules, self.zones)

    @property
    def input_paths(self) -> list[Path]:
        tables = [self.forest.source, self.schedules.origin, *self.zones]
        given = [table.model_dump() for table in tables if table is not None]
        return paths_in({"tables": given, "warm_start": self.warm_start_path})

    def with_aims(self, goals: Sequence[Goal], constraints: Sequence[Constraint] = ()) -> "Problem":
        """The same forest, rules, zones and locks, with other goals and constraints.

        Args:
            goals: These replace all the goals.
            constraints: These replace all the constraints.

        Example:
            >>> import forestgis as fg
            >>> forest = fg.synthetic_forest(9)
            >>> goals = [fg.Goal(variable="npv", direction="max")]
            >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
            >>> problem.with_aims([fg.Goal(variable="carbon", direction="max")]).goals[0].variable
            'carbon'
        """
        other = copy.copy(self)
        other.goals, other.constraints = list(goals), list(constraints)
        if self.rules.thin_when_due:
            other.assumed_rules = {
                k: v for k, v in self.assumed_rules.items() if k != "thin_when_due"
            }
            other.goals += carried_over(self.goals, other.goals)
        with collecting() as notices:
            other._build()
        of_goals = (NO_GOALS, OLD_FOREST)
        kept = (notice for notice in self.notices if not notice.text.startswith(of_goals))
        other.notices = tuple(dict.fromkeys((*kept, *notices)))
        return other

    def suited_to(self, methods: Sequence[str]) -> "Problem":
        """Without the assumed width, if that alone would make one of the methods refuse it."""
        unable = [method for method in methods if method not in PATCH_METHODS]
        is_only_obstacle = self.model.patch_features == ["min_width"]
        if not (unable and is_only_obstacle and "min_width" in self.assumed_rules):
            return self
        other = copy.copy(self)
        other.rules = self.rules.model_copy(update={"min_width": 0})
        with quietly():
            other._apply_thinning()
            other._build()
        with collecting() as notices:
            note(no_width_for(unable[0]))
        kept = (notice for notice in self.notices if not notice.text.startswith(ASSUMED_WIDTH))
        other.notices = (*kept, *notices)
        return other

    def allowed(self, unlocked: Array | None = None) -> Array:
        """The schedules that zones, bars, size limits and these locks leave."""
        return allowed_rows(
            self.forest, self.schedules, self.zones, self.members, self.rules, unlocked
        )

    def amounts_with(self, rows: Array) -> Array:
        """The model's quantities with each unit on that row, whether it is allowed or not."""
        other = copy.copy(self)
        other.offered_rows, other.earlier = rows, None
        with quietly():
            other._build()
        return recount(other.model, np.arange(len(rows)))

    def _apply_thinning(self) -> None:
        if self.rules.thin_when_due:
            crowding = Crowding(self.forest, self.schedules, self.rows_before_thinning, self.rules)
            crowding.tell_of_unbound(any(goal.variable == OVERCROWDED for goal in self.goals))
            self.offered_rows = crowding.kept

    @property
    def can_ease_thinning(self) -> bool:
        """True if thin_when_due takes schedules away, and was merely assumed."""
        takes_some = len(self.offered_rows) < len(self.rows_before_thinning)
        return takes_some and "thin_when_due" in self.assumed_rules

    def with_thinning_as_goal(self) -> "Problem":
        other = copy.copy(self)
        with collecting() as notices:
            other._ease_thinning()
        kept = (notice for notice in self.notices if not notice.text.startswith(ASSUMED_THINNING))
        other.notices = (*kept, *notices)
        return other

    def _ease_thinning(self) -> None:
        self.rules = self.rules.model_copy(update={"thin_when_due": False})
        self.offered_rows = self.rows_before_thinning
        with quietly():
            crowding = Crowding(self.forest, self.schedules, self.rows_without_locks(), self.rules)
            self.goals = [goal for goal in self.goals if goal.variable != OVERCROWDED]
            self.goals += crowding.goals_for(crowding.avoidable > 0)
            self._build()
        if not is_out_of_reach(self.model):
            warn(
                "No plan was found that makes every due thinning within the constraints and "
                "rules. So thin_when_due was not assumed; a goal of few overcrowded hectares "
                "takes its place."
            )

    def _assume_rules(self, earlier_rules: Mapping[str, Any]) -> None:
        self.assumed_rules = Assumer(
            self.forest, self.schedules, self.rows, self.rules, self.earlier, earlier_rules
        ).assumed()
        if self.rules.thin_when_due is None and OVERCROWDED in self.schedules.values:
            self.assumed_rules["thin_when_due"] = True
        self.rules = self.rules.model_copy(update=self.assumed_rules)

    def rows_without_locks(self) -> Array:
        """Locks must not shift the goals, or the replanned utility could not be compared."""
        if self.earlier is None or self.earlier.unlocked is None:
            return self.rows_before_thinning
        return self.allowed()

    def _assume_goals(self) -> list[Goal]:
        forest, schedules, rows = self.forest, self.schedules, self.rows_without_locks()
        if not self.rules.thin_when_due:
            return default_goals(forest, schedules, rows, self.classes)
        crowding = Crowding(forest, schedules, rows, self.rules)
        goals = default_goals(forest, schedules, crowding.least_crowded, self.classes)
        return goals + crowding.goals_for(crowding.unbound)

    def spelt_out(self) -> list[Aim]:
        columns, names = list(self.schedules.values), class_names(self.schedules, self.classes)
        return spell_out(
            self.goals,
            self.constraints,
            self.schedules.horizon.periods,
            lambda variable: split(variable, columns, names),
            self.schedules.currency,
        )

    def _build(self) -> None:
        schedules, self.aims = self.schedules, self.spelt_out()
        kept = self._workable()
        self.rows = self.offered_rows if kept is None else self.offered_rows[kept]
        builder = Builder(
            self.forest,
            schedules,
            self.offered_rows,
            self.classes,
            self.members,
            self.rules,
            len(self.aims) + 1,
            kept,
        )
        for quantity, aim in enumerate(self.aims):
            add_sum(builder, quantity, aim.total)
        builder.add_up()
        add_rules(builder)
        self._question_lack_of_neighbours()
        self.attainable = builder.attainable()
        utilities = [
            weighted_utility(aim, least, most, lowest)
            for aim, (least, most), (lowest, _) in zip(
                self.aims, self.attainable, builder.ranges(), strict=False
            )
        ]
        limits = np.array([*(aim.limits for aim in self.aims), (-np.inf, 0)])
        self.model = builder.freeze([*utilities, Piecewise(np.zeros(1), np.zeros(1))], limits)
        self.start = self.earlier.choice(self.rows, self.model.starts) if self.earlier else None
        if self.rules.entry_cost:
            if not any(aim.total.variable in MONEY for aim in self.aims):
                warn("entry_cost steers the plan only through a goal on npv or net_income.")
            elif schedules.interest is None:
                note(f"Assumed {ASSUMED_INTEREST:.0%} interest for discounting entry costs.")

    def _workable(self) -> Array | None:
        """Only of a vast forest: elsewhere the rules' rows find this, and tell its cost."""
        rules, rows = self.rules, self.offered_rows
        if len(self.forest) < VAST_UNITS or not (rules.min_width or rules.min_treatment_unit_ha):
            return None
        starts = starts_of(np.bincount(self.schedules.unit[rows]))
        return workable_rows(self.forest, self.schedules.treatment.take(rows, 0), starts, rules)

    def _question_lack_of_neighbours(self) -> None:
        if self.forest.has_shapes or self.forest.has_given_borders:
            return
        variables = dict.fromkeys(aim.total.variable for aim in self.aims)
        spatial = [name for name in _NEIGHBOUR_RULES if getattr(self.rules, name)]
        spatial += [
            name
            for name in variables
            if name.endswith(("_border", "_edge")) and name not in self.schedules.values
        ]
        if spatial:
            warn(
                f"With no table of neighbours, each unit stands alone for {listed(spatial)}. "
                'Name one with borders = "…" under [input].'
            )


def _ranges(classes: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Range]]:
    return {
        name: {column: validated(Range, limit, f"class {name}") for column, limit in limits.items()}
        for name, limits in classes.items()
    }
