"""Any forest as any kind of unit."""

import math
from dataclasses import replace

import numpy as np
import shapely

from forestgis import limits
from forestgis.arrays import Array
from forestgis.errors import InputError, figure
from forestgis.notices import collecting, note, warn
from forestgis.settings.sources import Units
from forestgis.units.h3_cells import h3_cells, resolution_for
from forestgis.units.lattice import HEXAGONS, SQUARES, Tiling, cells_over, hexagon_step, laid_out
from forestgis.units.planning_units import AnyUnits, PlanningUnits
from forestgis.units.segments import segmented
from forestgis.units.transfer import by_area, by_centre, rebuilt

_DEFAULT_CELL_AREA = {"square": 625.0, "hex": 721.0}  # m², as in Studies V and III
_SEGMENT_CELL_AREA = 256.0


def converted(forest: AnyUnits, layout: Units) -> AnyUnits:
    if layout.kind is None and (layout.cell_area or layout.h3_resolution is not None):
        kind = "square" if layout.h3_resolution is None else "h3"
        layout = layout.model_copy(update={"kind": kind})
    if layout.kind is None or _is_already(forest, layout):
        return forest
    forest.require_shapes(
        f"Making units of kind '{layout.kind}'", "Plan its rows as they are, or give polygons."
    )
    if forest.source.borders:
        raise InputError(
            f"{forest.source.borders.name} lists neighbours of the units as they were read, and "
            f"cannot hold for units of kind '{layout.kind}'. Remove borders under [input], or "
            "keep the units as they are."
        )
    if layout.kind == "stands":
        raise InputError(
            f"{forest.source.name} has cells, not stands. To gather them into small stands, use "
            "--units segments."
        )
    with collecting() as notices:
        if forest.has_given_borders:
            warn("The given neighbours do not hold for the new units, whose own were measured.")
        if layout.kind == "segments":
            result = _segments(forest, layout)
        elif layout.kind == "h3":
            result = _h3(forest, layout)
        else:
            result = _lattice(forest, layout)
    return replace(result, has_given_borders=False, notices=(*forest.notices, *notices))


def _is_already(forest: PlanningUnits, layout: Units) -> bool:
    if layout.kind != forest.kind or layout.kind not in ("stands", "square"):
        return False
    return (
        layout.kind == "stands"
        or layout.cell_area is None
        or math.isclose(layout.cell_area, forest.area_ha.max() * 1e4, rel_tol=1e-6)
    )


def cell_area_of(layout: Units) -> float | None:
    """The square metres of the cells that stands would be cut into, if any."""
    if layout.kind == "h3" or (layout.kind is None and layout.h3_resolution is not None):
        return resolution_for(layout)[1]
    usual = _SEGMENT_CELL_AREA if layout.kind == "segments" else None
    usual = _DEFAULT_CELL_AREA.get(str(layout.kind), usual)
    return None if layout.kind == "stands" else layout.cell_area or usual


def _refuse_too_many(forest: PlanningUnits, cell_area: float) -> None:
    least = math.ceil(forest.area_ha.sum() * 1e4 / limits.UNITS * 1.1)
    limits.refuse_above(
        limits.UNITS,
        forest.area_ha.sum() * 1e4 / cell_area,
        f"Cells of {figure(cell_area)} m² would cut {forest.source.name} into {{}} units",
        f"Use cells of at least {least:,} m². {limits.SPLIT_IT}",
    )


def _lattice(forest: AnyUnits, layout: Units) -> AnyUnits:
    area = layout.cell_area or _DEFAULT_CELL_AREA[str(layout.kind)]
    _refuse_too_many(forest, area)
    if layout.kind == "hex":
        tiling, step = HEXAGONS, hexagon_step(area)
    else:
        tiling, step = SQUARES, (math.sqrt(area), math.sqrt(area))
    row, column, cells = cells_over(_anchored(forest, tiling, step), tiling, step)
    laid = laid_out(tiling, row, column, cells, forest.outline)
    name = "hexagons" if layout.kind == "hex" else "squares"
    note(f"Units: {len(laid.kept):,} {name} of {figure(area)} m², cut at the forest's edge.")
    result = _filled(forest, layout, laid.shapes, cells[laid.kept])
    return replace(result, known_borders=laid.borders)


def _anchored(forest: PlanningUnits, tiling: Tiling, step: tuple[float, float]) -> shapely.Geometry:
    """The outline. Cells are laid from its north-west corner, so a district's gets a speck that
    puts that corner on the lattice of the whole source."""
    district = forest.source.district
    if district is None or district.corner is None:
        return forest.outline
    west, _, _, north = forest.outline.bounds
    repeat = 2 * np.multiply(step, tiling.stride) * (1, -1)
    x, y = district.corner + ((np.subtract((west, north), district.corner)) // repeat - 1) * repeat
    speck = shapely.box(x, y - step[1], x + step[0], y)
    return shapely.multipolygons([*shapely.get_parts(forest.outline), speck])


def _h3(forest: AnyUnits, layout: Units) -> AnyUnits:
    resolution, nominal_area = resolution_for(layout)
    _refuse_too_many(forest, nominal_area)
    ids, shapes, cells = h3_cells(forest.outline, forest.plane, resolution)
    note(
        f"Units: {len(ids):,} H3 cells of resolution {resolution}, here "
        f"{figure(shapely.area(cells).mean())} m² each, cut at the forest's edge."
    )
    return replace(_filled(forest, layout, shapes, cells), ids=ids)


def _filled(forest: AnyUnits, layout: Units, shapes: Array, whole_cells: Array) -> AnyUnits:
    if layout.attributes == "area":
        return rebuilt(forest, layout, shapes, by_area(forest, shapes))
    return rebuilt(forest, layout, shapes, by_centre(forest, shapes, shapely.centroid(whole_cells)))


def _segments(forest: AnyUnits, layout: Units) -> AnyUnits:
    if forest.kind in ("stands", "segments"):
        cell_area = layout.cell_area or _SEGMENT_CELL_AREA
        forest = _lattice(
            forest, layout.model_copy(update={"kind": "square", "cell_area": cell_area})
        )
    result = segmented(forest, layout)
    note(
        f"Units: {len(result):,} segments of {figure(float(np.mean(result.area_ha)))} ha "
        "on average. "
        f"They explain {result.explained_variance:.0%} of the variance of the cells' attributes."
    )
    return result
