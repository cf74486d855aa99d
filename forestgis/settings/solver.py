"""Settings of the search. A parameter that is left out is scaled to the problem."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from forestgis.errors import InputError
from forestgis.settings.base import (
    Count,
    NonNegative,
    Number,
    Positive,
    Share,
    Table,
    Whole,
    validated,
)

Method = Literal[
    "auto",
    "random-ascent",
    "hero",
    "annealing",
    "threshold",
    "tabu",
    "automaton",
    "reduced-cost",
    "lp",
    "mip",
]
LOCAL_SEARCHES = ("random-ascent", "hero", "annealing", "threshold", "tabu")
PATCH_METHODS = ("auto", *LOCAL_SEARCHES, "lp", "mip")  # those that look beyond neighbours
USUAL_TARGET_GAP = 0.001
Multiplier = Annotated[Number, Field(gt=0, lt=1)]
Growth = Annotated[Number, Field(ge=0.5, le=2)]
Tenure = Annotated[Whole, Field(ge=0, le=10**9)]


class NoParameters(Table):
    pass


class HeroParameters(Table):
    random_searches: Count = 20
    repeats: Count = 5


class AscentParameters(HeroParameters):
    iterations: Count | None = None


class AnnealingParameters(Table):
    random_searches: Count = 20
    start_temperature: Positive | None = None
    cooling_multiplier: Multiplier = 0.95
    freezing_temperature: Positive | None = None
    iterations: Count | None = None
    iteration_multiplier: Growth = 1.0


class ThresholdParameters(Table):
    random_searches: Count = 20
    initial_threshold: Positive | None = None
    threshold_multiplier: Multiplier = 0.95
    freezing_threshold: Positive | None = None
    iterations: Count | None = None
    iteration_multiplier: Growth = 1.0


class TabuParameters(Table):
    random_searches: Count = 20
    iterations: Count | None = None
    candidates_percent: Annotated[Number, Field(gt=0, le=100)] | None = None
    exit_tenure: Tenure | None = None
    entry_tenure: Tenure | None = None


class AutomatonParameters(Table):
    mutation_probability: Share = 0.1
    mutation_exponent: NonNegative = 2.0
    innovation_probability: Share = 0.9
    innovation_exponent: NonNegative = 0.0
    iterations: Count = 300
    update: Literal["sequential", "parallel"] = "sequential"
    global_iterations: Count = 300
    global_target: Share = 1.0


class ReducedCostParameters(Table):
    iterations: Count = 400
    step: Positive = 0.5
    tolerance: Share = 0.001


PARAMETERS: dict[str, type[Table]] = {
    "random-ascent": AscentParameters,
    "hero": HeroParameters,
    "annealing": AnnealingParameters,
    "threshold": ThresholdParameters,
    "tabu": TabuParameters,
    "automaton": AutomatonParameters,
    "reduced-cost": ReducedCostParameters,
}


class Solver(Table):
    """`[solver]`: the method, and when it stops."""

    method: Method = "auto"
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    time_limit: Positive | None = None
    moves: Annotated[Whole, Field(ge=1, le=2)] | None = None
    target_gap: Share = USUAL_TARGET_GAP
    threads: Annotated[Count, Field(le=1024)] | None = None
    bound: bool = False
    warm_start: Path | None = None
    parameters: dict[str, int | float | str] = {}

    @model_validator(mode="after")
    def _parameters_suit_the_method(self) -> Self:
        if self.parameters and self.method not in PARAMETERS:
            raise ValueError(f"method '{self.method}' has no parameters; remove them")
        try:
            self.method_parameters()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self

    def method_parameters(self) -> Table:
        table = PARAMETERS.get(self.method, NoParameters)
        return validated(table, self.parameters, f"parameters of '{self.method}'")
