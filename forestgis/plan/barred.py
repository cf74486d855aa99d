"""Where the planner's hands were tied, and by what."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.plan.chosen import Chosen
from forestgis.problem.allowed import barred_land, forbidden_in, too_large_to_fell
from forestgis.schedules.table import NONE
from forestgis.settings.aims import Zone


@dataclass(frozen=True)
class Restraints:
    """Reason → its units. Barred units are never cut; limited ones may not take every cutting.

    Reasons overlap, but a unit that is barred is not also limited.
    """

    barred: dict[str, Array]
    limited: dict[str, Array]
    area_ha: Array

    def table(self) -> pd.DataFrame:
        """A row for each reason, largest first."""
        rows = [
            (effect, reason, units.sum(), self.area_ha[units].sum())
            for effect, reasons in (("barred", self.barred), ("limited", self.limited))
            for reason, units in reasons.items()
        ]
        kinds = {"effect": "string", "reason": "string", "n_units": "int32", "area_ha": "float64"}
        table = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
        return table.sort_values(["effect", "area_ha"], ascending=[True, False], ignore_index=True)

    def columns(self) -> dict[str, Any]:
        """For the `units` layer."""
        return {"barred_by": self._named(self.barred), "limited_by": self._named(self.limited)}

    def _named(self, reasons: dict[str, Array]) -> Any:
        names = pd.Series(pd.NA, pd.RangeIndex(len(self.area_ha)), "string[pyarrow]")
        for reason, units in reasons.items():
            names = names.mask(units, (names + f"; {reason}").fillna(reason))
        return names.array


def restraints_of(chosen: Chosen) -> Restraints:
    problem = chosen.problem
    forest, schedules = problem.forest, problem.schedules
    barred, limited = barred_land(forest, schedules), {}
    names, periods = schedules.treatment_names, schedules.horizon.periods
    cuttings = np.arange(NONE + 1, len(names))[:, None].repeat(periods, axis=1)
    for zone in problem.zones:
        if zone.allow is not None:
            forbidden = forbidden_in(zone, names, cuttings)
            if forbidden.all():
                barred[f"zone '{zone.name}'"] = problem.members[zone.name]
            elif forbidden.any():
                limited[_terms_of(zone)] = problem.members[zone.name]
    if limit := problem.rules.max_opening_ha:
        large = np.zeros(len(forest), bool)
        large[schedules.unit[too_large_to_fell(forest, schedules, limit)]] = True
        terms = "felled only alone" if problem.rules.oversize == "alone" else "no final felling"
        limited[f"larger than max_opening_ha = {limit:g} ({terms})"] = large
    if problem.earlier:
        is_cut = (chosen.treatment != NONE).any(axis=1)
        barred["locked as uncut"] = problem.earlier.locked & ~is_cut
        limited["locked to the cuttings given"] = problem.earlier.locked & is_cut
    free = ~np.any([np.zeros(len(forest), bool), *barred.values()], axis=0)
    return Restraints(
        {reason: units for reason, units in barred.items() if units.any()},
        {reason: units & free for reason, units in limited.items() if (units & free).any()},
        forest.area_ha,
    )


def _terms_of(zone: Zone) -> str:
    allowed = " or ".join(name.replace("_", " ") for name in zone.allow or () if name != "none")
    terms = f"only {allowed}" if allowed else "no cutting"
    if periods := sorted(set(zone.periods or ())):
        terms += f" in period{'s' * (len(periods) > 1)} {', '.join(map(str, periods))}"
    return f"zone '{zone.name}' ({terms})"
