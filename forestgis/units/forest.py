"""The forest that users hold, and the ways to turn it into other units."""

from typing import Any, Literal

from forestgis.settings.base import validated
from forestgis.settings.sources import Units
from forestgis.units.convert import converted
from forestgis.units.planning_units import PlanningUnits

Attributes = Literal["centre", "area"]


class Forest(PlanningUnits):
    """Planning units with their inventory and borders. Get one from `read_stands` or
    `read_rasters`.

    `units` holds the user's own geometry and columns; `ids`, `area_ha` and the rows of
    `inventory` are in the same order. The other fields are internal. Units that were read from
    a table have no geometry, and `units` is then a plain DataFrame.
    """

    def to_squares(
        self, cell_area: float | None = None, attributes: Attributes = "centre"
    ) -> "Forest":
        """Squares of `cell_area` m², cut to the forest's outline."""
        return self._as(kind="square", cell_area=cell_area, attributes=attributes)

    def to_hexagons(self, cell_area: float = 721, attributes: Attributes = "centre") -> "Forest":
        """Regular hexagons of `cell_area` m², cut to the forest's outline."""
        return self._as(kind="hex", cell_area=cell_area, attributes=attributes)

    def to_h3(self, resolution: int = 11, attributes: Attributes = "centre") -> "Forest":
        """H3 cells with their true areas, cut to the forest's outline."""
        return self._as(kind="h3", h3_resolution=resolution, attributes=attributes)

    def to_segments(self, area_ha: float = 1.0) -> "Forest":
        """Small homogeneous stands of about `area_ha` on average; see `explained_variance`."""
        return self._as(kind="segments", segment_area_ha=area_ha)

    def _as(self, **keys: Any) -> "Forest":
        kept = self.layout.model_dump(include={"border_tolerance", "neighbour_distance"})
        return converted(self, validated(Units, kept | keys, "Units"))
