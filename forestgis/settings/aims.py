"""Settings that say what the plan should achieve, and what it must not do."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from forestgis.settings.base import Count, NonNegative, Number, Positive, Share, Table, Whole


def _period(value: Any) -> Any:
    if isinstance(value, str) and value.strip().lower() in ("last", "each", "all"):
        return value.strip().lower()
    if str(value).isdigit() and int(value) >= 1:
        return int(value)
    raise ValueError(f'must be a period number from 1, "last", "each" or "all", not {value!r}')


Period = Annotated[int | Literal["last", "each", "all"], BeforeValidator(_period)]


class Range(Table):
    """Inclusive limits on one schedule column."""

    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        return self

    def holds_for(self, values: Any) -> Any:
        low = -math.inf if self.min is None else self.min
        return (values >= low) & (values <= (math.inf if self.max is None else self.max))


class Goal(Table):
    """Something to have more, less or just enough of; `[[goal]]` in a plan file.

    Each goal scores a plan, usually from 0 to 1, and the plan's utility is the weighted mean of
    the scores. Give exactly one of `direction`, `target` and `utility`.

    Attributes:
        variable: A schedule column summed over the forest, such as "npv" (money), "harvest" or
            "volume" (m³); or a measure of a class, such as "old_area" (ha) or "cut_edge" (0–1).
        period: A period's number from 1, "last", "each" (one for each period) or "all" (the sum
            over the periods, or the mean of a share).
        weight: Its importance beside the other goals. The weights are scaled to sum to 1.
        utility: Points of (amount, score), joined by straight lines and level beyond the ends.
        direction: "max" or "min"; the score runs from 0 to 1 over the attainable amounts.
        target: The amount that scores 1, in the variable's unit.
        zone: The name of a Zone, to count only its units.

    Example:
        >>> import forestgis as fg
        >>> enough = [(0, 0), (7000, 1)]  # m³
        >>> fg.Goal(variable="harvest", period="each", utility=enough, weight=0.4).weight
        0.4
    """

    variable: str
    period: Period = "all"
    weight: NonNegative = 1.0
    utility: list[tuple[Number, Number]] | None = None
    direction: Literal["max", "min"] | None = None
    target: Number | None = None
    zone: str | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if sum(form is not None for form in (self.utility, self.direction, self.target)) != 1:
            raise ValueError("give exactly one of utility, direction and target")
        if self.utility is not None and (
            len(self.utility) < 2 or any(b[0] <= a[0] for a, b in pairwise(self.utility))
        ):
            raise ValueError("utility needs two or more [amount, utility] points, amounts rising")
        return self


class Constraint(Table):
    """A limit that every plan must meet; `[[constraint]]` in a plan file.

    Attributes:
        variable: A schedule column summed over the forest, such as "npv" (money), "harvest" or
            "volume" (m³); or a measure of a class, such as "old_area" (ha) or "cut_edge" (0–1).
        period: A period's number from 1, "last", "each" (one for each period) or "all" (the sum
            over the periods, or the mean of a share).
        min, max: The least and the most, in the variable's unit.
        even_flow: How far a period may differ from another, as a share: 0.1 is ±10 %.
        flow_from: Whether that is measured from the previous period or from the first.
        non_declining: True means that no period has less than the one before.
        zone: The name of a Zone, to count only its units.

    Example:
        >>> import forestgis as fg
        >>> fg.Constraint(variable="volume", period="last", min=38_000).min
        38000.0
    """

    variable: str
    period: Period = "all"
    min: Number | None = None
    max: Number | None = None
    even_flow: Share | None = None
    flow_from: Literal["previous", "first"] = "previous"
    non_declining: bool = False
    zone: str | None = None

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        flow = "even_flow" if self.even_flow is not None else "non_declining" * self.non_declining
        if self.flow_from == "first" and self.even_flow is None:
            raise ValueError("flow_from says what even_flow is measured from; give even_flow too")
        if self.min is None and self.max is None and not flow:
            raise ValueError("give min, max or even_flow, or set non_declining")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        if flow and self.period not in ("all", "each"):
            raise ValueError(f"{flow} compares all periods; remove period")
        return self


class Rules(Table):
    """Limits on the size and placing of cuttings; `[rules]` in a plan file.

    An opening is a group of joined final fellings. A treatment unit is a group of joined units
    that get the same treatment in the same period.

    Attributes:
        max_opening_ha: The largest opening, in hectares.
        green_up_years: Joined fellings less than this many years apart are one opening.
        no_adjacent_fellings: True means that no two neighbours are open together.
        min_treatment_unit_ha: The smallest treatment unit, in hectares.
        min_width: On cells, the least width of a treatment unit, in metres.
        opening_distance: Openings nearer than this many metres count as one.
        oversize: "alone" lets a unit above `max_opening_ha` be felled if no other opening joins it.
        min_old_patch_ha: Patches of fewer hectares do not count as old forest.
        entry_cost: Money for each treatment unit, taken from `net_income` and `npv`.
        edge_width: The metres from a patch's edge at which its core area begins.
        thin_when_due: True leaves no stand overcrowded. By default it is on only where no goals are
            given.

    Example:
        >>> import forestgis as fg
        >>> fg.Rules(max_opening_ha=5, green_up_years=15).max_opening_ha
        5.0
    """

    max_opening_ha: Positive | None = None
    green_up_years: NonNegative = 0
    no_adjacent_fellings: bool = False
    min_treatment_unit_ha: NonNegative | None = None
    min_width: Annotated[Number, Field(ge=0, le=500)] | None = None
    opening_distance: Annotated[Number, Field(ge=0, le=1000)] | None = None
    oversize: Literal["never", "alone"] = "never"
    min_old_patch_ha: NonNegative = 0
    entry_cost: NonNegative = 0
    edge_width: Annotated[Number, Field(gt=0, le=1000)] = 25
    thin_when_due: bool | None = None  # unset: on in the default plan, off where there are goals

    @property
    def limits_openings(self) -> bool:
        return bool(self.max_opening_ha or self.no_adjacent_fellings)

    @property
    def largest_felled_unit_ha(self) -> float | None:
        """None where a unit of any size may be felled."""
        return self.max_opening_ha if self.oversize == "never" else None

    @model_validator(mode="after")
    def _leaves_room_to_fell(self) -> Self:
        limit = self.largest_felled_unit_ha
        if limit and (self.min_treatment_unit_ha or 0) > limit:
            raise ValueError(
                "min_treatment_unit_ha is above max_opening_ha, which bars all felling"
            )
        return self


class Zone(Table):
    """A part of the forest with limits or goals of its own; `[[zone]]` in a plan file.

    Attributes:
        name: What goals, constraints and the outputs call it.
        path: A map file whose shapes make the zone.
        layer, crs: That file's layer, and its coordinate system if that is missing or wrong.
        column: The column that picks the units or, with `path`, the shapes.
        values: The values of `column` that belong to the zone. Without them it must say yes or no.
        buffer: The metres by which the shapes are widened.
        min_overlap: The least share of a unit, 0–1, that must be inside; by default any part is
            enough.
        allow: The treatments that are allowed. [] bars all cutting, and None allows all.
        periods: The periods in which `allow` applies; by default all.
        continuous_cover: True offers selection cutting in the zone.

    Example:
        >>> import forestgis as fg
        >>> land = fg.sample_path("landscape.gpkg")
        >>> fg.Zone(name="shore", path=land, layer="lake", buffer=20, allow=["thinning"]).buffer
        20.0
    """

    name: Annotated[str, Field(min_length=1)]
    path: Path | None = None
    layer: str | None = None
    crs: str | None = None
    column: str | None = None
    values: list[str | Whole | Number] | None = None
    buffer: NonNegative = 0
    min_overlap: Share = 0
    allow: list[str] | None = None
    periods: list[Count] | None = None
    continuous_cover: bool = False

    @property
    def offers_selection(self) -> bool:
        return self.continuous_cover or "selection" in (self.allow or ())

    def bars_all_cutting(self, periods: int) -> bool:
        is_always = self.periods is None or set(self.periods) >= set(range(1, periods + 1))
        return self.allow is not None and set(self.allow) <= {"none"} and is_always

    @model_validator(mode="after")
    def _is_somewhere(self) -> Self:
        if self.path is None and self.column is None:
            raise ValueError("give path (another layer) or column")
        if self.values is not None and self.column is None:
            raise ValueError("values needs column")
        if self.periods is not None and self.allow is None:
            raise ValueError("periods needs allow, the treatments allowed in those periods")
        is_barred = self.allow is not None and "selection" not in self.allow and not self.periods
        if self.continuous_cover and is_barred:
            raise ValueError('continuous_cover needs selection cutting; add "selection" to allow')
        return self
