"""The bars and spatial rules that a written or edited plan breaks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, figure, listed
from forestgis.groups import joined_groups
from forestgis.notices import quietly
from forestgis.plan.chosen import group_sums, treatment_groups
from forestgis.plan.measured import joined_within, narrow_cells
from forestgis.plan.tables import PlanTables
from forestgis.problem.allowed import forbidden_in
from forestgis.problem.earlier import places_of, treatments_of
from forestgis.problem.model import SIZE_TOLERANCE
from forestgis.problem.problem import Problem
from forestgis.problem.rules import left_open, still_open
from forestgis.read.ids import positions_in
from forestgis.read.stand_ids import stand_ids
from forestgis.read.unit_table import areas_in
from forestgis.read.yes_no import is_allowed, is_yes
from forestgis.schedules.table import FINAL_FELLING, NONE, SELECTION, TREATMENTS
from forestgis.schedules.treatments import meaning_of
from forestgis.settings.plan_file import PlanFile
from forestgis.settings.sources import Input
from forestgis.units.borders import Borders
from forestgis.units.coverage import CELL_SNAP
from forestgis.units.forest import Forest
from forestgis.units.given_borders import with_stored_borders
from forestgis.units.load import of_areas, of_frame
from forestgis.units.planning_units import CELL_KINDS
from forestgis.views import paragraph, table, view


@dataclass(frozen=True)
class Breach:
    """One thing that a plan breaks, as listed in `Check.breaches`.

    Attributes:
        rule: The name of the rule or limit.
        period: Its number from 1, or None where the breach concerns the whole horizon.
        unit_ids: The units that take part in it.
        message: A sentence that says what is wrong.
    """

    rule: str
    period: int | None
    unit_ids: list[object]
    message: str


@dataclass(frozen=True)
class Check:
    """The result of `check`, whose example shows its use.

    Attributes:
        breaches: A Breach for each fault.
        utility: That of the plan as it is now, or None if it could not be recounted.
    """

    breaches: list[Breach]
    utility: float | None

    @property
    def ok(self) -> bool:
        """True if the plan breaks nothing."""
        return not self.breaches

    def _repr_html_(self) -> str:
        rows = [(breach.rule, breach.period, breach.message) for breach in self.breaches]
        return view(
            "The plan breaks nothing that was checked" if self.ok else f"Breaches: {len(rows):,}",
            table(pd.DataFrame(rows, columns=["Rule", "Period", "What is wrong"], dtype=object)),
            paragraph("" if self.utility is None else f"Its utility is {self.utility:.4f}."),
        )


def broken_rules(plan: PlanTables, settings: PlanFile, problem: Problem | None) -> list[Breach]:
    """From the `units` layer: its shapes are measured, and its neighbours found, afresh, unless
    the areas or the neighbours were given.

    `problem`, if given, has those, and the zones and restrictions, as they are now.
    """
    units, rules = plan.units, settings.rules
    if problem is not None and "cuttable" in units:
        units = _as_barred_now(units, problem, plan.name)
    needed = ["cuttable", "productive", *(f"zone_{zone.name}" for zone in settings.zones)]
    if lacking := [name for name in needed if name not in units]:
        raise InputError(
            f"{plan.name}: layer 'units' has lost the columns {listed(lacking)}. Restore them."
        )
    with quietly():
        forest = _forest_of(plan, settings, problem)
    units = units[units["unit_id"].isin(forest.ids)]
    own = plan.treatment_units["treatment"].tolist() + list(
        settings.schedules.treatments.values() if settings.schedules else ()
    )
    names = tuple(dict.fromkeys([*TREATMENTS, *(meaning_of(name) or name for name in own)]))
    treatment = treatments_of(units, names, plan.name)
    found = list(_barred_cuttings(forest, units, treatment, names, settings))
    for period, column in enumerate(treatment.T if rules.min_treatment_unit_ha else (), 1):
        labels = treatment_groups(column, forest.neighbours)
        small = (
            group_sums(labels, forest.area_ha) < (rules.min_treatment_unit_ha or 0) - SIZE_TOLERANCE
        )
        text = f"a treatment unit of {{}} ha is below {rules.min_treatment_unit_ha:g} ha"
        found += _by_group("min_treatment_unit_ha", period, forest, labels, small, text)
    if rules.min_width and plan.has_shapes and settings.units.kind in CELL_KINDS:
        narrow = narrow_cells(forest, treatment, rules.min_width)
        text = f"{{}} ha of a treatment unit is narrower than {rules.min_width:g} m"
        for period, column in enumerate(np.where(narrow, treatment, NONE).T, 1):
            labels = treatment_groups(column, forest.neighbours)
            every = np.ones(labels.max() + 1, bool)
            found += _by_group("min_width", period, forest, labels, every, text)
    return found + list(_large_openings(forest, units, treatment, settings))


def _forest_of(plan: PlanTables, settings: PlanFile, problem: Problem | None) -> Forest:
    units, layout = plan.units, settings.units
    source = Input(path=plan.path or settings.input.path or "units", id="unit_id")
    if layout.kind not in (None, "stands"):  # cleaning as for stands would swallow edge slivers
        layout = layout.model_copy(update={"border_tolerance": 2 * CELL_SNAP})
    if plan.has_shapes:
        forest = of_frame(units[["unit_id", "geometry"]], source, layout, ())
    else:
        ids, _ = stand_ids(units, source)
        area, _ = areas_in(units, ids, source.model_copy(update={"area": "area_ha"}))
        layout = layout.model_copy(update={"neighbour_distance": 0})
        forest = of_areas(units, ids, area, source, layout)
    if problem is None:
        is_given = plan.run.get("given_borders")
        return with_stored_borders(forest, plan.borders, plan.name) if is_given else forest
    now = problem.forest
    if plan.has_shapes and now.has_shapes and not now.has_given_borders:
        return forest
    ids = units["unit_id"].to_numpy()[places_of(now, units, plan.name)]
    place, area, pairs = positions_in(forest.ids, ids), forest.area_ha.copy(), now.neighbours
    if not (plan.has_shapes and now.has_shapes):
        area[place] = now.area_ha
    borders = Borders.from_pairs(place[pairs.a], place[pairs.b], pairs.length)
    return replace(forest, area_ha=area, known_borders=borders)


def _as_barred_now(units: gpd.GeoDataFrame, problem: Problem, origin: str) -> gpd.GeoDataFrame:
    """With the zones of `problem`, and with its restrictions added to those in the layer."""
    forest, may_cut = problem.forest, problem.schedules.may_cut
    with quietly():
        place = places_of(forest, units, origin)
    columns = {"cuttable": is_allowed(units["cuttable"], origin).copy()}
    columns["cuttable"][place] &= forest.inventory["cuttable"].to_numpy()
    columns["cuttable"][place] &= True if may_cut is None else may_cut
    for name, member in problem.members.items():
        own = units.get(f"zone_{name}", pd.Series(False, units.index))
        columns[f"zone_{name}"] = is_yes(own, origin).copy()
        columns[f"zone_{name}"][place] = member
    return units.assign(**columns)


def _barred_cuttings(
    forest: Forest,
    units: pd.DataFrame,
    treatment: Array,
    names: tuple[str, ...],
    settings: PlanFile,
) -> Iterator[Breach]:
    bans = {
        "restriction": ~is_allowed(units["cuttable"], forest.source.name)[:, None]
        & (treatment != NONE)
    }
    for zone in settings.zones:
        if zone.allow is not None:
            known = (*names, SELECTION, *zone.allow)
            inside = is_yes(units[f"zone_{zone.name}"], forest.source.name)[:, None]
            bans[f"zone '{zone.name}'"] = inside & forbidden_in(zone, known, treatment)
    for rule, banned in bans.items():
        for period in np.flatnonzero(banned.any(axis=0)):
            ids = forest.ids[banned[:, period]].tolist()
            yield Breach(rule, int(period) + 1, ids, "this cutting is not allowed here")


def _large_openings(
    forest: Forest, units: pd.DataFrame, treatment: Array, settings: PlanFile
) -> Iterator[Breach]:
    rules, horizon, pairs = settings.rules, settings.horizon, forest.neighbours
    planned = left_open(treatment == FINAL_FELLING, horizon, rules)
    ages = units["start_age"].to_numpy(float) if "start_age" in units else np.nan
    productive = is_yes(units["productive"], forest.source.name)
    already = still_open(np.where(productive, ages, np.nan), horizon, rules)
    distance = (rules.opening_distance or 0) if forest.has_shapes else 0
    counting = f", counting those nearer than {distance:g} m as one" if distance else ""
    for index in range(horizon.periods if rules.limits_openings else 0):
        labels, _ = joined_groups(planned[:, index] | already[:, index], pairs.a, pairs.b)
        labels = joined_within(forest, labels, distance)
        is_joined = np.bincount(labels + 1)[1:] > 1
        has_felling = group_sums(labels, planned[:, index]) > 0
        if limit := rules.max_opening_ha:
            large = has_felling & (group_sums(labels, forest.area_ha) > limit + SIZE_TOLERANCE)
            large &= is_joined | (rules.oversize == "never")
            text = f"an opening of {{}} ha is above {limit:g} ha{counting}"
            yield from _by_group("max_opening_ha", index + 1, forest, labels, large, text)
        if rules.no_adjacent_fellings:
            joined = has_felling & is_joined
            text = f"neighbours are open together ({{}} ha){counting}"
            yield from _by_group("no_adjacent_fellings", index + 1, forest, labels, joined, text)


def _by_group(
    rule: str, period: int, forest: Forest, labels: Array, broken: Array, text: str
) -> list[Breach]:
    rows = pd.DataFrame({"id": forest.ids, "area": forest.area_ha, "label": labels})
    return [
        Breach(rule, period, group["id"].tolist(), text.format(figure(group["area"].sum())))
        for _, group in rows[np.append(broken, False)[labels]].groupby("label")
    ]
