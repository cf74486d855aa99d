"""The tables of a first plan file for an FVS database."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from forestgis.errors import InputError, listed
from forestgis.notices import note, quietly, warn
from forestgis.read.datasets import visible_in
from forestgis.read.layers import opened_layers
from forestgis.read.vector import read_attributes
from forestgis.schedules.fvs.database import read_runs
from forestgis.schedules.fvs.stands import likely_columns
from forestgis.settings.plan_file import PlanFile

_MAPS = (".gpkg", ".shp", ".gdb", ".geojson", ".fgb", ".zip")
_OUR_COLUMNS = {"treatment_1", "period"}  # of a written plan


def drafted(settings: PlanFile) -> dict[str, Any]:
    """With the polygons that were given, or else the layer beside it that names most stands."""
    assert settings.fvs
    with quietly():
        runs = read_runs(settings.fvs)
    tables: dict[str, Any] = {"output": {"units": "us"}} if runs.is_us else {}
    stands = runs.cases["stand"].drop_duplicates().to_numpy(dtype=object)
    is_given = not settings.has_models_units
    folder = settings.fvs.path.parent
    files = [file for file in visible_in(folder) if file.suffix.lower() in _MAPS]
    found = []
    for path in [settings.input.path or Path()] if is_given else files:
        for where, table in _polygon_layers(path, settings.input.layer, is_given):
            with quietly():
                columns = likely_columns(stands, table)
            for column, place in list(columns.items())[:1]:
                fvs = {"stand_column": column} if len(columns) == 1 else {}
                fvs |= {"unmatched": "uncut"} if (place < 0).any() else {}
                found.append((len(set(place) - {-1}), {"input": where, "fvs": fvs}))
    found = [pair for pair in found if is_given or 2 * pair[0] >= len(stands)]
    if not found:
        if not is_given:
            note("No polygons of these stands lie beside the database. Name them with --stands.")
        return tables
    best = max(found, key=lambda pair: pair[0])[1]
    if len(found) > 1:
        names = listed(
            pair[1]["input"].get("layer", pair[1]["input"]["path"].name) for pair in found
        )
        warn(f"Several layers name FVS's stands ({names}). Choose with --stands and --layer.")
    key = best["fvs"].get("stand_column")
    joined = f", and '{key}' as their StandID" if key else ""
    note(f"{best['input']['path'].name} was taken as the stands' polygons{joined}.")
    return tables | best


def _polygon_layers(
    path: Path, wanted: str | None, is_given: bool
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Keys of `[input]`, and the columns. A file that cannot be read is no candidate."""
    with suppress(InputError):
        with quietly(), opened_layers(path) as layers:
            names = [
                x.label for x in layers if x.kind and ("Polygon" in x.kind or x.kind == "Unknown")
            ]
            is_alone = len(layers) == 1
        for name in [wanted] if wanted else names:
            with quietly():
                table = read_attributes(path, None if is_alone else name)
            if is_given or not _OUR_COLUMNS & set(table):
                yield {"path": path} | ({} if is_alone else {"layer": name}), table
