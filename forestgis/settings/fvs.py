"""Settings for the output database of the Forest Vegetation Simulator."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from forestgis.settings.base import NonNegative, Number, Positive, Share, Table, Whole


class Fvs(Table):
    """`[fvs]`: a schedule for each case. Prices, costs and areas are in the file's own units."""

    path: Path
    stand_column: str | None = None
    volume: str | None = None
    table: str | None = None
    first_year: Annotated[Whole, Field(ge=1, le=9999)] | None = None
    final_felling_share: Annotated[Number, Field(gt=0, le=1)] = 0.8
    final_felling_by: Literal["volume", "basal_area"] = "basal_area"
    final_felling_cases: list[str] = []
    unmatched: Literal["refuse", "uncut"] = "refuse"
    price: Positive | None = None
    prices: dict[str, Number] = {}
    thinning_price_share: NonNegative = 1.0
    regeneration_cost: NonNegative = 0
    interest: Share = 0.03
    ending_value: bool = True
    carbon_unit: Literal["short tons/acre", "t/ha", "t/acre"] | None = None

    @model_validator(mode="after")
    def _has_one_kind_of_price(self) -> Self:
        if self.price and self.prices:
            raise ValueError("give price or prices, not both")
        if self.regeneration_cost and not (self.price or self.prices):
            raise ValueError("regeneration_cost needs a price too")
        return self
