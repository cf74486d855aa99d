"""The polygons and columns that carry a Woodstock model's themes, for a first plan file."""

from typing import Any

import numpy as np
import pandas as pd

from forestgis.errors import listed
from forestgis.notices import note, quietly, warn
from forestgis.read.ids import positions_in
from forestgis.schedules.candidate_layers import candidate_layers
from forestgis.schedules.woodstock.model import Sections
from forestgis.schedules.woodstock.source import drafted
from forestgis.settings.plan_file import PlanFile
from forestgis.text import plain

_LEAST_KNOWN = 0.8  # of a column's values; the rest may be lakes and roads


def drafted_with_polygons(settings: PlanFile) -> dict[str, Any]:
    assert settings.woodstock
    path = settings.woodstock.path
    tables = drafted(path)
    with quietly():
        themes = [list(theme.codes) for theme in Sections(path).landscape.themes]
    for where, table in candidate_layers(settings, path if path.is_dir() else path.parent):
        if names := _theme_columns(themes, table):
            note(f"{where['path'].name} gives the polygons, with themes {listed(names, 30)}.")
            return tables | {"input": where, "woodstock": tables["woodstock"] | {"themes": names}}
    return tables


def _theme_columns(themes: list[list[str]], table: pd.DataFrame) -> list[str] | None:
    """By their values; a column that is named by the theme's number goes first."""
    columns = {plain(name): str(name) for name in table}
    first = 0 if "theme0" in columns else 1
    chosen: list[str] = []
    doubts = []
    for number, codes in enumerate(themes):
        fits = [name for name in table if name not in chosen and _holds(codes, table[name])]
        if (own := columns.get(f"theme{first + number}")) in fits:
            fits = [str(own)]
        if not fits:
            return None
        if len(fits) > 1:
            doubts.append(f"theme {number + 1} could be any of {listed(fits)}")
        chosen.append(fits[0])
    if doubts:
        warn(f"Check themes under [woodstock]: {'; '.join(doubts)}. The first was taken.")
    return chosen


def _holds(codes: list[str], column: pd.Series) -> bool:
    values = column.map(lambda value: value.lower() if isinstance(value, str) else value)
    return bool((positions_in(np.array(codes, object), values) >= 0).mean() >= _LEAST_KNOWN)
