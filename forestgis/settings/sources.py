"""Settings that say where the forest and its schedules come from."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from forestgis import limits
from forestgis.settings.base import Count, NonNegative, Number, Positive, Share, Table, Whole
from forestgis.settings.district import District

Species = Literal["pine", "spruce", "birch"]
UnitKind = Literal["stands", "square", "hex", "h3", "segments"]
Key = str | Annotated[list[str], Field(min_length=1)]
Value = str | Whole | Number
Values = Value | Annotated[list[Value], Field(min_length=1)]


def _as_list(key: str | list[str] | None) -> list[str]:
    return [key] if key and isinstance(key, str) else list(key or [])


class Input(Table):
    """`[input]`: the stands or rasters, and how to understand them."""

    path: Path | None = None
    layer: str | None = None
    id: Key | None = None
    area: str | None = None
    borders: Path | None = None
    borders_layer: str | None = None
    join: Path | None = None
    join_on: Key | Annotated[dict[str, str], Field(min_length=1)] | None = None
    join_layer: str | None = None
    crs: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str] = {}
    values: dict[str, dict[str, str | bool | int | float]] = {}
    rasters: dict[str, Path] = {}
    bands: dict[str, Count] = {}
    scale: dict[str, Positive] = {}
    totals: bool = False
    boundary: Path | None = None
    boundary_layer: str | None = None
    district: District | None = None
    temperature_sum: Annotated[Number, Field(ge=300, le=2500)] | None = None
    default_species: Species = "pine"
    default_site: Annotated[Whole, Field(ge=1, le=6)] = 4
    cut_restricted: bool = False
    cut_unproductive: bool = False
    cut_unlisted: bool = False
    inventory_year: Annotated[Whole, Field(ge=1800, le=2200)] | None = None

    @field_validator("crs", mode="before")
    @classmethod
    def _accept_a_bare_code(cls, value: object) -> object:
        return f"EPSG:{value}" if str(value).isdigit() else value

    @field_validator("id", "join_on", mode="wrap")
    @classmethod
    def _name_columns(cls, value: object, check: ValidatorFunctionWrapHandler) -> object:
        try:
            return check(value)
        except ValidationError:
            raise ValueError('must be a column or a list of them: ["estate", "stand"]') from None

    @field_validator("values", mode="before")
    @classmethod
    def _spell_out_codes(cls, tables: object) -> object:
        if not isinstance(tables, dict):
            return tables
        for name, table in tables.items():
            if not isinstance(table, dict):
                raise ValueError(f"write a table for each attribute: [input.values.{name}]")
            if any(isinstance(ours, dict | list) for ours in table.values()):
                raise ValueError(f'{name}: give one value each, and quote yours: "1.5" = "pine"')
        return {
            name: {str(theirs): "" if ours is None else ours for theirs, ours in table.items()}
            for name, table in tables.items()
        }

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.path is None) == (not self.rasters):
            raise ValueError("give either path or [input.rasters]")
        if self.join is None and (self.join_on or self.join_layer):
            raise ValueError('name the table to be joined with join = "register.csv"')
        if self.borders is None and self.borders_layer:
            raise ValueError('name the file of neighbours with borders = "neighbours.xlsx"')
        return self

    @property
    def id_columns(self) -> list[str]:
        return _as_list(self.id)

    @property
    def name(self) -> str:
        return (self.path or next(iter(self.rasters.values()))).absolute().name

    @property
    def title(self) -> str:
        whole = (self.path or next(iter(self.rasters.values())).parent).resolve().stem
        return f"{whole}, district {self.district.name}" if self.district else whole


class Units(Table):
    """`[units]`: the planning units. With no kind, stands stay stands and cells stay cells."""

    kind: UnitKind | None = None
    cell_area: Positive | None = None
    h3_resolution: Annotated[Whole, Field(ge=0, le=15)] | None = None
    segment_area_ha: Positive = 1.0
    attributes: Literal["centre", "area"] = "centre"
    border_tolerance: Annotated[Number, Field(ge=0, le=50)] = 0.5
    neighbour_distance: Annotated[Number, Field(ge=0, le=1000)] = 0.0


class Horizon(Table):
    """The time that is planned; `[horizon]` in a plan file. Cuttings fall in mid-period.

    Attributes:
        periods: The number of periods.
        period_length: The years in each.

    Example:
        >>> import forestgis as fg
        >>> fg.Horizon(periods=5, period_length=10).periods
        5
    """

    periods: Count = 3
    period_length: Annotated[Number, Field(ge=1, le=100)] = 10

    @field_validator("periods")
    @classmethod
    def _within_the_limit(cls, periods: int) -> int:
        if periods > limits.PERIODS:
            raise ValueError(f"the limit is {limits.PERIODS} periods. Use fewer, longer ones")
        return periods


class TableFile(Table):
    """A CSV, Excel, Parquet or SQLite file."""

    path: Path
    sheet: str | None = None
    table: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class ScheduleTable(TableFile):
    """`[schedules]`: schedules from another simulator, long or wide."""

    join: Path | None = None
    where: dict[str, Values] = {}
    columns: dict[str, Key] = {}
    other_columns: bool | list[str] = True
    stand_column: Key | None = None
    start_row: dict[str, Values] = {}
    period_labels: list[str | Whole] | None = None
    treatments: dict[str, str] = {}
    totals: bool | list[str] = False
    ids: Literal["stands", "units"] = "stands"
    units: dict[str, str] = {}
    scale: dict[str, Positive] = {}
    stocks: Literal["period_end", "before_cut"] = "period_end"
    stock_columns: list[str] = []
    treatment_from: Literal["column", "harvest"] = "column"
    felling_flag: str | None = None
    felling_share: Annotated[Number, Field(gt=0, le=1)] = 0.75
    felling_harvest: Positive | None = None
    price: Positive | Annotated[dict[str, NonNegative], Field(min_length=1)] | None = None
    regeneration_cost: NonNegative = 0
    interest: Share = 0.03

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.stand_column and self.totals:
            raise ValueError("stands that share schedules need values per area: remove totals")
        if self.stock_columns and self.stocks != "before_cut":
            raise ValueError('stock_columns needs stocks = "before_cut"')
        if self.felling_flag and self.felling_harvest:
            raise ValueError("give felling_flag or felling_harvest, not both")
        if self.regeneration_cost and self.price is None:
            raise ValueError("regeneration_cost needs a price")
        if any(len(self.columns_of(name)) > 1 for name in ("period", "treatment")):
            raise ValueError("the period and the treatment have one column each")
        return self

    def columns_of(self, name: str) -> list[str]:
        return _as_list(self.columns.get(name))

    @property
    def stand_columns(self) -> list[str]:
        return _as_list(self.stand_column)

    @property
    def derives_treatments(self) -> bool:
        return self.treatment_from == "harvest" or bool(self.felling_flag or self.felling_harvest)


class CurveLookup(TableFile):
    """A table that names the curve after felling."""

    stand_column: str
    key: str
    curve: str


class CurveThinning(Table):
    """One thinning a rotation. All four values are the user's assumptions."""

    min_age: NonNegative
    max_age: Positive
    share: Annotated[Number, Field(gt=0, lt=1)] = 0.3
    recovery_years: Positive = 40


class YieldCurves(TableFile):
    """`[yield_curves]`: volume by age, for forests that the built-in simulator does not suit."""

    stand_column: str = "curve"
    columns: dict[Literal["curve", "age", "volume"], str] = {}
    units: dict[Literal["volume"], str] = {}
    scale: dict[Literal["age", "volume"], Positive] = {}
    after_felling: str | None = None
    after_felling_table: CurveLookup | None = None
    min_felling_age: NonNegative
    may_cut: str | None = None
    thinning: CurveThinning | None = None
    price: Positive | None = None
    regeneration_cost: NonNegative = 0
    interest: Share = 0.03

    @model_validator(mode="after")
    def _has_one_next_curve(self) -> Self:
        if self.after_felling and self.after_felling_table:
            raise ValueError("give after_felling or after_felling_table, not both")
        return self
