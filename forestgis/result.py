"""The Plan that users hold: its tables, and the ways to draw and save it."""

from os import PathLike
from pathlib import Path
from typing import Any, Literal

from forestgis.errors import InputError
from forestgis.plan.assemble import assemble
from forestgis.plan.labelling import relabelled
from forestgis.plan.tables import PlanTables
from forestgis.problem.problem import Problem
from forestgis.settings.plan_file import Output
from forestgis.settings.solver import Solver
from forestgis.solvers.diagnosis import failure, refuse_if_impossible
from forestgis.solvers.methods import Solution, check_method, solve_model
from forestgis.write.bundle import write_bundle, write_geopackage_alone

Theme = Literal["treatments", "silviculture", "old_forest", "start"]


class Plan(PlanTables):
    """The result of `solve` or `read_plan`.

    `units`, `treatment_units`, `old_forest_patches` and `forest` are GeoDataFrames; `borders`,
    `goals`, `summary`, `notices` and `trace` are DataFrames; `run` is a dict. `barred` tells
    the hectares that could not be cut, by reason, and `rule_costs` what each rule is estimated to
    cost; both are None in plans of the first release. `silviculture` is a GeoDataFrame of soil
    preparation, planting and tending, or None where the schedules do not tell that work.
    Where the units have no geometry, all are DataFrames, and `has_shapes` is False.
    """

    def plot(
        self,
        period: int | None = None,
        ax: Any = None,
        *,
        theme: Theme = "treatments",
        units: Literal["metric", "us"] | None = None,
        currency: str | None = None,
    ) -> Any:
        """Draw a map on a matplotlib Axes, and return it.

        By default, it is of period 1; for old forest, of the last period. `units` and
        `currency` replace those of the plan's `[output]`.
        """
        if not self.has_shapes:
            raise InputError(
                "This plan has no map, as its units came from a table without geometry. Join "
                "`units` to your own shapes by unit_id, and draw those."
            )
        from forestgis.write.maps.sheets import plot

        return plot(relabelled(self, units, currency), theme, period, ax)

    def to_geopackage(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the styled GeoPackage alone."""
        return write_geopackage_alone(self, Path(path), overwrite)

    def write(
        self,
        path: str | PathLike[str],
        *,
        overwrite: bool = False,
        maps: bool = True,
        shapefiles: bool = False,
        units: Literal["metric", "us"] | None = None,
        currency: str | None = None,
    ) -> list[Path]:
        """Write the GeoPackage, and beside it the QGIS project, report, work list and maps.

        `units` and `currency` replace those of the plan's `[output]`. The GeoPackage stays metric.
        """
        plan = relabelled(self, units, currency)
        return write_bundle(plan, Path(path), overwrite, Output(maps=maps, shapefiles=shapefiles))


def feasible_solution(problem: Problem, solver: Solver) -> Solution:
    check_method(problem.model, solver)
    refuse_if_impossible(problem)
    solution = solve_model(problem.model, solver, problem.start)
    if solution.shortfall > 0:
        raise failure(problem, solution)
    return solution


def plan_of(
    problem: Problem, solution: Solution, solver: Solver, output: Output | None = None
) -> Plan:
    return Plan(**assemble(problem, solution, solver, output or Output()))
