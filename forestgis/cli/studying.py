"""forestgis compare, tune, tradeoff and batch."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from forestgis.cli.options import (
    SEARCH,
    AsJson,
    DistrictCrs,
    DistrictLayer,
    DistrictName,
    Districts,
    DistrictSize,
    Folder,
    Overrides,
    Overwrite,
    Scheduler,
    Shared,
    Source,
    Workers,
    with_flags,
)
from forestgis.cli.terminal import records, say, show, show_json, show_table, talking

_GAP_FORMATS = {"gap": "{:.2%}", "gap_amount": "{:,.2f}", "gap_share": "{:.2%}"}
if TYPE_CHECKING:
    from forestgis.problem.problem import Problem
    from forestgis.region.result import RegionPlan
    from forestgis.settings.solver import Solver

Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method", "--methods", metavar="NAMES", help="Repeat it, or separate by commas."
    ),
]


def _split(methods: list[str] | None) -> list[str] | None:
    return [name.strip() for names in methods for name in names.split(",")] if methods else None


def _problem(
    source: Path, overrides: Overrides, methods: list[str] | None, shared: Path | None = None
) -> tuple["Problem", "Solver", dict[str, Any]]:
    """The last holds the units and the currency to show."""
    from forestgis.pipeline import Stopwatch, problem_of
    from forestgis.settings.plan_file import load_settings

    settings = load_settings(source, overrides, shared)
    labels = settings.output.model_dump(include={"units", "currency"})
    return problem_of(settings, Stopwatch(), methods), settings.solver, labels


def _given(solver: "Solver", *left_out: str) -> dict[str, Any]:
    return solver.model_dump(exclude_unset=True, exclude={"warm_start", *left_out})


@with_flags(*SEARCH, "target_gap")
def compare(
    overrides: Overrides,
    source: Source,
    output: Folder,
    methods: Methods = None,
    seeds: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many seeds, counting up from --seed.")
    ] = 3,
    scheduler: Scheduler = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Run methods side by side; write a table and a plot."""
    from forestgis.study import compare as study

    names = _split(methods)
    with talking():
        problem, solver, labels = _problem(source, overrides, names or list(study.USUAL_METHODS))
        variants: list[Any] | None = names
        if solver.parameters:  # they are those of the plan file's own method
            own = {"method": solver.method, "parameters": solver.parameters}
            variants = [
                own if name == solver.method else name
                for name in names or study.able_methods(problem)
            ]
        runs = study.compare(
            problem,
            variants,
            range(solver.seed, solver.seed + seeds),
            folder=output,
            overwrite=overwrite,
            scheduler=scheduler,
            workers=workers,
            **labels,
            **_given(solver, "method", "seed", "parameters"),
        )
    if as_json:
        show_json({"runs": records(runs)})
    else:
        show_table(
            study.summary_of(runs),
            utility="{:.5f}",
            sd="{:.5f}",
            best="{:.5f}",
            gap="{:.3%}",
            gap_share="{:.3%}",
            seconds="{:.2f}",
        )
    say(f"Wrote runs.csv, summary.csv and utility_against_time.png in {output}.")


@with_flags(*SEARCH)
def tune(
    overrides: Overrides,
    source: Source,
    output: Folder,
    methods: Methods = None,
    repeats: Annotated[
        int, typer.Option(min=1, metavar="N", help="Searches, each from its own start.")
    ] = 5,
    evaluations: Annotated[
        int, typer.Option(min=1, metavar="N", help="The most points in a search.")
    ] = 80,
    scheduler: Scheduler = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Tune annealing, threshold accepting and tabu search."""
    from forestgis.study import tune as study
    from forestgis.study.knobs import KNOBS

    names = _split(methods) or list(KNOBS)
    with talking():
        problem, solver, _ = _problem(source, overrides, names)
        moves, limit = solver.moves or 1, solver.time_limit or study.USUAL_TIME_LIMIT
        minutes = len(names) * repeats * evaluations * 2 * limit / 60
        say(
            f"Tuning for runs of {limit:g} s (--time-limit) takes up to about {minutes:.1f} "
            "minutes of one core."
        )
        tuning = study.tune(
            problem,
            names,
            time_limit=limit,
            repeats=repeats,
            evaluations=evaluations,
            moves=moves,
            seed=solver.seed,
            folder=output,
            overwrite=overwrite,
            scheduler=scheduler,
            workers=workers,
        )
    if as_json:
        show_json({"parameters": tuning.parameters, "trial": records(tuning.trial)})
    else:
        show_table(
            tuning.trial, utility="{:.5f}", sd="{:.5f}", seconds="{:.3f}", objective="{:.5f}"
        )
        tuned = tuning.trial[tuning.trial["parameters"] == "tuned"]
        best = tuned["method"][tuned["objective"].idxmax()]
        show(
            "# The best of them, to paste into a plan "
            f"file:\n{study.as_toml(best, tuning.parameters[best], moves)}"
        )
    say(f"Wrote repeats.csv, sensitivity.csv, trial.csv and each method's parameters in {output}.")


@with_flags(*SEARCH, "method", "target_gap", "warm_start")
def tradeoff(
    overrides: Overrides,
    source: Source,
    output: Folder,
    goal: Annotated[
        str | None,
        typer.Option(metavar="VARIABLE", help="What is given up. By default npv, or else harvest."),
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(
            metavar="VARIABLE",
            help="What is demanded, as in carbon, volume:2 or cut_edge:min. By default old_area, "
            "or else volume.",
        ),
    ] = None,
    points: Annotated[int, typer.Option(metavar="N", help="The number of plans.")] = 5,
    alone: Annotated[bool, typer.Option("--alone", help="Drop the plan's other goals.")] = False,
    shared: Shared = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Trace the curve between two goals, with a plan at each point."""
    from forestgis.study import tradeoff as study
    from forestgis.study.shown import shown_curve

    with talking():
        problem, solver, labels = _problem(source, overrides, None, shared)
        goal = goal or ("npv" if "npv" in problem.schedules.values else "harvest")
        against = against or ("old_area" if "old" in problem.classes else "volume")
        curve, plans = study.tradeoff(
            problem,
            goal,
            against,
            points,
            alone=alone,
            folder=output,
            overwrite=overwrite,
            scheduler=scheduler,
            workers=workers,
            **labels,
            **_given(solver),
        )
    if as_json:
        show_json({"curve": records(curve)})
    else:
        curve = shown_curve(curve, plans[0])
        show_table(
            curve,
            **{
                name: "{:,.3f}" if curve[name].abs().max() < 100 else "{:,.1f}"
                for name in curve.columns[1:3]
            },
            **_GAP_FORMATS,
        )
    say(f"Wrote curve.csv, curve.png and {len(curve)} plans in {output}.")


@with_flags(*SEARCH, "method", "target_gap", "no_maps", "shapefiles")
def batch(
    overrides: Overrides,
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", help="A plan file or data for each estate.")
    ],
    output: Folder,
    settings: Shared = None,
    together: Annotated[
        bool,
        typer.Option("--together", help="The goals and constraints are of all of them in sum."),
    ] = False,
    districts: Districts = None,
    district_layer: DistrictLayer = None,
    district_name: DistrictName = None,
    district_crs: DistrictCrs = None,
    district_size: DistrictSize = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Plan many estates or districts, each by itself or together."""
    from forestgis.study.batch import estates_among, plan_estates

    ways = {"by": districts, "size": district_size}
    ways |= {"layer": district_layer, "name": district_name, "crs": district_crs}
    splitting = {key: value for key, value in ways.items() if value is not None}
    how = overwrite, scheduler, workers
    with talking():
        sources = estates_among(sources)
        if together:
            from forestgis.region.members import members_of
            from forestgis.region.together import plan_together

            region = plan_together(
                members_of(sources, settings, overrides, splitting), output, *how
            )
        elif splitting:
            from forestgis.region.apart import plan_apart

            table, shown = plan_apart(sources, output, settings, overrides, splitting, *how)
        else:
            table, shown = plan_estates(sources, output, settings, overrides, *how)
    if together:
        _show_region(region, output, as_json)
        return
    if as_json:
        show_json({"estates": records(table)})
    else:
        show_table(shown.drop(columns=["error", "exit_status"]), utility="{:.5f}", **_GAP_FORMATS)
    failures = table["exit_status"][table["exit_status"] > 0]
    say(
        f"{len(table) - len(failures)} of {len(table)} estates have a plan in {output}; "
        "see batch.csv there."
    )
    if len(failures):
        raise typer.Exit(int(failures.min()))


def _show_region(region: "RegionPlan", folder: Path, as_json: bool) -> None:
    if as_json:
        names = ("utility", "bound", "gap", "gap_variable", "gap_amount", "gap_share", "verdict")
        tables = {"estates": records(region.districts), "goals": records(region.goals)}
        tables["summary"] = records(region.summary)
        rest = {"files": [str(file) for file in region.files], "seconds": region.seconds}
        show_json({name: getattr(region, name) for name in names} | tables | rest)
    else:
        show_table(region.districts.drop(columns="utility"), area_ha="{:,.1f}")
        show("The whole region:")
        show_table(region.shown_summary)
        show(f"Utility {region.utility:.5f}, bound {region.bound:.5f}, gap {region.gap:.2%}.")
        show(region.verdict)
    names_of_files = ", ".join(file.name for file in region.files)
    say(f"Wrote a plan for each district in {folder}, and for the region {names_of_files}.")
