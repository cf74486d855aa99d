"""Planning units with their inventory and borders."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError
from forestgis.notices import Notice
from forestgis.read.crs import Plane
from forestgis.read.grid import Grid
from forestgis.settings.sources import Input, Units
from forestgis.units.borders import Borders, coverage_borders, with_gaps_bridged
from forestgis.units.coverage import dissolved

CELL_KINDS = ("square", "hex", "h3")
ONE_CLIMATE = 0.25  # degrees of latitude
NO_NEIGHBOURS = "no table of neighbours was given"


@dataclass(frozen=True)
class Parents:
    """The stand that each cell lies in."""

    ids: Array
    area_ha: Array
    of_unit: Array
    unclipped_area_ha: Array | None = None
    row_numbers: Array | None = None


@dataclass(frozen=True, eq=False, repr=False)
class PlanningUnits:
    """The fields and borders of a Forest, without the ways to turn it into other units."""

    units: gpd.GeoDataFrame
    ids: Array
    area_ha: Array
    inventory: pd.DataFrame
    shapes: Array  # in metres, meeting exactly; None for the rows of a table
    known_plane: Plane | None
    source: Input
    layout: Units
    unclipped_area_ha: Array  # before `boundary` cut them: what a stand's totals refer to
    id_columns: tuple[str, ...] = ()  # none where the rows were only numbered
    row_numbers: Array | None = None  # which earlier results may have as ids, in place of these
    columns: dict[str, str] = field(default_factory=dict)  # attribute → column of `units`
    known_borders: Borders | None = None
    has_given_borders: bool = False  # by the user, so that shapes cannot tell them
    parents: Parents | None = None
    made_from: Any = None  # the Forest as it was read, where these are other units
    grid: Grid | None = None  # of raster input
    explained_variance: float | None = None
    notices: tuple[Notice, ...] = ()
    year_of_data: int | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Forest: {len(self):,} units ({self.kind}), {self.area_ha.sum():,.1f} ha>"

    @property
    def kind(self) -> str:
        return self.layout.kind or "stands"

    @property
    def inventory_year(self) -> int | None:
        """The year that the trees are described for: as set, else as the data tells."""
        return self.source.inventory_year or self.year_of_data

    def climate_latitudes(self, latitudes: Array) -> Array:
        """One for a whole estate, so that no limit between regions runs through it. A district
        follows the source that it is part of."""
        if (district := self.source.district) and district.extent:
            one = district.latitude
        else:
            one = latitudes.mean() if np.ptp(latitudes) < ONE_CLIMATE else None
        return latitudes if one is None else np.full(len(latitudes), one)

    @property
    def has_shapes(self) -> bool:
        return self.known_plane is not None

    @property
    def plane(self) -> Plane:
        self.require_shapes("Measuring on a map", "")
        assert self.known_plane is not None
        return self.known_plane

    def require_shapes(self, what: str, remedy: str) -> None:
        if not self.has_shapes:
            raise InputError(
                f"{what} needs the shapes of the units, but {self.source.name} is a table "
                f"without geometry. {remedy}".strip()
            )

    @property
    def is_cells(self) -> bool:
        return self.kind in CELL_KINDS

    @property
    def has_row_numbers(self) -> bool:
        """True if the stands' ids, or those of the cells' parents, are not the user's own."""
        return self.grid is None and not self.id_columns

    @cached_property
    def neighbours(self) -> Borders:
        borders = self.known_borders
        if borders is None:
            borders = coverage_borders(self.shapes)
        if self.kind == "stands" and self.known_borders is None:
            # Cleaning closes only the gaps that stands enclose.
            tolerance = self.layout.border_tolerance
            borders = with_gaps_bridged(borders, self.solid_shapes, tolerance, any_contact=False)
        if distance := self.layout.neighbour_distance:
            borders = with_gaps_bridged(borders, self.solid_shapes, distance, any_contact=True)
        return borders

    @cached_property
    def solid_shapes(self) -> Array:
        """`shapes`, but a sliver that cleaning took away keeps its own outline."""
        lost = shapely.is_empty(self.shapes)
        shapes = self.shapes.copy()
        shapes[lost] = self.plane.to_metres(self.units.geometry.to_numpy()[lost])
        return shapes

    @cached_property
    def outline(self) -> shapely.Geometry:
        """The whole forest as one shape, in metres."""
        return dissolved(self.shapes, np.zeros(len(self), np.int64))[0]

    @property
    def borders(self) -> pd.DataFrame:
        """Each pair of neighbours once: `unit_a`, `unit_b` and `length_m`."""
        pairs = self.neighbours
        return pd.DataFrame(
            {"unit_a": self.ids[pairs.a], "unit_b": self.ids[pairs.b], "length_m": pairs.length}
        )

    @property
    def graph(self) -> Any:
        """The neighbours as a libpysal Graph over unit ids, weighted by border length."""
        return self.neighbours.to_graph(self.ids)

    def with_graph(self, graph: Any) -> Self:
        """This forest with the neighbours of a libpysal Graph, whose weights are metres."""
        borders = Borders.from_graph(graph, self.ids)
        said = tuple(notice for notice in self.notices if NO_NEIGHBOURS not in notice.text)
        source = self.source.model_copy(update={"borders": None, "borders_layer": None})
        return replace(
            self, known_borders=borders, has_given_borders=True, source=source, notices=said
        )


AnyUnits = TypeVar("AnyUnits", bound=PlanningUnits)


def with_geometry(values: pd.DataFrame, geometry: Array, plane: Plane) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(values, geometry=gpd.array.GeometryArray(geometry, crs=plane.crs))
