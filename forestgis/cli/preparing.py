"""forestgis init, units and simulate: the steps before a plan."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from forestgis.cli.options import (
    FOREST,
    SCHEDULES,
    SEARCH,
    AsJson,
    Overrides,
    Overwrite,
    Shared,
    Source,
    with_flags,
)
from forestgis.cli.terminal import say, show_json, talking
from forestgis.display import Display
from forestgis.errors import InputError, counted
from forestgis.notices import collecting


@with_flags(*SEARCH, "method")
def init(
    overrides: Overrides,
    source: Source,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.toml", help="The plan file.")
    ] = Path("plan.toml"),
    stands: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The polygons of an FVS database or a Woodstock model."),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a commented plan file for this data, FVS database or Woodstock model."""
    from forestgis.cli.drafting import draft_plan_file, for_model
    from forestgis.settings.plan_file import is_plan_file, load_settings
    from forestgis.write.destinations import check_destinations
    from forestgis.write.staging import staged

    if not is_plan_file(output):
        raise InputError(f"The plan file {output} must end in .toml.")
    with talking():
        settings = load_settings(source, overrides)
        with collecting() as guesses:
            if stands or not is_plan_file(source):
                settings = for_model(settings, stands).overridden(overrides)
        check_destinations([output], [source, *settings.paths()], overwrite)
        text = draft_plan_file(settings, output.parent, guesses)
        with staged(output) as folder:
            (folder / output.name).write_text(text, "utf-8")
    say(f"Wrote {output}. Edit it, then run: forestgis plan {output} -o plan.gpkg")


@with_flags(*FOREST)
def units(
    overrides: Overrides,
    source: Source,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.gpkg", help="The result.")],
    shared: Shared = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write only the planning units and their borders."""
    from forestgis.pipeline import Stopwatch, forest_of
    from forestgis.plan.unit_layer import bare_units
    from forestgis.settings.plan_file import load_settings
    from forestgis.write.bundle import require_geopackage_name
    from forestgis.write.destinations import check_destinations
    from forestgis.write.qgis.styles import as_qml, unit_style
    from forestgis.write.staging import staged
    from forestgis.write.tables.geopackage import write_layers

    watch = Stopwatch()
    with talking():
        settings = load_settings(source, overrides, shared)
        require_geopackage_name(output)
        check_destinations([output], [source, *settings.paths()], overwrite)
        forest = forest_of(settings, watch, inventory=False)
        with watch.timing("borders", "Finding borders"):
            borders = forest.borders
        with watch.timing("write", "Writing"), staged(output) as folder:
            layer = bare_units(forest)
            styles = {"units": as_qml(unit_style(layer, [], always_shown=True))}
            write_layers({"units": layer, "borders": borders}, folder / output.name, styles)
    area, length = float(forest.area_ha.sum()), float(borders["length_m"].sum())
    if as_json:
        facts = {
            "units": len(forest),
            "area_ha": area,
            "borders": len(borders),
            "border_length_m": length,
        }
        show_json(
            facts | {"explained_variance": forest.explained_variance, "seconds": watch.seconds}
        )
    found = (
        f"{counted(len(forest), 'unit')}, {area:,.1f} ha; "
        f"{counted(len(borders), 'border')}, {length / 1000:,.1f} km"
    )
    say(f"Wrote {output}: {Display.of(settings.output.model_dump()).glossed(found)}.")


@with_flags(*SCHEDULES)
def simulate(
    overrides: Overrides,
    source: Source,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.csv", help="Or .xlsx, or .parquet.")
    ],
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write only the schedule table."""
    from forestgis.pipeline import Stopwatch, forest_of, schedules_of
    from forestgis.settings.plan_file import load_settings
    from forestgis.write.destinations import check_destinations
    from forestgis.write.ownership import is_our_schedule_table
    from forestgis.write.staging import staged
    from forestgis.write.tables.spreadsheet import TABLE_SUFFIXES, write_table

    if output.suffix.lower() not in TABLE_SUFFIXES:
        raise InputError(f"The output {output} must end in {' or '.join(TABLE_SUFFIXES)}.")
    watch = Stopwatch()
    with talking():
        settings = load_settings(source, overrides)
        inputs = [source, *settings.paths()]
        check_destinations([output], inputs, overwrite, is_ours=is_our_schedule_table)
        forest = forest_of(settings, watch)
        schedules = schedules_of(settings, forest, watch)
        with watch.timing("write", "Writing"):
            rows = schedules.to_frame()
            alike = partial(is_our_schedule_table, columns=rows.columns)
            check_destinations([output], inputs, overwrite, is_ours=alike)
            with staged(output) as folder:
                write_table(rows, folder / output.name)
    if as_json:
        show_json({"units": len(forest), "schedules": len(schedules), "seconds": watch.seconds})
    say(
        f"Wrote {output}: {counted(len(schedules), 'schedule')} for {counted(len(forest), 'unit')}."
    )
    if forest.parents is not None:
        say(
            "Its ids are those of the new units: to plan from it, "
            'set ids = "units" under [schedules].'
        )
