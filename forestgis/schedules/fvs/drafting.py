"""The tables of a first plan file for an FVS database."""

from typing import Any

from forestgis.errors import listed
from forestgis.notices import note, quietly, warn
from forestgis.schedules.candidate_layers import candidate_layers
from forestgis.schedules.fvs.database import read_runs
from forestgis.schedules.fvs.stands import likely_columns
from forestgis.settings.plan_file import PlanFile


def drafted(settings: PlanFile) -> dict[str, Any]:
    """With the polygons that were given, or else the layer beside it that names most stands."""
    assert settings.fvs
    with quietly():
        runs = read_runs(settings.fvs)
    tables: dict[str, Any] = {"output": {"units": "us"}} if runs.is_us else {}
    stands = runs.cases["stand"].drop_duplicates().to_numpy(dtype=object)
    is_given = not settings.has_models_units
    found = []
    for where, table in candidate_layers(settings, settings.fvs.path.parent):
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
