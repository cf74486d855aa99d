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
from forestgis.write.plan_view import plan_view

Theme = Literal["treatments", "silviculture", "old_forest", "start"]


class Plan(PlanTables):
    """The schedule that each unit got, and what follows. Get one from `solve` or `read_plan`.

    Every table is metric. The layers are GeoDataFrames, or DataFrames if `has_shapes` is False.

    Attributes:
        units: A layer of the units with their `schedule`, `treatment_1`… and `harvest_1`… (m³/ha).
        treatment_units: A layer of joined units that are cut alike, with `area_ha` and
            `harvest_m3`.
        old_forest_patches: A layer of joined old units by period, with `area_ha`.
        forest: A layer with the outline of the forest.
        silviculture: A layer of soil preparation, planting and tending, or None if they are
            unknown.
        summary: The forest's totals in each period, in m³, hectares and money.
        goals: Each goal and constraint, with what was asked and reached.
        borders: The pairs of neighbours, with `length_m`.
        barred: The hectares that could not be cut, by reason; None in plans of the first release.
        rule_costs: What each rule is estimated to cost; None in those plans too.
        notices: What was assumed, and the warnings.
        trace: How utility rose during the search.
        run: A dict of the run's figures and settings.
        utility: The weighted mean of the goals' scores.
        bound: A utility that no plan exceeds, or None if nothing is proven.
        gap: 1 − utility/bound. `gap_amount` tells it in the unit of the goal `gap_variable`.
        method, seed, settings: What the plan was made with.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(9)
        >>> goals = [fg.Goal(variable="npv", direction="max")]
        >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
        >>> plan = fg.solve(problem)
        >>> plan.summary["period"].tolist()
        [1, 2, 3]
    """

    def _repr_html_(self) -> str:
        return plan_view(self)

    def plot(
        self,
        period: int | None = None,
        ax: Any = None,
        *,
        theme: Theme = "treatments",
        units: Literal["metric", "us"] | None = None,
        currency: str | None = None,
    ) -> Any:
        """Draw a map, and return its matplotlib Axes.

        Args:
            period: Its number from 1. By default it is the first; for old forest, the last.
            ax: The Axes to draw on; by default a new one.
            theme: What the map shows; "start" is the forest today.
            units: "metric" or "us", in place of that of the plan's `[output]`.
            currency: The label of money, likewise. Nothing is converted.

        Example:
            >>> import forestgis as fg
            >>> forest = fg.synthetic_forest(9)
            >>> goals = [fg.Goal(variable="npv", direction="max")]
            >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
            >>> plan = fg.solve(problem)
            >>> plan.plot(period=2).figure.savefig("period_2.png")
        """
        if not self.has_shapes:
            raise InputError(
                "This plan has no map, as its units came from a table without geometry. Join "
                "`units` to your own shapes by unit_id, and draw those."
            )
        from forestgis.write.maps.sheets import plot

        return plot(relabelled(self, units, currency), theme, period, ax)

    def to_geopackage(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the styled GeoPackage alone, and return its path.

        Args:
            path: The GeoPackage, whose name ends in .gpkg.
            overwrite: True replaces an earlier plan there.

        Example:
            >>> import forestgis as fg
            >>> forest = fg.synthetic_forest(9)
            >>> goals = [fg.Goal(variable="npv", direction="max")]
            >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
            >>> plan = fg.solve(problem)
            >>> plan.to_geopackage("plan.gpkg").name
            'plan.gpkg'
        """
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
        """Write the GeoPackage, QGIS project, report, work list and maps; return their paths.

        Args:
            path: The GeoPackage, whose name ends in .gpkg.
            overwrite: True replaces an earlier plan there.
            maps: False leaves out the printable maps.
            shapefiles: True writes the layers as shapefiles too.
            units: "metric" or "us", in place of that of the plan's `[output]`.
            currency: The label of money, likewise. Nothing is converted.

        Example:
            >>> import forestgis as fg
            >>> forest = fg.synthetic_forest(9)
            >>> goals = [fg.Goal(variable="npv", direction="max")]
            >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
            >>> plan = fg.solve(problem)
            >>> "plan.html" in [file.name for file in plan.write("plan.gpkg", maps=False)]
            True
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
