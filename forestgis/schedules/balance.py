"""Whether the stock of imported schedules falls with their harvest, and if not, the likely why."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import listed
from forestgis.notices import warn
from forestgis.schedules.table import NONE, Schedules

TABLE_REMEDIES = {
    "before": 'Set stocks = "before_cut" under [schedules].',
    "yearly": 'Set harvest = "per year" under [schedules.units].',
    "scale": "Give the unit of each under [schedules.units], or a factor under [schedules.scale].",
    "unnamed": 'Name the treatment in those rows, or set treatment_from = "harvest" under '
    "[schedules].",
}
_CHECK_SOURCE = "Check the source, and the settings that it is read with."
# The thresholds are assumed. They leave room for growth, deaths, and wood left in the forest.
_MOST_SCHEDULES = 50_000  # that are looked at, evenly spread
_HEAVY = 0.75  # of a period's growth; a lighter cut is lost in it
_LEAST_FALL, _MOST_FALL = 0.35, 2.4  # of the harvest
_AGREEING = 0.6  # of the cuts


class _Cuts(NamedTuple):
    """The stock's fall at each telling cut, growth added, as a multiple of the harvest."""

    unit: Array
    fall: Array
    later_fall: Array  # in the period after; NaN in the last


def question_balance(
    schedules: Schedules, origin: str, remedies: Mapping[str, str] | None = None
) -> None:
    """Warns only. `remedies` has the keys of TABLE_REMEDIES, for a source with such settings."""
    remedy = dict.fromkeys(TABLE_REMEDIES, _CHECK_SOURCE) | dict(remedies or {})
    unnamed = schedules.unnamed_cuts.any(axis=1)
    if unnamed.any():
        units = listed(schedules.unit_ids[np.unique(schedules.unit[unnamed])])
        warn(
            f"{origin}: units {units} have a harvest where the treatment is none. Such schedules "
            "are barred wherever cutting is limited; elsewhere the maps and size rules will miss "
            f"that harvest. {remedy['unnamed']}"
        )
    if not {"harvest", "volume"} <= schedules.values.keys():
        return
    cuts = _telling_cuts(schedules)
    if not len(cuts.fall):
        return
    low, high = cuts.fall < _LEAST_FALL, cuts.fall > _MOST_FALL
    wrong = low if low.sum() > high.sum() else high
    if wrong.mean() < _AGREEING:
        return
    units = listed(schedules.unit_ids[np.unique(cuts.unit[wrong])], 4)
    times, years = float(np.median(cuts.fall[wrong])), schedules.horizon.period_length
    later = cuts.later_fall[wrong & ~np.isnan(cuts.later_fall)]
    if wrong is high:
        fault = f"the volume falls by {times:.1f} times the harvest"
        cause = f"The two may be in different units, or some wood is missing. {remedy['scale']}"
        if 0.75 < times / years < 1.5:
            cause = f"The harvest is probably a year's, and not a period's. {remedy['yearly']}"
    else:
        fault = "the volume does not fall with the harvest"
        cause = f"The two may be in different units. {remedy['scale']}"
        if not len(later) or np.median(later) > _LEAST_FALL:
            cause = (
                "It is probably the stock before the cut, so that felled wood is counted as "
                f"still standing. {remedy['before']}"
            )
    warn(f"{origin}: {fault}, as in units {units}. {cause}")


def _telling_cuts(schedules: Schedules) -> _Cuts:
    step = len(schedules) // _MOST_SCHEDULES + 1
    unit = schedules.unit[::step]
    harvest, volume = (schedules.values[name][::step] for name in ("harvest", "volume"))
    cut = (harvest > 0) | (schedules.treatment[::step] != NONE)
    # Today's volume may come from another inventory than the schedules', so it is not used.
    change = np.diff(volume, axis=1, prepend=np.nan)
    growth = _usual_growth(np.where(cut | np.roll(cut, 1, axis=1), np.nan, change), unit)
    fall = growth - change
    uncut = np.full(len(schedules.unit_ids), np.nan)
    np.fmax.at(uncut, unit[~cut[:, 0]], volume[~cut[:, 0], 0])
    fall[:, 0] = uncut[unit] - volume[:, 0]
    after_cut = np.pad(cut[:, :-1], ((0, 0), (1, 0)))
    later = np.where(np.roll(cut, -1, axis=1), np.nan, np.roll(fall, -1, axis=1))
    later[:, -1] = np.nan
    # A cut of which neither figure stands out from the growth shows nothing.
    telling = (harvest > 0) & (np.maximum(harvest, np.abs(fall)) > _HEAVY * growth)
    telling &= ~np.isnan(fall) & ~after_cut
    if not (growth > 0).any():  # with no growth known, only a cut of much of the stock tells
        telling &= np.maximum(harvest, fall) > 0.6 * np.fmax(volume, volume + fall)
    taken = harvest[telling]
    return _Cuts(unit[np.nonzero(telling)[0]], fall[telling] / taken, later[telling] / taken)


def _usual_growth(change: Array, unit: Array) -> Array:
    """Schedule × 1: the mean gain of a unit's undisturbed periods, or else of all units'."""
    gains = np.where(change > 0, change, 0).sum(axis=1)
    total, count = np.bincount(unit, gains), np.bincount(unit, (change > 0).sum(axis=1))
    overall = total.sum() / max(count.sum(), 1)
    return np.asarray(np.where(count > 0, total / np.maximum(count, 1), overall)[unit, None])
