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
    """`[[goal]]`: something to have more, less or just enough of. Goals are traded by weight."""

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
    """`[[constraint]]`: a limit that every written plan meets."""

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
    """`[rules]`: limits on the size and placing of cuttings, and how patches are counted."""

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
    """`[[zone]]`: part of the forest, from another layer or from a column."""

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
