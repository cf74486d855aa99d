"""What holds across the districts' edges, and what does not, in words."""

import math

import numpy as np
import shapely

from forestgis.errors import counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.crs import Plane
from forestgis.region.edges import YOUNG, Edges
from forestgis.region.written import Written

_BAR = (
    "To bar the fellings that join a neighbour's young stand, plan again into another folder with "
    'a [[zone]] that has the path of this run\'s region.gpkg, layer = "edge_breaches" and '
    'allow = ["thinning"].'
)
_OF_PATCHES = ("_border", "_edge", "_core_area")
_SLIVER = 2.0  # metres; estates that were mapped apart overlap by about this much


def warn_of_overlaps(districts: list[Written], plane: Plane) -> None:
    """The districts of one source share no unit, but two files may hold the same land."""
    if all(district.settings.input.district for district in districts):
        return
    outlines = plane.to_metres(np.concatenate([np.asarray(d.outline) for d in districts]))
    one, other = shapely.STRtree(outlines).query(outlines, "intersects")
    one, other = one[one < other], other[one < other]
    common = shapely.intersection(outlines[one], outlines[other])
    is_wide = ~shapely.is_empty(shapely.buffer(common, -_SLIVER / 2))
    pairs = [
        f"{figure(shape.area / 1e4)} ha in {districts[a].name} and {districts[b].name}"
        for a, b, shape in zip(one[is_wide], other[is_wide], common[is_wide], strict=True)
    ]
    if pairs:
        warn(
            f"Some land is in two districts, so it is planned and counted twice: {listed(pairs)}. "
            "Remove it from one of them, or leave out a file that repeats another."
        )


def tell_edges(districts: list[Written], edges: Edges | None) -> list[str]:
    """Gives the notices, and returns those sentences that belong at the head of the report."""
    settings = [district.settings for district in districts]
    is_ruled = any(each.rules.limits_openings for each in settings)
    is_listed = len(settings) > 1 and any(s.input.district and s.input.borders for s in settings)
    has_shapes = any("geometry" in district.tables.forest for district in districts)
    lines = []
    if is_ruled and (is_listed or (edges is None and has_shapes)):
        which = "that the table of neighbours lists" if is_listed else "that may touch"
        lines.append(
            f"The opening rules were not checked between units of different districts {which}. "
            "Check those fellings by hand, or plan such districts as one."
        )
        warn(lines[-1])
    if edges is None or not edges.touching:
        return lines
    if len(edges.breaches):
        lines.append(_broken(edges))
        with_young = edges.breaches["treatment_units"].str.endswith(YOUNG)
        remedies = [_remedy(districts[0])] * (not with_young.all()) + [_BAR] * bool(
            with_young.any()
        )
        warn(" ".join([lines[-1], *remedies]))
    elif is_ruled:
        lines.append(
            "The opening rules were checked across the edges between districts "
            f"({len(edges.touching):,}), and hold there."
        )
        note(lines[-1])
    aims = [goal.variable for each in settings for goal in each.goals]
    aims += [limit.variable for each in settings for limit in each.constraints]
    counts = any(name.endswith(_OF_PATCHES) for name in aims)
    (warn if counts else note)(
        "A district's edge ends a treatment unit or a patch of old forest, as the forest's edge "
        "does. Borders across it are not counted, in the goals or in the totals."
    )
    return lines


def _broken(edges: Edges) -> str:
    rows = edges.breaches.sort_values("area_ha", ascending=False)
    counts = rows["rule"].value_counts().items()
    rules = " and ".join(f"{rule} in {counted(count, 'place')}" for rule, count in counts)
    cases = (
        f"{figure(row.area_ha)} ha in period {row.period} ({row.districts})"
        for row in rows.drop_duplicates(["period", "treatment_units"]).itertuples()
    )
    return (
        f"Where the fellings of two districts meet, the plan breaks {rules}: {listed(cases, 3)}. "
        "Layer 'edge_breaches' shows them."
    )


def _remedy(district: Written) -> str:
    """The two sides of an edge take turns, with time to green up in between."""
    horizon, rules = district.settings.horizon, district.settings.rules
    wait = max(math.ceil(rules.green_up_years / horizon.period_length), 1)
    periods = range(1, horizon.periods + 1)
    barred = [[p for p in periods if (p - 1) % (2 * wait) != turn] for turn in (0, wait)]
    zones = " ".join(
        f"Give side {side} values = [{side}], periods = {closed}."
        for side, closed in enumerate(barred, 1)
        if closed
    )
    return (
        "To make the two sides of each edge fell by turns, plan again into another folder with a "
        "[[zone]] for each side. Give both the path of this run's region.gpkg, layer = "
        f'"edge_strips", column = "side" and allow = ["thinning"]. {zones} The gap is then proven '
        "only among the plans that keep those turns."
    )
