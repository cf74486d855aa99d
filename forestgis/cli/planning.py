"""forestgis plan"""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from forestgis.cli.options import FLAGS, AsJson, Overrides, Overwrite, Shared, Source, with_flags
from forestgis.cli.terminal import say, show, show_json, show_table, talking
from forestgis.errors import InfeasibleError

_INTERRUPTED = 130
_LEAST_BYTES, _BYTES_PER_UNIT = 500_000, 400


@with_flags(*FLAGS)
def plan(
    overrides: Overrides,
    source: Source,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.gpkg", help="The result.")],
    shared: Shared = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Read, simulate and optimise; write layers, maps and a report."""
    from forestgis.pipeline import Stopwatch, problem_of
    from forestgis.plan.gap import GAP_FIELDS
    from forestgis.planning import solved
    from forestgis.result import plan_of
    from forestgis.settings.plan_file import load_settings
    from forestgis.write.bundle import check_bundle, write_or_keep
    from forestgis.write.maps.process import map_process
    from forestgis.write.sentences import period_figures, result_sentences

    watch = Stopwatch()
    judged = ("utility", "bound", "gap", *GAP_FIELDS)
    with talking(), ExitStack() as stack:
        settings = load_settings(source, overrides, shared)
        helper = stack.enter_context(map_process(settings.output.maps))
        solver, inputs = settings.solver, [source, *settings.paths()]
        check_bundle(output, inputs, overwrite, settings.output)
        problem = problem_of(settings, watch)
        if helper:
            helper.expect(len(problem.forest))
        needed = _LEAST_BYTES + _BYTES_PER_UNIT * len(problem.forest)
        periods = problem.schedules.horizon.periods
        check_bundle(output, inputs, overwrite, settings.output, periods, needed)
        facts: dict[str, Any] = {
            "units": len(problem.forest),
            "schedules": len(problem.schedules),
            "method": solver.method,
            "seed": solver.seed,
            **dict.fromkeys(judged),
            "feasible": False,
            "seconds": watch.seconds,
        }
        try:
            with watch.timing("solve"):
                problem, solution = solved(problem, solver)
        except InfeasibleError as error:
            if as_json:
                show_json(facts | {"proven_impossible": error.proven})
            raise
        with watch.timing("write"):
            result = plan_of(problem, solution, solver, settings.output)
            del problem  # its schedules take more memory than all the writing
            seconds = {stage: took for stage, took in watch.seconds.items() if stage != "write"}
            result = replace(result, run=result.run | {"seconds": seconds})
            written = write_or_keep(result, output, overwrite, settings.output, helper)
    if as_json:
        reached = {name: getattr(result, name) for name in judged}
        show_json(facts | reached | {"feasible": True, "stopped": solution.reason})
    else:
        show_table(period_figures(result))
        show("\n".join(result_sentences(result)))
    say(f"Wrote {output}, and beside it {', '.join(path.name for path in written[1:])}.")
    if solution.reason == "interrupted":
        raise typer.Exit(_INTERRUPTED)
