"""What every table of the plan file has in common."""

from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from forestgis.errors import InputError, suggestion


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_a_switch)]
Whole = Annotated[int, BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[Whole, Field(ge=1)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, populate_by_name=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        if isinstance(values, dict):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in values:
                if key not in keys and key not in cls.model_fields:
                    raise ValueError(f"'{key}' is not a known key. {suggestion(key, keys)}")
        return values


AnyTable = TypeVar("AnyTable", bound=Table)


def validated(table: type[AnyTable], values: dict[str, Any], origin: str) -> AnyTable:
    """Build `table`, or raise an InputError that names each wrong key."""
    try:
        return table.model_validate(values)
    except ValidationError as error:
        faults = dict.fromkeys(_fault(problem) for problem in error.errors())
        raise InputError(f"{origin}: " + "\n".join(list(faults)[:6])) from None


def _fault(problem: Any) -> str:
    where = ""
    for part in problem["loc"]:
        where += f" no. {part + 1}" if isinstance(part, int) else f".{part}"
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] == "missing":
        message = "is missing; add it"
    elif problem["type"] == "literal_error":
        options = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        message = f"'{problem['input']}' is not known. {suggestion(problem['input'], options)}"
    elif problem["type"] != "value_error":
        message += f", not {str(problem['input'])[:60]!r}"
    ending = "" if message.endswith(("?", ".")) else "."
    return f"{where.lstrip('.')}: {message}{ending}".removeprefix(": ")
