"""A commented plan file for the user's own data."""

from pathlib import Path
from typing import Any

import tomli_w

from forestgis.problem.problem import Problem
from forestgis.settings.plan_file import PlanFile, relative_to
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


def plan_template(settings: PlanFile, forest: Forest, problem: Problem | None, folder: Path) -> str:
    """With no `problem`, the data could not be simulated, and the goals are left to the default."""
    given = relative_to(folder, settings.given())
    where = given.setdefault("input", {})
    columns = where.pop("columns", {}) | ({} if forest.grid else forest.columns)
    given["horizon"] = (problem.schedules.horizon if problem else settings.horizon).model_dump()
    given["units"] = given.get("units", {}) | {"kind": forest.kind}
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
        available=_value(
            [str(name) for name in forest.units.columns if name != forest.units.geometry.name]
        ),
        is_raster=forest.grid is not None,
        simulated=not (settings.schedules or settings.yield_curves),
        complete=problem is not None,
        line=_line,
    )
