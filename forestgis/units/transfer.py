"""Carry the inventory from one set of units to another."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.columns import AMOUNTS, CLASSES, SPECIES, STOREYS, measure_of
from forestgis.read.land_use import attribute, protected_land
from forestgis.read.storeys import has_storey, in_main_storey
from forestgis.settings.sources import Units
from forestgis.units.overlap import overlaps
from forestgis.units.planning_units import AnyUnits, Parents, PlanningUnits, with_geometry

_IDS_APART = 10_000_000  # between districts: more than one can have units
_DECIDING = ("forested", "productive", "cuttable")
_MARKS = ("restriction", "valuable_habitat", "protected", "unlisted", "may_cut")


@dataclass(frozen=True)
class Shares:
    """How many square metres of each new unit come from each old one."""

    new: Array
    old: Array
    area: Array


def by_centre(forest: PlanningUnits, shapes: Array, centres: Array) -> Shares:
    """The old unit under each centre, or under the part that is left of a cut cell."""
    tree = shapely.STRtree(forest.shapes)
    old = np.full(len(shapes), -1)
    found, under = tree.query(centres, "intersects")
    old[found[::-1]] = under[::-1]
    outside = np.flatnonzero(old < 0)
    found, under = tree.query_nearest(shapely.point_on_surface(shapes[outside]), all_matches=False)
    old[outside[found]] = under
    return Shares(np.arange(len(shapes)), old, shapely.area(shapes))


def by_area(forest: PlanningUnits, shapes: Array) -> Shares:
    new, old = shapely.STRtree(forest.shapes).query(shapes, "intersects")
    area = shapely.area(shapes)[new]
    shared = np.bincount(new)[new] > 1
    area[shared] = shapely.area(
        shapely.intersection(shapes[new[shared]], forest.shapes[old[shared]])
    )
    return Shares(new, old, np.maximum(area, 1e-12))


def rebuilt(forest: AnyUnits, layout: Units, shapes: Array, shares: Shares) -> AnyUnits:
    """New units with `shapes`. Columns of unknown meaning come from the largest old unit."""
    largest = _most_common(shares, shares.old).astype(np.int64)
    inventory = forest.inventory.iloc[largest].reset_index(drop=True)
    values = pd.DataFrame(forest.units.drop(columns=forest.units.geometry.name))
    values = values.iloc[largest].reset_index(drop=True)
    area_ha = shapely.area(shapes) / 1e4
    if len(shares.new) > len(shapes):
        for name in inventory.columns.difference(_MARKS):
            inventory[name] = _mixed(forest.inventory, name, shares)
    _keep_barred(forest, shapes, inventory)
    for name, column in forest.columns.items():
        if name not in inventory:
            continue
        if name in CLASSES:
            values[column] = _as_written(forest, name, attribute(inventory, name), largest)
        elif forest.source.totals and measure_of(name) == "volume":
            values[column] = (inventory[name] * area_ha).round(3)
        elif len(shares.new) > len(shapes) and _is_as_given(forest, name):
            values[column] = inventory[name].round(3)
    parents, district = forest.parents, forest.source.district
    if forest.kind == "stands":
        stands = np.arange(len(forest))
        parents = Parents(
            forest.ids, forest.area_ha, stands, forest.unclipped_area_ha, forest.row_numbers
        )
        _report_lost_stands(forest, shares)
    if parents is not None:
        parents = replace(parents, of_unit=parents.of_unit[largest])
        values["parent_stand"] = parents.ids[parents.of_unit]
    return replace(
        forest,
        units=with_geometry(values, forest.plane.to_crs(shapes), forest.plane),
        ids=np.arange(1, len(shapes) + 1) + (district.number * _IDS_APART if district else 0),
        area_ha=area_ha,
        unclipped_area_ha=area_ha,
        inventory=inventory,
        shapes=shapes,
        layout=layout,
        known_borders=None,
        row_numbers=None,
        parents=parents,
        made_from=forest.made_from or forest,
    )


def _as_written(forest: PlanningUnits, name: str, codes: Array, largest: Array) -> pd.Series:
    """The user's own word or code for each class, also where it is not the largest old unit's."""
    old = attribute(forest.inventory, name)
    known, first = np.unique(old, return_index=True)
    example = first[np.searchsorted(known, codes)]
    rows = np.where(np.isnan(codes) | (codes == old[largest]), largest, example)
    return forest.units[forest.columns[name]].iloc[rows].reset_index(drop=True)


def _is_as_given(forest: PlanningUnits, name: str) -> bool:
    """False where the user's column is in another unit, so that our values do not belong in it."""
    given = pd.to_numeric(forest.units[forest.columns[name]], errors="coerce").astype(float)
    return not (np.abs(given.to_numpy() - attribute(forest.inventory, name)) > 1e-3).any()


def _mixed(inventory: pd.DataFrame, name: str, shares: Shares) -> Array:
    values = attribute(inventory, name)[shares.old]
    if name in _DECIDING:
        return _most_common(shares, values) > 0
    if name in CLASSES:
        return _most_common(shares, values)
    weight = shares.area
    measure, _, species = name.rpartition("_")
    if (storey := name.partition("_")[0]) in STOREYS:
        present = has_storey(inventory, storey)[shares.old]
        if measure_of(name) in AMOUNTS:  # land without the storey has none of it
            reached = np.bincount(shares.new, values > 0)[shares.new] > 0
            values = np.where(reached & ~present, 0, values)
        else:
            stock = np.nan_to_num(attribute(inventory, f"{storey}_volume")[shares.old])
            weight = weight * (stock + 1) * present
    elif name == "dead_wood":  # so that the measured cubic metres stay the same
        reached = np.bincount(shares.new, ~np.isnan(values))[shares.new] > 0
        values = np.where(reached, np.nan_to_num(values), values)
    elif species in SPECIES and measure in AMOUNTS:
        # Where other species are listed, a species that is not has none.
        siblings = [f"{measure}_{other}" for other in SPECIES if f"{measure}_{other}" in inventory]
        any_listed = inventory[siblings].notna().any(axis=1).to_numpy()[shares.old]
        values = np.where(any_listed, np.nan_to_num(values), values)
    elif (measure if species in SPECIES else name) in ("diameter", "height") or species in SPECIES:
        stock = (
            attribute(inventory, f"volume_{species}")
            if species in SPECIES
            else in_main_storey(inventory, "volume")
        )
        weight = weight * (np.nan_to_num(stock[shares.old]) + 1)
    weight = np.where(np.isnan(values), 0, weight)
    total = np.bincount(shares.new, weight)
    summed = np.bincount(shares.new, np.nan_to_num(values) * weight)
    return summed / np.where(total > 0, total, np.nan)


def _most_common(shares: Shares, values: Array) -> Array:
    """The value with the most area in each new unit."""
    rows = pd.DataFrame({"new": shares.new, "value": values, "area": shares.area})
    areas = rows.groupby(["new", "value"], as_index=False)["area"].sum()
    winners = areas.sort_values("area", kind="stable").drop_duplicates("new", keep="last")
    return winners.set_index("new")["value"].reindex(range(shares.new.max() + 1)).to_numpy()


def _report_lost_stands(forest: PlanningUnits, shares: Shares) -> None:
    lost = ~np.isin(np.arange(len(forest)), shares.old)
    if lost.any():
        warn(
            f"{counted(lost.sum(), 'stand')} ({figure(forest.area_ha[lost].sum())} ha) had no cell "
            f"centre, and took a neighbour's attributes: {listed(forest.ids[lost])}. "
            "Smaller cells, "
            'or attributes = "area" under [units], would count them in.'
        )


def _keep_barred(forest: PlanningUnits, shapes: Array, inventory: pd.DataFrame) -> None:
    """A bar holds for the whole stand, also where a cell's centre lies outside it."""
    if forest.kind == "stands" or forest.parents is not None:
        barred = ~forest.inventory["cuttable"].to_numpy()
    else:  # a raster's scattered cells of poor land are not stands, and protect nothing
        barred = protected_land(forest.inventory, forest.source)
    new, old = overlaps(forest, barred, shapes)
    reached = np.isin(np.arange(len(shapes)), new)
    if extra := int((reached & inventory["cuttable"]).sum()):
        note(f"Not cut either: {counted(extra, 'cell')} lying partly on land that may not be cut.")
    inventory["cuttable"] &= ~reached
    for name in inventory.columns.intersection(_MARKS):
        marks = attribute(inventory, name).copy()
        (np.fmin if name == "may_cut" else np.fmax).at(
            marks, new, attribute(forest.inventory, name)[old]
        )
        inventory[name] = marks
