"""forestgis check"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from forestgis.cli.options import AsJson
from forestgis.cli.terminal import show, show_json, talking
from forestgis.errors import InfeasibleError, counted, listed

_MOST_IDS = 30


def check(
    plan: Annotated[Path, typer.Argument(metavar="PLAN.gpkg", help="A written or edited plan.")],
    source: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.toml", help="Check against this plan file, not the stored settings."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Recount a written or edited plan, and list what it breaks."""
    from forestgis.api.solving import read_problem
    from forestgis.api.stored import check as check_plan
    from forestgis.api.stored import read_plan
    from forestgis.notices import quietly

    with talking():
        stored = read_plan(plan)
        with quietly():
            problem = None if source is None else read_problem(source)
        found = check_plan(stored, problem)
    if as_json:
        show_json(asdict(found) | {"feasible": found.ok, "written_utility": stored.utility})
    else:
        for breach in found.breaches:
            when = f", period {breach.period}" if breach.period else ""
            where = f" Units: {listed(breach.unit_ids, _MOST_IDS)}." if breach.unit_ids else ""
            show(f"{breach.rule}{when}: {breach.message.rstrip('.')}.{where}")
        show(
            f"{plan} breaks nothing."
            if found.ok
            else f"{plan}: {counted(len(found.breaches), 'fault')}."
        )
        if found.utility is not None:
            show(f"Utility: {found.utility:.6f} recounted, {stored.utility:.6f} when written.")
    if not found.ok:
        raise typer.Exit(InfeasibleError.exit_status)
