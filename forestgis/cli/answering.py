"""forestgis inspect, settings and options: what the QGIS plugin asks. They answer in JSON."""

import json
from pathlib import Path
from typing import Annotated

import typer

from forestgis.cli.options import AsJson, Overrides, Overwrite, Shared, Source, with_flags
from forestgis.cli.terminal import show_json, talking
from forestgis.errors import InputError


@with_flags("layer", "crs")
def inspect(
    overrides: Overrides, source: Source, shared: Shared = None, as_json: AsJson = True
) -> None:
    """List the source's columns, and the attribute that each was recognised as."""
    from forestgis.cli.inspection import inspected
    from forestgis.settings.plan_file import is_plan_file, load_settings

    with talking():
        given = load_settings(source, overrides, shared)
        if not is_plan_file(source):  # a shared file's layer and system are those of its own data
            own = {"layer": None, "crs": None} | overrides.get("input", {})
            given = given.model_copy(update={"input": given.input.model_copy(update=own)})
        facts = inspected(given)
    show_json(facts)


def settings(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A plan file, or a plan for its stored settings.")
    ],
    edit: Annotated[
        Path | None, typer.Option(metavar="EDITS.json", help="Apply this list of edits.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OTHER.toml", help="Write here, and leave FILE."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Print a plan file as JSON, or edit it and keep its other settings and comments."""
    from forestgis.cli.plan_editing import NEW_FILE, EditedPlanFile, of_stored_plan
    from forestgis.settings.plan_file import is_plan_file

    target = output or (file if edit else None)
    if target and not is_plan_file(target):
        raise InputError(f"The plan file {target} must end in .toml. Name one with --output.")
    with talking():
        if file.suffix.lower() == ".gpkg":
            plan_file = of_stored_plan(file)
        else:
            plan_file = EditedPlanFile(file, NEW_FILE if edit and not file.exists() else None)
        if edit:
            plan_file.apply(edit)
        if target:
            plan_file.validated()
            if target.resolve() != file.resolve():
                from forestgis.write.destinations import check_destinations

                check_destinations([target], [], overwrite)
                plan_file.move_to(target.parent)
            plan_file.write(target)
    if as_json or not target:  # TOML has dates and infinity, which JSON lacks
        show_json(json.loads(json.dumps(plan_file.editor.get(), default=str), parse_constant=str))


def options(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.gpkg", help="A written plan.")],
    unit_ids: Annotated[list[str], typer.Argument(metavar="UNIT_ID...", help="Some of its units.")],
    as_json: AsJson = True,
) -> None:
    """List the schedules that these units may be given."""
    from forestgis.cli.unit_options import options_of

    with talking():
        facts = options_of(plan, unit_ids)
    show_json(facts)
