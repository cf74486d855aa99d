"""Settings for a Woodstock model."""

from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from forestgis.settings.base import Count, NonNegative, Number, Positive, Share, Table


class Woodstock(Table):
    """`[woodstock]`: schedules from a model's sections. Prices and costs are in its own units."""

    path: Path
    themes: list[str] | None = None
    volume: str | None = None
    yields: list[str] | None = None
    age: str | None = None
    age_unit: Literal["years", "periods"] | None = None
    age_rounding: Literal["down", "nearest", "up"] = "down"
    model_ages: Literal["periods", "years"] | None = None
    yield_ages: Literal["periods", "years"] | None = None
    area_unit: Literal["ha", "acre"] | None = None
    volume_unit: Literal["m3", "ft3", "ccf"] | None = None
    actions: dict[str, Literal["final_felling", "thinning", "none", "unused"]] = {}
    max_actions: Count | None = None
    distinct_by: list[str] | None = None
    price: Positive | None = None
    prices: dict[str, Number] = {}
    costs: dict[str, NonNegative] = {}
    interest: Share = 0.03
    ending_value: bool = True

    @model_validator(mode="after")
    def _has_one_kind_of_price(self) -> Self:
        if self.price and self.prices:
            raise ValueError("give price or prices, not both")
        if self.costs and not (self.price or self.prices):
            raise ValueError("costs need a price too")
        return self
