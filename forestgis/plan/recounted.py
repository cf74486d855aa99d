"""Recount a written or edited plan: its constraints, its due thinnings and its utility."""

import copy
from collections.abc import Iterator

import numpy as np
import pandas as pd

from forestgis.arrays import Array, starts_of
from forestgis.errors import counted
from forestgis.notices import note, quietly
from forestgis.plan.check import Breach, Check
from forestgis.plan.tables import PlanTables
from forestgis.plan.written_amounts import written_amounts
from forestgis.problem.earlier import describe_options, match_earlier, places_of, treatments_of
from forestgis.problem.prescribed import is_of_older_simulator, is_prescribed, written_treatments
from forestgis.problem.problem import Problem
from forestgis.problem.thinning import OVERCROWDED, Crowding, overcrowded_periods
from forestgis.problem.wishing import granting, prescribed_by, wishes_of
from forestgis.read.yes_no import is_yes
from forestgis.schedules.table import TREATMENTS
from forestgis.settings.aims import Goal, Rules
from forestgis.settings.simulator import Simulator
from forestgis.solvers.diagnosis import missed


def recounted(plan: PlanTables, problem: Problem) -> Check:
    """With each unit on the schedule that has its treatments."""
    forest, model = problem.forest, problem.model
    is_simulated = isinstance(problem.schedules.origin, Simulator)
    if is_simulated:
        periods = problem.schedules.horizon.periods
        problem = _offering(problem, prescribed_by(plan, forest, periods, only_locked=False))
    schedules = problem.schedules
    earlier = match_earlier(plan.units.assign(locked=False), forest, schedules, plan.name)
    if earlier.inexact.any():
        message = describe_options(forest, schedules, earlier.inexact)
        return Check(
            [Breach("schedules", None, forest.ids[earlier.inexact].tolist(), message)], None
        )
    with quietly():
        allowed = problem.allowed(np.ones(len(schedules), bool))
        units = plan.units.iloc[places_of(forest, plan.units, plan.name)]
    rows = allowed[earlier.choice(allowed, starts_of(np.bincount(schedules.unit[allowed])))]
    if (earlier.likeness[rows] <= -1).any():
        return Check([], None)  # a barred cutting, which `broken_rules` names
    amounts = problem.amounts_with(rows)
    utility = model.utility(amounts)
    if is_simulated and is_of_older_simulator(plan):
        amounts, utility = _as_made(plan, units, problem, amounts)
    breaches = [
        Breach(
            "constraint",
            int(aim.period) if aim.period.isdigit() else None,
            [],
            missed(aim, amount, "is"),
        )
        for aim, amount, miss in zip(problem.aims, amounts, model.misses(amounts), strict=False)
        if miss
    ]
    return Check([*_left_overcrowded(plan, units, problem, rows, allowed), *breaches], utility)


def _offering(problem: Problem, prescribed: Array | None) -> Problem:
    """With schedules that have these treatments. Its model still stands for the aims and limits."""
    if prescribed is None:
        return problem
    periods, other = problem.schedules.horizon.periods, copy.copy(problem)
    wishes = wishes_of(problem.zones, problem.members, periods, prescribed)
    with quietly():
        other.schedules = granting(problem.forest, problem.schedules, wishes, is_zoned=True)
    return other


def _as_made(
    plan: PlanTables, units: pd.DataFrame, problem: Problem, amounts: Array
) -> tuple[Array, float]:
    """The plan's own figures, moved by what today's simulator makes of the edits since."""
    now = treatments_of(units, TREATMENTS, plan.name)
    then = written_treatments(units, now, problem.schedules.horizon.period_length)
    edited, before = (now != then).any(axis=1), amounts
    if edited.any():
        original = _offering(problem, then.astype(np.int8))
        columns = {
            f"treatment_{k}": np.array(TREATMENTS)[codes] for k, codes in enumerate(then.T, 1)
        }
        schedules, unedited = original.schedules, units.assign(locked=False, **columns)
        with quietly():
            matched = match_earlier(unedited, problem.forest, schedules, plan.name)
        before = original.amounts_with(matched.choice(np.arange(len(schedules)), schedules.starts))
    moved = f", moved by what today's gives for {counted(edited.sum(), 'edited unit')}"
    note(
        f"{plan.name} was made with an earlier version of the simulator, so it is judged by the "
        f"figures that it was made with{moved if edited.any() else ''}. Plan again to get today's."
    )
    written, model = written_amounts(plan, problem, before), problem.model
    if problem.goals != [Goal(**goal) for goal in plan.settings.get("goal", ())]:
        return written + (amounts - before), model.utility(amounts)
    # A goal with a direction is scaled to what today's schedules can give.
    is_scaled = [bool(getattr(aim.source, "direction", None)) for aim in problem.aims]
    base = np.where([*is_scaled, True], before, written)
    change = model.utility(base + (amounts - before)) - model.utility(base)
    return written + (amounts - before), plan.utility + change


def _left_overcrowded(
    plan: PlanTables, units: pd.DataFrame, problem: Problem, rows: Array, allowed: Array
) -> Iterator[Breach]:
    """A plan that was made without the rule is not judged by it."""
    rules, schedules = Rules(**plan.settings.get("rules", {})), problem.schedules
    if not (rules.thin_when_due and problem.rules.thin_when_due):
        return
    offered = allowed[~is_prescribed(schedules)[allowed]]
    crowding = Crowding(problem.forest, schedules, offered, rules)
    broken = (overcrowded_periods(schedules, rows) > crowding.fewest) & crowding.is_bound
    if "locked" in units:
        broken &= ~is_yes(units["locked"], plan.name)
    first = (schedules.values[OVERCROWDED][rows] > 0).argmax(axis=1)
    for period in np.unique(first[broken]).tolist():
        ids = problem.forest.ids[broken & (first == period)].tolist()
        message = "a due thinning is left undone. Thin the unit, or lock it as it is"
        yield Breach("thin_when_due", period + 1, ids, message)
