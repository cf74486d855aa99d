"""forestgis diff"""

from pathlib import Path
from typing import Annotated

import typer

from forestgis.cli.options import AsJson, Overwrite
from forestgis.cli.terminal import records, say, show, show_json, show_table, talking


def diff(
    a: Annotated[Path, typer.Argument(metavar="A.gpkg", help="The earlier plan.")],
    b: Annotated[Path, typer.Argument(metavar="B.gpkg", help="The later plan.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.gpkg", help="Where the changed units go."),
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Show two plans' totals side by side, and map the units that changed."""
    from forestgis import difference

    with talking():
        found = difference.diff(a, b)
        if output:
            found.to_geopackage(output, overwrite=overwrite)
    if as_json:
        units = found.units
        show_json(
            {
                "totals": records(found.totals),
                "headlines": records(found.headlines()),
                "changed_units": None if units is None else len(units),
                "changed_ha": None if units is None else float(units["area_ha"].sum()),
                "sentence": found.sentence(),
                "warnings": list(found.warnings),
            }
        )
    else:
        show_table(found.headlines())
        show(found.sentence())
    if output:
        say(f"Wrote {output}. Drag it into QGIS to see the units that changed.")
    elif found.units is not None and len(found.units):
        say("For a layer of those units, add -o changes.gpkg.")
