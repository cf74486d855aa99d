"""A region's GeoPackage, read back for its totals. The units are in the districts' own plans."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from forestgis.errors import InputError
from forestgis.plan.stored import is_region, layer_rows, run_row
from forestgis.plan.tables import LAYERS, TABLES, PlanTables
from forestgis.read.layers import opened_layers


def read_region(path: Path) -> tuple[PlanTables, dict[str, Path]] | None:
    """Its `summary`, `goals` and `run`, and its districts' plans. None for any other file."""
    with opened_layers(path) as found:
        layers = {layer.name: layer for layer in found}
        if not is_region(layers):
            return None
        tables: dict[str, Any] = dict.fromkeys((*LAYERS, *TABLES), pd.DataFrame())
        try:
            run = run_row(layer_rows(layers["run"]))
            run["settings"] = json.loads(run["settings"])
            tables |= {name: layer_rows(layers[name]) for name in ("summary", "goals")}
            names = layer_rows(layers["districts"])["district"]
        except (KeyError, IndexError, TypeError, ValueError):
            raise InputError(
                f"{path} was changed and cannot be read. Run the region's command again to "
                "restore it."
            ) from None
    plans = {name: path.with_name(f"{Path(name).name}.gpkg") for name in names}
    return PlanTables(**tables, run=run, path=path), plans
