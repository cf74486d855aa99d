"""The layers that may hold the polygons of another simulator's stands."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from forestgis.errors import InputError
from forestgis.notices import quietly
from forestgis.read.datasets import visible_in
from forestgis.read.layers import opened_layers
from forestgis.read.vector import read_attributes
from forestgis.settings.plan_file import PlanFile

_MAPS = (".gpkg", ".shp", ".gdb", ".geojson", ".fgb", ".zip")
_OUR_COLUMNS = {"treatment_1", "period"}  # of a written plan


def candidate_layers(
    settings: PlanFile, folder: Path
) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Keys of `[input]`, and the columns: of the file that was given, or else of the folder's."""
    given, wanted = None if settings.has_models_units else settings.input.path, settings.input.layer
    for path in [given] if given else [f for f in visible_in(folder) if f.suffix.lower() in _MAPS]:
        with suppress(InputError):  # a file that cannot be read is no candidate
            with quietly(), opened_layers(path) as layers:
                names = [x.label for x in layers if "Polygon" in str(x.kind) or x.kind == "Unknown"]
                is_alone = len(layers) == 1
            for name in [wanted] if wanted else names:
                with quietly():
                    table = read_attributes(path, None if is_alone else name)
                if given or not _OUR_COLUMNS & set(table):
                    yield {"path": path} | ({} if is_alone else {"layer": name}), table
