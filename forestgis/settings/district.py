"""The setting that narrows a source to one of its districts."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from forestgis.settings.base import Count, Number, Positive, Table, Whole

Box = tuple[Number, Number, Number, Number]


class District(Table):
    """`[input.district]`: the part to plan, by a column, by a layer of polygons or by tiles.

    The keys from `bounds` on are found by `batch --districts`, which has seen the whole source.
    Coordinates are in the source's own system.
    """

    name: Annotated[str, Field(min_length=1)]
    column: str | None = None  # of the polygons, where there are any
    path: Path | None = None
    layer: str | None = None
    crs: str | None = None
    tile: tuple[Positive, Positive] | None = None  # counted from the north-west of `extent`

    bounds: Box | None = None  # nothing outside them is read
    extent: Box | None = None  # of the whole source
    number: Count = 1
    id: list[str] | None = None  # the columns that name the whole's stands; none for its rows
    cells_above: Annotated[Whole, Field(ge=0)] | None = None  # with data, in rows before `bounds`
    corner: tuple[Number, Number] | None = None  # metres: where the whole's new cells begin
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None  # if the whole has only one
    year: Annotated[Whole, Field(ge=1800, le=2200)] | None = None  # of the whole's tree data

    @field_validator("name", mode="before")
    @classmethod
    def _accept_a_number(cls, value: object) -> object:
        return str(value).removesuffix(".0") if type(value) in (int, float) else value

    @field_validator("crs", mode="before")
    @classmethod
    def _accept_a_bare_code(cls, value: object) -> object:
        return f"EPSG:{value}" if str(value).isdigit() else value

    @model_validator(mode="after")
    def _is_told_one_way(self) -> Self:
        if bool(self.tile) == bool(self.column or self.path):
            raise ValueError("give column, path (a layer of polygons) or tile")
        if self.tile and not self.extent:
            raise ValueError("tile needs extent, from whose north-west corner tiles are counted")
        if (self.layer or self.crs) and not self.path:
            raise ValueError("layer and crs need path, the layer of polygons")
        return self
