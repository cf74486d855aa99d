"""Reading a forest."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import pandas as pd

from forestgis.pipeline import Stopwatch, forest_of
from forestgis.settings.base import validated
from forestgis.settings.keywords import File, Keywords, given, keys_of
from forestgis.settings.plan_file import PlanFile
from forestgis.settings.recognition import simulator_of
from forestgis.settings.sources import Input, Units
from forestgis.units.forest import Forest
from forestgis.units.load import load_forest


@keys_of(Input, Units)
def read_stands(
    source: File | pd.DataFrame,
    *,
    layer: str | None = None,
    id: str | Sequence[str] | None = None,
    area: str | None = None,
    borders: File | pd.DataFrame | None = None,
    borders_layer: str | None = None,
    join: File | None = None,
    join_on: str | Sequence[str] | Mapping[str, str] | None = None,
    join_layer: str | None = None,
    crs: str | int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    columns: Mapping[str, str] | None = None,
    values: dict[str, dict[Any, Any]] | None = None,
    bands: Mapping[str, int] | None = None,
    scale: Mapping[str, float] | None = None,
    totals: bool = False,
    boundary: File | None = None,
    boundary_layer: str | None = None,
    district: dict[str, Any] | None = None,
    temperature_sum: float | None = None,
    default_species: Literal["pine", "spruce", "birch"] = "pine",
    default_site: int = 4,
    cut_restricted: bool = False,
    cut_unproductive: bool = False,
    cut_unlisted: bool = False,
    inventory_year: int | None = None,
    border_tolerance: float = 0.5,
    neighbour_distance: float = 0.0,
    path: File | None = None,
    rasters: Mapping[str, File] | None = None,
) -> Forest:
    """Read stands and their inventory. The keywords are the keys of `[input]` in a plan file.

    Args:
        source: A map layer, a Forest Centre file, a table of areas, or a (Geo)DataFrame. An FVS
            database gives its stands, and a Woodstock model its strata, without geometry.
        layer: The layer or sheet, if the file has several.
        id: The column of ids, or several columns that make an id together.
        area: The column of hectares, for units without geometry.
        borders: A table of neighbours: two ids and, optionally, their border's length in metres.
        borders_layer: The sheet or layer of `borders`.
        join: A stand register in a table of its own, whose columns are added to the units.
        join_on: The columns that match the register's rows to the units.
        join_layer: The sheet or layer of `join`.
        crs: The coordinate system, such as "EPSG:3067", if the data lacks it or has it wrong.
        encoding: That of the file's text, such as "cp1252", if it is not found.
        decimal: The decimal mark of numbers that are written as text, if it is not found.
        columns: Your column for each attribute that is not recognised, as in {"age": "IKA"}.
        values: Your codes in our terms, as in {"species": {"oak": "birch"}}.
        bands: The band of each attribute in a multiband raster, counted from 1.
        scale: A factor for each attribute that is in other units, as in {"height": 0.1} for dm.
        totals: True if volumes are those of whole stands, in m³, and not per hectare.
        boundary: A map file of polygons; only the land inside them is planned.
        boundary_layer: The layer of `boundary`.
        district: The keys of `[input.district]`, to read only one district.
        temperature_sum: In degree days. By default it comes from a column, or from the position.
        default_species: The species of units for which the data names none.
        default_site: The site class of units that have none, from 1 (herb-rich) to 6 (barren).
        cut_restricted: True allows cutting where the data tells of a restriction or a valuable
            habitat.
        cut_unproductive: True allows cutting on poorly productive land.
        cut_unlisted: True allows cutting in stands that the joined register does not list.
        inventory_year: The calendar year that the data describes.
        border_tolerance: Gaps and overlaps up to this many metres wide still count as a border.
        neighbour_distance: Units within this many metres of each other are neighbours too.
        path: The plan file's name for `source`, which it replaces.
        rasters: The plan file's name for a `source` with a file for each attribute.

    Example:
        >>> import forestgis as fg
        >>> fg.read_stands(fg.sample_path("stands.gpkg"), temperature_sum=1200)
        <Forest: 143 units (stands), 258.0 ha>
    """
    options, layout = given(Input, locals()), given(Units, locals())
    if isinstance(source, pd.DataFrame):
        name = "GeoDataFrame" if isinstance(source, gpd.GeoDataFrame) else "DataFrame"
        return _read({"path": name} | options, layout, source)
    if isinstance(source, str | PathLike) and (model := simulator_of(Path(source))):
        tables = {model: {"path": source}, "input": options, "units": layout}
        return forest_of(validated(PlanFile, tables, "Input"), Stopwatch())
    return _read({"path": source} | options, layout)


@keys_of(Input, Units)
def read_rasters(
    source: File | Mapping[str, File],
    *,
    layer: str | None = None,
    id: str | Sequence[str] | None = None,
    area: str | None = None,
    borders: File | pd.DataFrame | None = None,
    borders_layer: str | None = None,
    join: File | None = None,
    join_on: str | Sequence[str] | Mapping[str, str] | None = None,
    join_layer: str | None = None,
    crs: str | int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    columns: Mapping[str, str] | None = None,
    values: dict[str, dict[Any, Any]] | None = None,
    bands: Mapping[str, int] | None = None,
    scale: Mapping[str, float] | None = None,
    totals: bool = False,
    boundary: File | None = None,
    boundary_layer: str | None = None,
    district: dict[str, Any] | None = None,
    temperature_sum: float | None = None,
    default_species: Literal["pine", "spruce", "birch"] = "pine",
    default_site: int = 4,
    cut_restricted: bool = False,
    cut_unproductive: bool = False,
    cut_unlisted: bool = False,
    inventory_year: int | None = None,
    border_tolerance: float = 0.5,
    neighbour_distance: float = 0.0,
    path: File | None = None,
    rasters: Mapping[str, File] | None = None,
) -> Forest:
    """Read raster layers as a forest of cells. The keywords are those of `read_stands`.

    Args:
        source: A folder of rasters, a multiband file, or a file for each attribute, as in {"age":
            "age.tif"}.
        bands: The band of each attribute in a multiband file, counted from 1.
        scale: A factor for each attribute that is in other units, as in {"height": 0.1} for dm.
        boundary: A map file of polygons; only the cells inside them are planned.
        layer, id, area, borders, borders_layer, join, join_on, join_layer, crs, encoding, decimal,
            columns, values, totals, boundary_layer, district, temperature_sum, default_species,
            default_site, cut_restricted, cut_unproductive, cut_unlisted, inventory_year,
            border_tolerance, neighbour_distance, path, rasters: See `read_stands`.

    Example:
        >>> import forestgis as fg
        >>> fg.read_rasters(fg.sample_path("rasters"), temperature_sum=1200).kind
        'square'
    """
    where: Keywords = {"rasters" if isinstance(source, Mapping) else "path": source}
    return _read(where | given(Input, locals()), given(Units, locals()))


def _read(options: Keywords, layout: Keywords, frame: pd.DataFrame | None = None) -> Forest:
    borders = options.pop("borders") if isinstance(options.get("borders"), pd.DataFrame) else None
    source = validated(Input, options, "Input")
    return load_forest(source, validated(Units, layout, "Units"), frame=frame, borders=borders)
