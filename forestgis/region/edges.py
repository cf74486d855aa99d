"""The opening rules where districts meet, measured on the written plans."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.groups import joined_groups
from forestgis.plan.measured import DISTANCE_TOLERANCE
from forestgis.problem.model import SIZE_TOLERANCE
from forestgis.problem.rules import left_open, still_open
from forestgis.read.crs import Plane
from forestgis.read.geometry import valid_polygons
from forestgis.region.written import Written
from forestgis.units.borders import NO_BORDERS, with_gaps_bridged
from forestgis.units.coverage import CELL_SNAP

_BREACH = {"period": "int32", "rule": "string", "districts": "string", "area_ha": "float64"}
_BREACH |= {"limit_ha": "float64", "treatment_units": "string", "shape": "object"}
YOUNG = ", with young stands that are still open"
_STRIP_MARGIN = 1.0  # metres; more than a zone gives way to a unit that only touches it


@dataclass(frozen=True)
class Edges:
    touching: list[tuple[str, str]]
    largest_ha: dict[int, float]  # by period, of the openings that cross an edge
    breaches: gpd.GeoDataFrame
    strips: gpd.GeoDataFrame


def edges_of(districts: list[Written], plane: Plane) -> Edges:
    outlines = plane.to_metres(np.concatenate([np.asarray(d.outline) for d in districts]))
    contact = _Contact.among(districts)
    one, other = shapely.STRtree(outlines).query(outlines, "dwithin", contact.reach)
    one, other = one[one < other], other[one < other]
    near = []
    for k in np.union1d(one, other):
        neighbours = outlines[np.append(one[other == k], other[one == k])]
        pieces = _openings_at_edge(districts[k], neighbours, contact.reach, plane)
        near.append(pieces.assign(district=k))
    breaches = []
    largest: dict[int, float] = {}
    for period, pieces in pd.concat(near).groupby("period") if near else ():
        for opening in _crossing(pieces, contact):
            largest[period] = max(largest.get(period, 0), opening["area_ha"].sum())
            breaches += _breaches(opening, districts)
    is_ruled = any(district.settings.rules.limits_openings for district in districts)
    pairs = list(zip(one, other, strict=True))
    names = [district.name for district in districts]
    strips = [
        (names[own], names[facing], side, _strip(outlines[own], outlines[facing], contact.reach))
        for a, b in (pairs if is_ruled else ())
        for side, own, facing in ((1, a, b), (2, b, a))
    ]
    kinds = {"district": "string", "neighbour": "string", "side": "int32", "shape": "object"}
    return Edges(
        [(names[a], names[b]) for a, b in pairs],
        largest,
        _layer(breaches, _BREACH, plane),
        _layer(strips, kinds, plane),
    )


@dataclass(frozen=True)
class _Contact:
    """What makes two openings one, in metres. Where districts differ, the strictest holds."""

    gap: float  # as narrow as a shared border
    distance: float

    @classmethod
    def among(cls, districts: list[Written]) -> "_Contact":
        settings = [district.settings for district in districts]
        gaps = [s.units.border_tolerance for s in settings if s.units.kind == "stands"]
        apart = [(s.rules.opening_distance or 0) - DISTANCE_TOLERANCE for s in settings]
        distance = max(*apart, *(s.units.neighbour_distance for s in settings))
        return cls(max([*gaps, 10 * CELL_SNAP]), distance)

    @property
    def reach(self) -> float:
        return max(self.gap, self.distance)

    def pairs(self, shapes: Array) -> tuple[Array, Array]:
        if self.distance > self.gap:
            one, other = shapely.STRtree(shapes).query(shapes, "dwithin", self.distance)
            return one, other
        borders = with_gaps_bridged(NO_BORDERS, shapes, self.gap, any_contact=False)
        return borders.a, borders.b


def _openings_at_edge(
    district: Written, neighbours: Array, reach: float, plane: Plane
) -> pd.DataFrame:
    """By period, the open land that is near a neighbour, or joined to such land."""
    pieces, is_open = _open_land(district)
    shapes = plane.to_metres(pieces.geometry.to_numpy())
    tree, found = shapely.STRtree(shapes), []
    # A neighbour's hull is quicker to measure from, and only lets a few more openings in.
    hulls = shapely.convex_hull(neighbours)
    at_edge = np.isin(np.arange(len(shapes)), tree.query(hulls, "dwithin", reach)[1])
    for period, open_now in enumerate(is_open.T, 1):
        kept = new = at_edge & open_now
        while new.any():
            reached = tree.query(shapes[new], "dwithin", reach)[1]
            new = np.isin(np.arange(len(shapes)), reached) & open_now & ~kept
            kept = kept | new
        rows = pd.DataFrame(pieces[["number", "area_ha"]][kept])
        found.append(rows.assign(period=period, shape=shapes[kept]))
    return pd.concat(found)


def _open_land(district: Written) -> tuple[gpd.GeoDataFrame, Array]:
    """The fellings, and the young stands, which have no `number`; and piece × period, if open."""
    horizon, rules = district.settings.horizon, district.settings.rules
    where = "treatment IN ('final_felling')"
    cuts = district.layer("treatment_units", where=where)
    felled = cuts["period"].to_numpy()[:, None] == np.arange(1, horizon.periods + 1)
    is_open = left_open(felled, horizon, rules)
    oldest = rules.green_up_years - horizon.period_length / 2
    if oldest <= 0 or "start_age" not in district.unit_columns:
        return cuts, is_open
    where = f"start_age < {oldest} AND productive > 0"
    young = district.layer("units", columns=["start_age", "productive", "area_ha"], where=where)
    already = still_open(young["start_age"].to_numpy(float), horizon, rules)
    return pd.concat([cuts, young], ignore_index=True), np.vstack([is_open, already])


def _crossing(pieces: pd.DataFrame, contact: _Contact) -> list[pd.DataFrame]:
    """The openings that lie in several districts, and hold a felling of the plan."""
    pairs = contact.pairs(pieces["shape"].to_numpy())
    labels, _ = joined_groups(np.ones(len(pieces), bool), *pairs)
    groups = pieces.groupby(labels)
    crosses = (groups["district"].nunique() > 1) & (groups["number"].count() > 0)
    return [groups.get_group(label) for label in crosses.index[crosses]]


def _breaches(opening: pd.DataFrame, districts: list[Written]) -> list[tuple[object, ...]]:
    within = [districts[k] for k in opening["district"].unique()]
    rules, area = [district.settings.rules for district in within], opening["area_ha"].sum()
    limit = min(rule.max_opening_ha or np.inf for rule in rules)
    broken = {"max_opening_ha": limit} if area > limit + SIZE_TOLERANCE else {}
    if any(rule.no_adjacent_fellings for rule in rules):
        broken["no_adjacent_fellings"] = np.nan
    cuts = opening.dropna(subset="number").itertuples()
    numbers = ", ".join(f"{districts[cut.district].name} no. {cut.number:.0f}" for cut in cuts)
    numbers += YOUNG * bool(opening["number"].isna().any())
    period, names = opening["period"].iloc[0], ", ".join(district.name for district in within)
    return [
        (period, rule, names, area, most, numbers, shapely.union_all(opening["shape"]))
        for rule, most in broken.items()
    ]


def _strip(own: shapely.Geometry, facing: shapely.Geometry, reach: float) -> shapely.Geometry:
    """The land of one district that is within reach of another."""
    width = 1.01 * reach + _STRIP_MARGIN  # a buffer's arcs fall a little short
    near = shapely.intersection(facing, shapely.buffer(shapely.convex_hull(own), width))
    return shapely.intersection(own, shapely.buffer(near, width))


def _layer(rows: list[Any], kinds: dict[str, str], plane: Plane) -> gpd.GeoDataFrame:
    table = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
    shapes = valid_polygons(plane.to_crs(table.pop("shape").to_numpy()))
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes, crs=plane.crs))
