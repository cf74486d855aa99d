"""The arguments that commands share, and the flags that override a plan file."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

Overrides = dict[str, dict[str, Any]]
Command = Callable[..., None]

Source = Annotated[
    Path,
    typer.Argument(
        metavar="SOURCE", help="A plan file (.toml), a data file or a folder of rasters."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Folder = Annotated[
    Path,
    typer.Option(
        "--output", "-o", metavar="FOLDER", help="Where the results go. A broken run resumes there."
    ),
]
Shared = Annotated[
    Path | None,
    typer.Option(
        "--settings",
        metavar="FILE.toml",
        help="A plan file whose goals and rules apply to a SOURCE that is only data.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, or 'local' to start one.")
]
Workers = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Runs at a time; by default one a core.")
]
Districts = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN|FILE", help="Split one SOURCE by this column, or by this file of polygons."
    ),
]
DistrictLayer = Annotated[
    str | None, typer.Option(metavar="NAME", help="The districts' layer, where there are several.")
]
DistrictName = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="The polygons' column that names them.")
]
DistrictCrs = Annotated[
    str | None, typer.Option(metavar="CRS", help="The polygons' system, where it is missing.")
]
DistrictSize = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Split one SOURCE into tiles of about this many units."),
]


class Flag(NamedTuple):
    table: str
    key: str
    kind: type
    metavar: str
    help: str


FLAGS = {
    "layer": Flag("input", "layer", str, "NAME", "The layer to read, where there are several."),
    "crs": Flag(
        "input", "crs", str, "CRS", "The input's system, where it is missing or wrong: EPSG:3067."
    ),
    "boundary": Flag(
        "input", "boundary", Path, "FILE", "Use only what lies inside these polygons."
    ),
    "units": Flag("units", "kind", str, "KIND", "stands, square, hex, h3 or segments."),
    "cell_area": Flag("units", "cell_area", float, "M2", "The area of a square or hexagon."),
    "h3_resolution": Flag("units", "h3_resolution", int, "R", "The resolution of H3 cells."),
    "periods": Flag("horizon", "periods", int, "N", "The number of periods."),
    "period_length": Flag("horizon", "period_length", float, "YEARS", "The length of a period."),
    "method": Flag(
        "solver",
        "method",
        str,
        "NAME",
        "auto (default), random-ascent, hero, annealing, threshold, tabu, automaton, "
        "reduced-cost, lp or mip.",
    ),
    "moves": Flag("solver", "moves", int, "1|2", "Units changed by one move of a local search."),
    "seed": Flag("solver", "seed", int, "N", "The same seed gives the same plan."),
    "time_limit": Flag(
        "solver", "time_limit", float, "SECONDS", "The longest time for one search."
    ),
    "target_gap": Flag(
        "solver", "target_gap", float, "SHARE", "Stop when proven this near to the best: 0.001."
    ),
    "threads": Flag("solver", "threads", int, "N", "By default, all cores."),
    "bound": Flag(
        "solver", "bound", bool, "", "Prove a gap for a method that does not do so itself."
    ),
    "warm_start": Flag(
        "solver",
        "warm_start",
        Path,
        "PLAN.gpkg",
        "Start from this plan, and keep its locked units.",
    ),
    "no_maps": Flag("output", "maps", bool, "", "Do not draw the print maps."),
    "shapefiles": Flag("output", "shapefiles", bool, "", "Also write the layers as shapefiles."),
}
FOREST = ("layer", "crs", "boundary", "units", "cell_area", "h3_resolution")
SCHEDULES = (*FOREST, "periods", "period_length")
SEARCH = (*SCHEDULES, "moves", "seed", "time_limit")


def with_flags(*names: str) -> Callable[[Command], Command]:
    """Give a command these flags. It receives them as its first argument, `overrides`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            overrides: Overrides = {}
            for name in names:
                flag, value = FLAGS[name], given.pop(name)
                if value is not None and value is not False:
                    overrides.setdefault(flag.table, {})[flag.key] = (
                        False if name.startswith("no_") else value
                    )
            command(overrides, **given)

        own = list(inspect.signature(command).parameters.values())[1:]
        parameters = [*own, *map(_parameter, names)]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _parameter(name: str) -> inspect.Parameter:
    flag = FLAGS[name]
    option = typer.Option(
        f"--{name.replace('_', '-')}", metavar=flag.metavar or None, help=flag.help
    )
    kind, default = (bool, False) if flag.kind is bool else (flag.kind | None, None)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )
