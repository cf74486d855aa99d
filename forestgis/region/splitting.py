"""One large source as the settings of its districts, each of which can be planned by itself."""

import math
import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis import limits
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, quietly, warn
from forestgis.read.crs import plane_for
from forestgis.read.district_stands import planned_shapes
from forestgis.read.districts import NOWHERE, Divider, read_district_map
from forestgis.read.pieces import pieces_of
from forestgis.read.raster import Rasters
from forestgis.read.raster_layers import is_raster
from forestgis.read.unit_table import is_unit_table
from forestgis.region.split_notices import question_zones, say_what_differs
from forestgis.region.survey import BOX, Survey, survey_cells, survey_stands, survey_table
from forestgis.settings.base import validated
from forestgis.settings.district import District
from forestgis.settings.plan_file import PlanFile
from forestgis.text import plain
from forestgis.units.convert import cell_area_of
from forestgis.units.load import boundary_of

_NAME_COLUMNS = ("district", "districtname", "name", "nimi", "piiri", "namn", "distrikt", "revier")
_MAP_FILE = r"\.(gpkg|shp|zip|geojson|json|fgb|gdb|kml|gml|tab|parquet|sqlite)$|/|\\"
# Windows keeps the first names for devices, and the region's own files have the others.
_TAKEN = r"con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]|region(_.*)?|batch"
_LONGEST_NAME = 60
_MOST_DISTRICTS = 5_000


def districts_of(
    settings: PlanFile,
    by: str | Path | None = None,
    layer: str | None = None,
    name: str | None = None,
    crs: str | None = None,
    size: int | None = None,
) -> dict[str, PlanFile]:
    """By a name that is safe for a file.

    `by` is a column of the source, or a file of polygons with its `layer`, `crs` and the column
    that has their `name`. In its place, `size` makes tiles of about so many units.
    """
    source = settings.input
    _require_one_way(settings, by, size)
    way = {} if by is None else _way(settings, by, layer, name, crs)
    if is_unit_table(source):
        divider = _divider(settings, way or {"tile": (1, 1), "extent": (0, 0, 1, 1)})
        survey = survey_table(settings, divider)
    elif is_raster(source):
        rasters = Rasters(source, boundary_of(source))
        divider = _divider(settings, way or _tiles_of_cells(rasters, size or 1))
        survey = survey_cells(settings, divider, rasters)
    else:
        boundary = boundary_of(source)
        divider = _divider(settings, way or _tiles_of_stands(settings, boundary, size or 1))
        on_cells = cell_area_of(settings.units) is not None
        survey = survey_stands(settings, divider, boundary, on_cells)
    parts = _accounted_for(survey, divider)
    question_zones(settings, survey)
    say_what_differs(settings, survey)
    return {
        file: _settings_of(settings, divider.way, survey, district, number)
        for number, (file, district) in enumerate(file_names(list(parts.index)).items(), 1)
    }


def file_names(names: list[str]) -> dict[str, str]:
    """File name → name. They differ in more than case, and none begins the others' files."""
    found: dict[str, str] = {}
    used: set[str] = set()
    for name in names:
        stem = re.sub(r'[<>:"/\\|?*#%.\x00-\x1f\x7f]+', "_", name)
        stem = stem.encode()[:_LONGEST_NAME].decode(errors="ignore").strip(" _-~") or "district"
        stem = f"district_{stem}" if re.fullmatch(_TAKEN, stem, re.IGNORECASE) else stem
        options = (stem if n == 1 else f"{stem}-{n}" for n in range(1, len(names) + 2))
        stem = next(option for option in options if option.casefold() not in used)
        used.add(stem.casefold())
        found[stem] = name
    if changed := [f"'{name}' as {stem}" for stem, name in found.items() if stem != name]:
        note(f"To suit a file name, districts are written so: {listed(changed)}.")
    return found


def _require_one_way(settings: PlanFile, by: str | Path | None, size: int | None) -> None:
    if (by is None) == (size is None):
        raise InputError("Give either --districts or --district-size.")
    if size is not None and not 1 <= size <= limits.UNITS:
        raise InputError(f"--district-size must be from 1 to {limits.UNITS:,} units, not {size:,}.")
    if settings.input.district:
        raise InputError("The plan file is of one district. Remove [input.district] to split it.")
    if settings.has_models_units:
        raise InputError(
            f"The units of {settings.input.name} are the model's own, and cannot be split. Give "
            "the stands, as a layer or a table, with path under [input]."
        )


def _way(
    settings: PlanFile, by: str | Path, layer: str | None, name: str | None, crs: str | None
) -> dict[str, Any]:
    path = Path(by)
    is_map = path.is_file() or re.search(_MAP_FILE, str(by), re.IGNORECASE)
    if not (isinstance(by, Path) or is_map):
        if layer or name or crs:
            raise InputError(
                f"There is no file '{by}', so it was taken for a column. --district-layer, "
                "--district-name and --district-crs are for a file of polygons."
            )
        return {"column": str(by)}
    if name is None:
        columns = {plain(c): str(c) for c in read_district_map(path, layer, crs, settings.input)}
        name = next((columns[usual] for usual in _NAME_COLUMNS if usual in columns), None)
        how = f"named by '{name}'" if name else "numbered by their rows"
        note(f"{path.name}: the districts are {how}. --district-name chooses a column for that.")
    return {"path": path.absolute(), "layer": layer, "column": name, "crs": crs}


def _divider(settings: PlanFile, way: dict[str, Any]) -> Divider:
    district = validated(District, {"name": "any"} | way, "Districts")
    return Divider(settings.input.model_copy(update={"district": district}))


def _tiles_of_cells(rasters: Rasters, size: int) -> dict[str, Any]:
    """Of whole cells, and alike in size, so that no thin strip is left at the far sides."""
    grid, (height, width) = rasters.grid, rasters.grid.shape
    across, down = _tile_counts(width, height, size)
    t = grid.transform
    tile = (
        math.ceil(width / across) * math.hypot(t.a, t.d),
        math.ceil(height / down) * math.hypot(t.b, t.e),
    )
    return {"tile": tile, "extent": grid.bounds}


def _tiles_of_stands(
    settings: PlanFile, boundary: gpd.GeoSeries | None, size: int
) -> dict[str, Any]:
    boxes, stands, area = [], 0, 0.0
    with quietly():
        for piece in pieces_of(settings.input, boundary):
            areas = shapely.area(planned_shapes(piece, boundary))
            stands, area, crs = stands + (areas > 0).sum(), area + areas.sum(), piece.crs
            boxes.append(shapely.box(*piece.total_bounds))
        if not stands:
            raise InputError(f"{settings.input.name} has no polygons. Is it the right layer?")
        extent = shapely.total_bounds(boxes)
        plane, box = plane_for(crs, extent, settings.input.name), shapely.box(*extent)
    cell_area = cell_area_of(settings.units)
    each = cell_area * box.area / plane.to_metres(box).area if cell_area else area / stands
    sides = extent[2:] - extent[:2]
    return {
        "tile": tuple(sides / _tile_counts(sides[0], sides[1], each * size)),
        "extent": tuple(extent),
    }


def _tile_counts(width: float, height: float, tile_area: float) -> tuple[int, int]:
    count = width * height / tile_area
    across = int(np.clip(round(width / math.sqrt(tile_area)), 1, max(round(count), 1)))
    return across, max(round(count / across), 1)


def _accounted_for(survey: Survey, divider: Divider) -> pd.DataFrame:
    """The districts that hold anything, in order. The rest is told."""
    origin, way, noun = divider.source.name, divider.way, "cell" if survey.cells_above else "stand"
    parts = survey.parts.drop(index=NOWHERE, errors="ignore")
    where = way.path.name if way.path else f"column '{way.column}'"
    if parts.empty:
        check = "Check the coordinate systems of both." if way.path else "Choose another column."
        raise InputError(f"Nothing of {origin} is in any district of {where}. {check}")
    limits.refuse_above(
        _MOST_DISTRICTS, len(parts), f"{origin} would have {{}} districts", "Use larger ones."
    )
    limits.refuse_large_district(str(parts["units"].idxmax()), parts["units"].max())
    units, area = parts["units"], parts["area"].sum()
    note(
        f"{origin}: {counted(units.sum(), noun)} ({figure(area)} ha) in "
        f"{counted(len(parts), 'district')} of {units.min():,} to {units.max():,}."
    )
    if NOWHERE in survey.parts.index:
        lost = survey.parts.loc[NOWHERE]
        remedy = "Widen the polygons" if way.path else "Fill in the column"
        warn(
            f"{origin}: {counted(int(lost['units']), noun)} ({figure(lost['area'])} ha) in no "
            f"district of {where}, and so in no plan and no total. {remedy} to take them in."
        )
    if divider.contested:
        pairs = (
            f"{counted(n, noun)} to '{a}', not '{b}'" for (a, b), n in divider.contested.items()
        )
        warn(f"Districts overlap in {where}. The first in the layer was taken: {listed(pairs)}.")
    if way.path and len(empty := divider.polygons.index.unique().difference(parts.index)):
        warn(f"These districts of {where} hold no {noun}, and get no plan: {listed(empty)}.")
    return parts.loc[sorted(parts.index, key=_natural_order)]


def _natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _settings_of(
    settings: PlanFile, way: District, survey: Survey, name: str, number: int
) -> PlanFile:
    keys = way.model_dump() | survey.shared | {"name": name, "number": number}
    keys["cells_above"] = survey.cells_above.get(name)
    if survey.plane:
        keys["bounds"] = tuple(survey.parts.loc[name, BOX])
    values = settings.given()
    values["input"]["district"] = {key: value for key, value in keys.items() if value is not None}
    if title := settings.output.title:
        values["output"]["title"] = f"{title}, district {name}"
    return validated(PlanFile, values, f"District {name}")
