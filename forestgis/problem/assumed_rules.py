"""The rules that the default plan assumes on cells, where the user set none."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forestgis import limits
from forestgis.arrays import Array, starts_of
from forestgis.notices import note
from forestgis.problem.earlier import Earlier
from forestgis.problem.rules import Openings, opening_areas
from forestgis.schedules.table import FINAL_FELLING, NONE, Schedules
from forestgis.settings.aims import Rules
from forestgis.units.footprints import Footprints, can_have_footprints, footprints, too_narrow
from forestgis.units.forest import Forest
from forestgis.units.near_pairs import near_pairs, pair_count
from forestgis.units.workable import SMALLEST_TREATMENT_UNIT_HA, WIDTH

OPENING_DISTANCE = 50.0  # metres
ASSUMED_WIDTH = f"Assumed that no part of a treatment unit is narrower than {WIDTH:g} m"
_TOO_FINE = "the cells are too many or too small for it"
_LOCKED = "the locked units would break it"


def no_width_for(method: str) -> str:
    return f"No min_width was assumed, as method '{method}' cannot keep one."


@dataclass(frozen=True)
class Assumer:
    forest: Forest
    schedules: Schedules
    rows: Array  # the schedules that are allowed
    rules: Rules
    earlier: Earlier | None
    earlier_rules: Mapping[str, Any]

    def assumed(self) -> dict[str, float]:
        """By setting; 0 where the usual value could not be kept."""
        rules, found = self.rules, {}
        if not self.forest.is_cells:
            return {}
        if rules.min_treatment_unit_ha is None:
            size = min(SMALLEST_TREATMENT_UNIT_HA, (rules.max_opening_ha or np.inf) / 2)
            note(f"Assumed a smallest treatment unit of {size:g} ha (min_treatment_unit_ha).")
            found["min_treatment_unit_ha"] = size
        if rules.min_width is None:
            found["min_width"] = _told("min_width", WIDTH, ASSUMED_WIDTH, self._against_width())
        if rules.opening_distance is None and rules.limits_openings:
            text = f"Assumed that openings nearer than {OPENING_DISTANCE:g} m count as one"
            against = self._against_distance()
            found["opening_distance"] = _told("opening_distance", OPENING_DISTANCE, text, against)
        return found

    def _against_width(self) -> str | None:
        forest, rules = self.forest, self.rules
        if not can_have_footprints(forest, WIDTH):
            return _TOO_FINE
        if not (rules.limits_openings or self._has_locks):
            return None
        found = footprints(forest, WIDTH)
        if len(found.units) == 0:
            return None
        if rules.no_adjacent_fellings and np.diff(found.starts).min() > 1:
            return "no_adjacent_fellings keeps each felling to one cell"
        if np.median(found.sums(opening_areas(forest, rules))) > (rules.max_opening_ha or np.inf):
            return "so wide a felling would be above max_opening_ha"
        return _LOCKED if self._has_locks and self._locks_are_narrow(found) else None

    def _against_distance(self) -> str | None:
        forest, rules = self.forest, self.rules
        if pair_count(forest, OPENING_DISTANCE) > limits.CELL_PAIRS:
            return _TOO_FINE
        if not self._has_locks:
            return None
        assert self.earlier is not None
        felled, locked = self._earlier_treatment() == FINAL_FELLING, self.earlier.locked[:, None]
        if self.earlier_rules.get("opening_distance", 0) >= OPENING_DISTANCE:
            felled &= locked
        pairs = near_pairs(forest, OPENING_DISTANCE)
        openings = Openings.of(forest, self.schedules, felled, rules)
        for period in range(felled.shape[1]):
            labels = openings.labels(period, pairs)
            held = np.unique(labels[openings.planned[:, period] & locked[:, 0]])
            hectares = np.bincount(labels + 1, opening_areas(forest, rules))[held + 1]
            is_joined = rules.no_adjacent_fellings and (np.bincount(labels + 1)[held + 1] > 1).any()
            if is_joined or (hectares > (rules.max_opening_ha or np.inf)).any():
                return _LOCKED
        return None

    @property
    def _has_locks(self) -> bool:
        return self.earlier is not None and self.earlier.unlocked is not None

    @property
    def _starts(self) -> Array:
        return starts_of(np.bincount(self.schedules.unit[self.rows]))

    def _earlier_treatment(self) -> Array:
        assert self.earlier is not None
        choice = self.earlier.choice(self.rows, self._starts)
        return np.asarray(self.schedules.treatment[self.rows[choice]])

    def _locks_are_narrow(self, found: Footprints) -> bool:
        """An edit of a plan that had the width can be widened by the search, if there is room.
        A plan that lacked it is taken as it stands."""
        assert self.earlier is not None
        had_width = self.earlier_rules.get("min_width", 0) >= WIDTH
        locked, firsts = self.earlier.locked, self._starts[:-1]
        for period, column in enumerate(self._earlier_treatment().T):
            for code in np.setdiff1d(column[locked], [NONE]):
                member = column == code
                if had_width:
                    offered = self.schedules.treatment[self.rows, period] == code
                    member = np.logical_or.reduceat(offered, firsts)
                if (too_narrow(member, found) & locked).any():
                    return True
        return False


def _told(setting: str, metres: float, assumption: str, obstacle: str | None) -> float:
    if obstacle:
        note(f"No {setting} was assumed, as {obstacle}.")
        return 0
    note(f"{assumption} ({setting}; 0 turns it off).")
    return metres
