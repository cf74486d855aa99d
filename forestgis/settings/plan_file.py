"""The whole plan file: reading it, overriding it with flags, and storing it with a result."""

import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from forestgis import limits
from forestgis.errors import InputError
from forestgis.notices import tell_reader
from forestgis.settings.aims import Constraint, Goal, Range, Rules, Zone
from forestgis.settings.base import Table, validated
from forestgis.settings.fvs import Fvs
from forestgis.settings.recognition import simulator_of
from forestgis.settings.simulator import Simulator
from forestgis.settings.solver import Solver
from forestgis.settings.sources import Horizon, Input, ScheduleTable, Units, YieldCurves
from forestgis.settings.woodstock import Woodstock
from forestgis.text import read_text, require_file

Overrides = dict[str, dict[str, Any]]
SOURCES = ("schedules", "yield_curves", "fvs", "woodstock")
MODELS = ("fvs", "woodstock")  # these have units of their own


class Output(Table):
    """`[output]`: what is written beside the GeoPackage."""

    title: str | None = None
    maps: bool = True
    shapefiles: bool = False
    units: Literal["metric", "us"] = "metric"
    currency: str | None = None


class PlanFile(Table):
    input: Input
    units: Units = Units()
    horizon: Horizon = Horizon()
    schedules: ScheduleTable | None = None
    yield_curves: YieldCurves | None = None
    fvs: Fvs | None = None
    woodstock: Woodstock | None = None
    simulator: Simulator = Simulator()
    classes: dict[str, dict[str, Range]] = Field(default={}, alias="class")
    goals: list[Goal] = Field(default=[], alias="goal")
    constraints: list[Constraint] = Field(default=[], alias="constraint")
    zones: list[Zone] = Field(default=[], alias="zone")
    rules: Rules = Rules()
    solver: Solver = Solver()
    output: Output = Output()

    @model_validator(mode="before")
    @classmethod
    def _default_to_the_models_own_units(cls, values: Any) -> Any:
        if not isinstance(values, dict) or not isinstance(where := values.get("input", {}), dict):
            return values
        for model in filter(None, map(values.get, MODELS)):
            path = model.get("path") if isinstance(model, dict) else getattr(model, "path", None)
            if path and not {"path", "rasters"} & set(where):
                return values | {"input": where | {"path": path}}
        return values

    @model_validator(mode="after")
    def _has_one_schedule_source(self) -> Self:
        given = [name for name in SOURCES if getattr(self, name)]
        if len(given) > 1:
            raise ValueError(f"give [{given[0]}] or [{given[1]}], not both")
        return self

    @property
    def is_simulated(self) -> bool:
        return not any(getattr(self, name) for name in SOURCES)

    @property
    def has_models_units(self) -> bool:
        """The units are FVS's stands or Woodstock's strata, as no others were given."""
        model = self.fvs or self.woodstock
        return model is not None and self.input.path == model.path

    def given(self) -> dict[str, Any]:
        """The keys that the user set, as in the file."""
        return self.model_dump(by_alias=True, exclude_unset=True)

    def paths(self) -> list[Path]:
        """Every file and folder that a run reads."""
        return paths_in(self.given())

    def overridden(self, overrides: Overrides) -> "PlanFile":
        """A copy with these keys replaced; None leaves a key as it is."""
        values = self.given()
        for table, keys in overrides.items():
            changed = {key: value for key, value in keys.items() if value is not None}
            if (
                table == "solver"
                and changed.get("method", self.solver.method) != self.solver.method
            ):
                values.get("solver", {}).pop("parameters", None)  # they were the other method's
            if changed:
                values[table] = {**values.get(table, {}), **changed}
        return validated(PlanFile, values, "Command line")

    def with_paths(self, convert: Callable[[Path], Path]) -> "PlanFile":
        return PlanFile.model_validate(with_paths(self.given(), convert))


def is_plan_file(source: Path) -> bool:
    return source.name.lower().endswith((".toml", ".toml.txt"))


def load_settings(
    source: Path, overrides: Overrides | None = None, shared: Path | None = None
) -> PlanFile:
    """The settings of a plan file. Data alone gets the defaults, or those of `shared`."""
    require_file(source)
    if is_plan_file(source):
        settings = validated(PlanFile, _parse(source), str(source))
        settings = settings.with_paths(lambda path: _beside(source.parent, path))
    elif shared is not None:
        require_file(shared)
        values = _parse(shared)
        if isinstance(where := values.setdefault("input", {}), dict):
            where.pop("rasters", None)
            where["path"] = source.absolute()
        if (model := simulator_of(source)) and isinstance(values.setdefault(model, {}), dict):
            values[model]["path"] = source.absolute()
        settings = validated(PlanFile, values, str(shared))
        settings = settings.with_paths(lambda path: _beside(shared.parent, path))
    elif model := simulator_of(source):
        settings = validated(PlanFile, {model: {"path": source}}, str(source))
    else:
        settings = PlanFile(input=Input(path=source))
    settings = settings.overridden(overrides or {})
    tell_reader(settings.output.units)
    return settings


def paths_in(settings: dict[str, Any]) -> list[Path]:
    found: list[Path] = []
    with_paths(settings, found.append)
    return found


def relative_to(folder: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """Settings as they are stored in `folder`: paths are text, and relative where they can be."""

    def relative(path: Path) -> str:
        try:
            return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        except ValueError:  # another drive on Windows
            return path.resolve().as_posix()

    return dict(with_paths(settings, relative))


def from_stored(settings: dict[str, Any], folder: Path) -> PlanFile:
    stored = validated(PlanFile, settings, "The stored settings")
    return stored.with_paths(lambda path: _beside(folder, path))


def _beside(folder: Path, path: Path) -> Path:
    """Plan files travel between systems, so either kind of slash separates folders."""
    if os.path.lexists(folder / path):  # a name may itself hold a backslash, or begin with ~
        return folder / path
    return folder / os.path.expanduser(str(path).replace("\\", "/"))  # noqa: PTH111 (never raises)


def with_paths(value: Any, convert: Callable[[Path], Any]) -> Any:
    if isinstance(value, Path):
        return convert(value)
    if isinstance(value, dict):
        return {key: with_paths(item, convert) for key, item in value.items()}
    if isinstance(value, list):
        return [with_paths(item, convert) for item in value]
    return value


def _parse(path: Path) -> dict[str, Any]:
    limits.refuse_above(
        limits.PLAN_FILE_BYTES, path.stat().st_size, f"{path} has {{}} bytes", "Is it a plan file?"
    )
    text = read_text(path)
    for number, line in enumerate(text.split("\n"), 1):
        # "data\new.gpkg" is valid TOML, but holds a line break where a folder was meant.
        if re.search(r'^[^#\']*=\s*"[^"\\]*\\[btnfr][^"]*\.\w+"', line):
            raise InputError(f"{path}, line {number}: {line.strip()}\n{_remedy(line)}")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.strip().split("\n")[-1]
        raise InputError(f"{path}: {error}:\n    {line.strip()[:200]}\n{_remedy(line)}") from None


def _remedy(line: str) -> str:
    if re.search("[“”‘’„]", line):
        return 'Replace the curly quotes with straight ones (").'
    if re.search("[\u00a0\u202f\u200b\ufeff\u2212\u2013]", line):
        return "The line holds a no-break space, a dash or a hidden character. Retype it."
    if "\\" in line:
        return "Write paths with forward slashes, or in single quotes: 'data\\stands.gpkg'."
    if re.search(r"=\s*-?\d+[, ]\d", line):
        return "Write numbers with a decimal point and no thousands separator: 7000 or 0.5."
    if re.search(r"=\s*(true|false|yes|no)\b", line, re.IGNORECASE):
        return "Write switches as true or false, in lower case."
    return 'Write one key = value a line, each key once, with text in quotes: kind = "hex".'
