"""The finer kinds of cutting, by treatment unit and by period."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import figure
from forestgis.plan.chosen import Chosen
from forestgis.schedules.table import NONE

_WORDS = {
    "first_thinning": "First thinning",
    "thinning_from_below": "Thinning from below",
    "thinning_from_above": "Thinning from above",
    "overstorey_removal": "Overstorey removal",
    "clear_felling": "Clear felling",
    "seed_tree_felling": "Seed-tree felling",
    "selection": "Selection cutting",
    "thinning": "Thinning",
    "final_felling": "Final felling",
}


def cutting_label(kind: str) -> str:
    """In plain words. A user's own kind stays as it was written."""
    return _WORDS.get(kind, kind)


def area_column(kind: str) -> str:
    return f"cutting_{kind}_ha"


def kinds_of_groups(chosen: Chosen, index: int) -> pd.DataFrame:
    """For each treatment unit of a period, its largest kind and, if it has several, their areas."""
    assert chosen.cutting is not None
    labels, names = chosen.cut_groups[index], chosen.problem.schedules.cutting_names
    cut, shape = labels >= 0, (labels.max() + 1, len(names))
    cells = labels[cut] * len(names) + chosen.cutting[cut, index]
    areas = np.bincount(cells, chosen.problem.forest.area_ha[cut], np.prod(shape)).reshape(shape)
    mixed = np.flatnonzero((areas > 0).sum(axis=1) > 1)
    texts = np.full(len(areas), None)
    texts[mixed] = [_described(row, names) for row in areas[mixed]]
    largest = np.array(names, object)[areas.argmax(axis=1)]
    return pd.DataFrame({"cutting": largest, "cutting_areas": texts}, dtype="string")


def _described(areas: Array, names: tuple[str, ...]) -> str:
    return "; ".join(
        f"{cutting_label(names[code])} {figure(areas[code])} ha"
        for code in np.argsort(-areas)
        if areas[code]
    )


def areas_by_kind(chosen: Chosen) -> dict[str, Array]:
    """Hectares by period, under their names in the summary."""
    if chosen.cutting is None:
        return {}
    area = chosen.problem.forest.area_ha
    return {
        area_column(kind): area @ (chosen.cutting == code)
        for code, kind in enumerate(chosen.problem.schedules.cutting_names)
        if code != NONE
    }
