"""The forest that users hold, and the ways to turn it into other units."""

from typing import Any, Literal

from forestgis.settings.base import validated
from forestgis.settings.sources import Units
from forestgis.units.convert import converted
from forestgis.units.planning_units import PlanningUnits
from forestgis.views import forest_view

Attributes = Literal["centre", "area"]


class Forest(PlanningUnits):
    """Planning units with their inventory and borders.

    Get one from `read_stands`, `read_rasters` or `synthetic_forest`. `len` counts the units.

    Attributes:
        units: Your own geometry and columns, a row for each unit. It is a plain DataFrame where
            the units were read from a table without geometry.
        ids: The id of each unit, in the same order.
        area_ha: The area of each unit in hectares.
        inventory: The columns that were recognised, such as `age` (years) and `volume` (m³/ha).
        kind: "stands", "square", "hex", "h3" or "segments".
        has_shapes: False if the units have no geometry.
        borders: Each pair of neighbours once: `unit_a`, `unit_b` and `length_m`.
        graph: The same as a libpysal Graph, whose weights are metres. `with_graph(graph)` gives
            the forest with other neighbours, which the rules and `check` then use.
        explained_variance: For segments, the share (0–1) of the cells' variance that they keep.
            The other fields are internal.

    Example:
        >>> import forestgis as fg
        >>> fg.synthetic_forest(4)
        <Forest: 4 units (square), 4.0 ha>
        >>> forest = fg.synthetic_forest(4)
        >>> len(forest.with_graph(forest.graph).borders)
        4
    """

    def _repr_html_(self) -> str:
        shapes = self.shapes if self.has_shapes else None
        return forest_view(self.kind, self.area_ha, self.inventory, shapes)

    def to_squares(
        self, cell_area: float | None = None, attributes: Attributes = "centre"
    ) -> "Forest":
        """The same forest as square cells, cut to its outline.

        Args:
            cell_area: The area of a cell in m². By default it is 625, or that of a raster's cells.
            attributes: "centre" gives a cell the inventory at its centre, and "area" a mean that is
                weighted by area.

        Example:
            >>> import forestgis as fg
            >>> fg.synthetic_forest(4).to_squares(2500)
            <Forest: 16 units (square), 4.0 ha>
        """
        return self._as(kind="square", cell_area=cell_area, attributes=attributes)

    def to_hexagons(self, cell_area: float = 721, attributes: Attributes = "centre") -> "Forest":
        """The same forest as regular hexagons, cut to its outline.

        Args:
            cell_area: The area of a hexagon in m².
            attributes: "centre" gives a cell the inventory at its centre, and "area" a mean that is
                weighted by area.

        Example:
            >>> import forestgis as fg
            >>> fg.synthetic_forest(4).to_hexagons(2000).kind
            'hex'
        """
        return self._as(kind="hex", cell_area=cell_area, attributes=attributes)

    def to_h3(self, resolution: int = 11, attributes: Attributes = "centre") -> "Forest":
        """The same forest as H3 cells with their true areas, cut to its outline.

        Args:
            resolution: H3's level, from 0 to 15. A cell of level 11 has about 2,000 m².
            attributes: "centre" gives a cell the inventory at its centre, and "area" a mean that is
                weighted by area.

        Example:
            >>> import forestgis as fg
            >>> fg.synthetic_forest(4).to_h3(11).kind
            'h3'
        """
        return self._as(kind="h3", h3_resolution=resolution, attributes=attributes)

    def to_segments(self, area_ha: float = 1.0) -> "Forest":
        """The same forest as small stands, made by merging neighbouring cells that are alike.

        Args:
            area_ha: The mean area of a segment in hectares.

        Example:
            >>> import forestgis as fg
            >>> fg.synthetic_forest(16).to_segments(area_ha=4)
            <Forest: 4 units (segments), 16.0 ha>
        """
        return self._as(kind="segments", segment_area_ha=area_ha)

    def _as(self, **keys: Any) -> "Forest":
        kept = self.layout.model_dump(include={"border_tolerance", "neighbour_distance"})
        return converted(self, validated(Units, kept | keys, "Units"))
