"""Prices, costs and assumptions of the built-in simulator. docs/simulator.md gives the sources."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from forestgis.settings.base import Count, NonNegative, Number, Positive, Share, Table, Whole

SIMULATOR_VERSION = 2  # stored in plans; it rises when the same settings give other schedules

Height = Annotated[Number, Field(ge=2, le=40)]
Region = Literal["south", "centre", "north", "far_north"]  # of the Forest Decree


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
    sawlog_price: BySpecies = BySpecies(pine=80.07, spruce=82.18, birch=65.32)
    pulpwood_price: BySpecies = BySpecies(pine=31.62, spruce=33.38, birch=31.82)
    sawlog_price_factor: ByFelling = ByFelling(
        final_felling=1.03, thinning=0.84, first_thinning=0.84
    )
    pulpwood_price_factor: ByFelling = ByFelling(
        final_felling=1.12, thinning=0.92, first_thinning=0.73
    )
    soil_preparation_cost: NonNegative = 550
    planting_cost: NonNegative = 840
    tending_cost: NonNegative = 600
    region: Region | None = None
    continuous_cover: bool = False
    selection_stands: Literal["spruce", "all"] = "spruce"
    roads: Path | None = None
    roads_layer: str | None = None
    roads_crs: str | None = None
    retention_trees: Annotated[Number, Field(ge=0, le=200)] = 10
    retention_diameter: Positive = 15

    # Fitted; docs/simulator.md says to what.
    old_density: Annotated[Number, Field(gt=0, le=1)] = 0.7
    stagnation: Share = 1.0
    defects_by_age: Annotated[Number, Field(ge=0, le=0.1)] = 0.0012
    defects_by_cold: Annotated[Number, Field(ge=0, le=0.1)] = 0.0006

    # Assumptions, not published values.
    tending_age: Positive = 5
    tending_threshold: Annotated[Number, Field(ge=1)] = 1.4
    tending_delay: Positive = 2
    tended_stems: Positive = 6000
    fixed_tending_share: Share = 0.6
    tended_birch_share: Share = 0.1
    untended_stems: Positive = 4000
    defects_from_age: NonNegative = 40
    defects_below_temperature_sum: NonNegative = 1100
    most_defects: Share = 0.7
    ageing_from: NonNegative = 80
    ageing_until: Positive = 150
    death_from_age: bool = True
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
    max_thinning_share: Annotated[Number, Field(gt=0, le=0.6)] = 0.33
    least_thinning: NonNegative = 20
    early_thinning: Annotated[Number, Field(gt=0, le=1)] = 0.9
    thinning_from_below: Share = 1.0
    thinning_from_above: Share = 1.0
    first_thinning_from: Height = 11
    first_thinning_height: Height = 16
    first_thinning_stems: BySpecies = BySpecies(pine=1400, spruce=1400, birch=1100)
    first_thinning_leaves: BySpecies = BySpecies(pine=1000, spruce=1000, birch=750)
    seed_trees: Annotated[Number, Field(ge=0, le=300)] = 60
    seed_tree_site: Annotated[Whole, Field(ge=1, le=7)] = 4
    regeneration_delay: Annotated[Number, Field(ge=0, le=50)] = 5
    overstorey_removal_age: NonNegative = 5
    selection_margin: NonNegative = 2
    least_selection: Positive = 6
    max_selection_share: Annotated[Number, Field(gt=0, le=1)] = 0.5
    selection_cycle: Positive = 15
    ingrowth_age: NonNegative = 15
    forwarder_cost: NonNegative = 75
    usual_forwarding: NonNegative = 200
    winding: Annotated[Number, Field(ge=1, le=5)] = 1.3
    alike_cells: Annotated[Number, Field(ge=0, le=0.2)] = 0.02
    alike_within: Share = 0.02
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
    def _has_usable_values(self) -> "Simulator":
        if max(self.sawlog_defects.as_tuple()) > 1:
            raise ValueError("sawlog_defects are shares, from 0 to 1")
        for name in (
            "young_stems",
            "young_diameter_per_height",
            "diameter_factor",
            "diameter_exponent",
            "first_thinning_stems",
        ):
            if min(getattr(self, name).as_tuple()) <= 0:
                raise ValueError(f"{name} must be above 0")
        if self.ageing_until <= self.ageing_from:
            raise ValueError("ageing_until must be above ageing_from")
        if self.roads is None and (self.roads_layer or self.roads_crs):
            raise ValueError("roads_layer and roads_crs describe roads; give roads too")
        return self
