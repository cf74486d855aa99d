"""A commented plan file for the user's own data."""

import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from forestgis.problem.problem import Problem
from forestgis.settings.plan_file import PlanFile, relative_to
from forestgis.settings.simulator import Simulator
from forestgis.units.forest import Forest
from forestgis.write.templating import render


def _value(value: Any) -> str:
    """As TOML, on one line."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(_line(key, item) for key, item in value.items()) + " }"
    return _line("key", value).removeprefix("key = ")


def _line(key: str, value: Any) -> str:
    if isinstance(value, list | tuple | dict):
        return _line(key, 0).removesuffix("0") + _value(value)
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return tomli_w.dumps({key: int(value) if whole else value}).strip()


@dataclass
class Findings:
    """As much as could be learnt of the data."""

    problem: Problem | None = None
    forest: Forest | None = None
    is_table: bool = False  # of units with no geometry
    available: list[str] = field(default_factory=list)  # the data's columns
    questions: list[str] = field(default_factory=list)  # these stop a plan
    doubts: list[str] = field(default_factory=list)  # these do not


def _comment(message: str) -> str:
    """Messages quote the user's values, which may hold anything."""
    lines = ["".join(c if c.isprintable() else " " for c in line) for line in message.split("\n")]
    pieces = [part for line in lines for part in textwrap.wrap(line, 94, break_long_words=False)]
    return "# - " + "\n#   ".join(pieces)


def plan_template(settings: PlanFile, found: Findings, folder: Path) -> str:
    """With no problem found, the data cannot be planned yet, and the goals are left out."""
    forest, problem = found.forest, found.problem
    given = relative_to(folder, settings.given())
    where = given.setdefault("input", {})
    columns, values = where.pop("columns", {}), where.pop("values", {})
    given["horizon"] = (problem.schedules.horizon if problem else settings.horizon).model_dump()
    given["units"] = given.get("units", {})
    if forest is not None:
        given["units"]["kind"] = forest.kind
        columns |= {} if forest.grid else forest.columns
        if key := list(forest.id_columns):
            where.setdefault("id", key[0] if len(key) == 1 else key)
        if not forest.has_shapes:
            where["area"] = forest.source.area
        if forest.source.inventory_year:
            where["inventory_year"] = forest.source.inventory_year
        if forest.source.id == "":
            where["id"] = ""
    if settings.has_models_units:
        given["input"] = {k: v for k, v in where.items() if k not in ("path", "id", "area")}
        columns = {}
    if problem is None and (settings.fvs or settings.woodstock):
        given["horizon"] = settings.horizon.model_dump(exclude_unset=True)
    given["solver"] = {"method": settings.solver.method, "seed": settings.solver.seed} | given.get(
        "solver", {}
    )
    given["class"] = given.get("class", {})
    if problem is not None:
        given["goal"] = [goal.model_dump(exclude_none=True) for goal in problem.goals]
        given["rules"] = problem.rules.model_dump(exclude_defaults=True)
        given["class"] = {
            name: {column: limit.model_dump(exclude_none=True) for column, limit in limits.items()}
            for name, limits in problem.classes.items()
        }
    return render(
        "plan.toml.j2",
        given=given,
        columns=columns,
        values=values,
        available=_comment(_value(found.available)).removeprefix("# - ") if found.available else "",
        questions=list(map(_comment, found.questions)),
        doubts=list(map(_comment, found.doubts)),
        is_raster=bool(settings.input.rasters or (forest is not None and forest.grid)),
        is_table=found.is_table,
        simulated=settings.is_simulated,
        usual={k: _value(v) for k, v in Simulator().model_dump(exclude_none=True).items()},
        has_models_units=settings.has_models_units,
        complete=problem is not None,
        line=_line,
    )
