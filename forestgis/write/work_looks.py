"""How the finer kinds of cutting and the silvicultural work are drawn and named."""

from dataclasses import dataclass
from itertools import cycle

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
    units = plan.units
    areas = pd.DataFrame(
        {
            period: units["area_ha"]
            .groupby([units[f"{name}_{period}"].rename(name) for name in ("treatment", "cutting")])
            .sum()
            for period in plan.periods
        }
    )
    place = {kind: number for number, kind in enumerate(CUTTINGS)}
    pairs = [pair for pair in areas.index if "none" not in pair]
    pairs.sort(key=lambda pair: (pair[0] != "thinning", place.get(pair[1], len(place))))
    kinds = []
    for treatment in dict.fromkeys(treatment for treatment, _ in pairs):
        own = [kind for of, kind in pairs if of == treatment]
        hatches = {kind: _HATCHES.get(kind, "") for kind in own if kind in (*_HATCHES, treatment)}
        spare = cycle([hatch for hatch in ("", *_SPARE_HATCHES) if hatch not in hatches.values()])
        for kind in own:
            hatch = hatches[kind] if kind in hatches else next(spare)
            area = dict(areas.loc[treatment, kind].dropna())
            kinds.append(Kind(treatment, kind, cutting_label(kind), hatch, area))
    return kinds


def work_looks(plan: PlanTables) -> list[Look]:
    """The work that the plan holds."""
    done = set() if plan.silviculture is None else set(plan.silviculture["work"])
    return [look for look in _WORKS if look.value in done]


def work_periods(plan: PlanTables) -> list[int]:
    done = set() if plan.silviculture is None else set(plan.silviculture["period"])
    return [period for period in plan.periods if period in done]
