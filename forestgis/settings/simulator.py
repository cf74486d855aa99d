"""Prices, costs and assumptions of the built-in simulator. docs/simulator.md gives the sources."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from forestgis.settings.base import Count, NonNegative, Number, Positive, Share, Table, Whole

SIMULATOR_VERSION = 2  # stored in plans; it rises when the same settings give other schedules

Height = Annotated[Number, Field(ge=2, le=40)]


class BySpecies(Table):
    pine: NonNegative
    spruce: NonNegative
    birch: NonNegative

    def as_tuple(self) -> tuple[float, float, float]:
        return self.pine, self.spruce, self.birch


class ByFelling(Table):
    final_felling: NonNegative
    thinning: NonNegative
    first_thinning: NonNegative

    def as_tuple(self) -> tuple[float, float, float]:
        return self.final_felling, self.thinning, self.first_thinning


class Simulator(Table):
    """`[simulator]`: money in euros, lengths in metres, diameters in centimetres."""

    interest: Annotated[Number, Field(gt=0, le=0.3)] = 0.03
    sawlog_price: BySpecies = BySpecies(pine=53.86, spruce=57.74, birch=43.77)
    pulpwood_price: BySpecies = BySpecies(pine=17.77, spruce=19.97, birch=16.8)
    sawlog_price_factor: ByFelling = ByFelling(
        final_felling=1.03, thinning=0.84, first_thinning=0.84
    )
    pulpwood_price_factor: ByFelling = ByFelling(
        final_felling=1.12, thinning=0.92, first_thinning=0.73
    )
    soil_preparation_cost: NonNegative = 390
    planting_cost: NonNegative = 600
    tending_cost: NonNegative = 430

    # Assumptions, not published values.
    tending_age: Positive = 5
    sawlog_defects: BySpecies = BySpecies(pine=0.15, spruce=0.10, birch=0.26)
    pulpwood_top: Positive = 7
    pulpwood_length: Positive = 3
    stump_height: Annotated[Number, Field(ge=0, le=1)] = 0.1
    carbon_share: Share = 0.5
    own_basal_area_share: Share = 0.5
    density_limit: Positive = 1.0
    silver_birch_temperature_sum: NonNegative = 1000
    established_height: Height = 5
    young_stems: BySpecies = BySpecies(pine=2000, spruce=1800, birch=1600)
    young_diameter_per_height: BySpecies = BySpecies(pine=1.43, spruce=1.05, birch=0.90)
    young_diameter_ratio: Positive = 1.2
    diameter_factor: BySpecies = BySpecies(pine=0.93, spruce=0.61, birch=0.44)
    diameter_exponent: BySpecies = BySpecies(pine=1.11, spruce=1.21, birch=1.29)
    dominant_height_excess: NonNegative = 1.5
    max_thinning_share: Annotated[Number, Field(gt=0, le=0.6)] = 0.4
    thinning_from_below: Share = 1.0
    first_thinning_height: Height = 16
    poorest_spruce_site: Annotated[Whole, Field(ge=0, le=6)] = 3
    poorest_birch_site: Annotated[Whole, Field(ge=0, le=3)] = 0
    choices: Count | None = None

    @model_validator(mode="before")
    @classmethod
    def _keep_unnamed_defaults(cls, values: Any) -> Any:
        """`sawlog_price = { pine = 70 }` changes pine alone."""
        if not isinstance(values, dict):
            return values
        merged = dict(values)
        for name, field in cls.model_fields.items():
            if isinstance(field.default, Table) and isinstance(values.get(name), dict):
                merged[name] = {**field.default.model_dump(), **values[name]}
        return merged

    @model_validator(mode="after")
    def _has_usable_species_values(self) -> "Simulator":
        if max(self.sawlog_defects.as_tuple()) > 1:
            raise ValueError("sawlog_defects are shares, from 0 to 1")
        for name in (
            "young_stems",
            "young_diameter_per_height",
            "diameter_factor",
            "diameter_exponent",
        ):
            if min(getattr(self, name).as_tuple()) <= 0:
                raise ValueError(f"{name} must be above 0")
        return self
