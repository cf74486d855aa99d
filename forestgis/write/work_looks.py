"""How the finer kinds of cutting and the silvicultural work are drawn and named."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd

from forestgis.plan.cuttings import cutting_label
from forestgis.plan.silviculture import OTHER_WORK
from forestgis.plan.tables import PlanTables
from forestgis.schedules.table import CUTTINGS
from forestgis.write.looks import Look

# Hatches are in matplotlib's signs. "/" is kept for barred land, and the usual kinds are plain.
_HATCHES = {
    "first_thinning": "|",
    "thinning_from_above": "-",
    "overstorey_removal": "+",
    "seed_tree_felling": "x",
    "thinning_from_below": "",
    "clear_felling": "",
}
_SPARE_HATCHES = ("|", "-", "x", "+", "\\")
WORK_ALPHA = 0.7
_WORKS = (
    Look("soil_preparation", "Soil preparation", "#B98F4E"),
    Look("planting", "Planting", "#0B5446", "."),  # dots, so that the other work shows through
    Look("tending", "Tending of seedlings", "#4FC98A"),  # not blue, which would pass for a lake
    Look(OTHER_WORK, "Other work", "#B7A6D6"),
)


@dataclass(frozen=True)
class Kind:
    """A kind of cutting, drawn as a hatch on the colour of its treatment."""

    treatment: str
    value: str
    label: str
    hatch: str
    area_ha: dict[int, float]  # by period, where it is done


def cutting_kinds(plan: PlanTables) -> list[Kind]:
    """Those that the plan uses, with the thinnings first."""
    if not plan.has_cuttings:
        return []
    areas = _cut_areas(plan)
    place = {kind: number for number, kind in enumerate(CUTTINGS)}
    pairs = [pair for pair in sorted(areas) if "none" not in pair]
    pairs.sort(key=lambda pair: (pair[0] != "thinning", place.get(pair[1], len(place))))
    kinds = []
    for treatment in dict.fromkeys(treatment for treatment, _ in pairs):
        own = [kind for of, kind in pairs if of == treatment]
        hatches = {kind: _HATCHES.get(kind, "") for kind in own if kind in (*_HATCHES, treatment)}
        spare = cycle([hatch for hatch in ("", *_SPARE_HATCHES) if hatch not in hatches.values()])
        for kind in own:
            hatch = hatches[kind] if kind in hatches else next(spare)
            kinds.append(Kind(treatment, kind, cutting_label(kind), hatch, areas[treatment, kind]))
    return kinds


def _cut_areas(plan: PlanTables) -> dict[tuple[str, str], dict[int, float]]:
    """Hectares by treatment and kind, and then by period."""
    areas: dict[tuple[str, str], dict[int, float]] = {}
    for period in plan.periods:
        treatment, treatments = pd.factorize(plan.units[f"treatment_{period}"])
        kind, kinds = pd.factorize(plan.units[f"cutting_{period}"])
        known = (treatment >= 0) & (kind >= 0)
        pairs = (treatment * len(kinds) + kind)[known]
        sums = np.bincount(pairs, plan.units["area_ha"].to_numpy(float, na_value=0)[known])
        for pair in np.flatnonzero(np.bincount(pairs)).tolist():
            key = treatments[pair // len(kinds)], kinds[pair % len(kinds)]
            areas.setdefault(key, {})[period] = sums[pair]
    return areas


def work_looks(plan: PlanTables) -> list[Look]:
    """The work that the plan holds."""
    done = set() if plan.silviculture is None else set(plan.silviculture["work"].unique())
    return [look for look in _WORKS if look.value in done]


def work_periods(plan: PlanTables) -> list[int]:
    done = set() if plan.silviculture is None else set(plan.silviculture["period"].unique())
    return [period for period in plan.periods if period in done]
