"""All schedules of a unit, found by walking its tree of decisions."""

import numpy as np

from forestgis.arrays import Array
from forestgis.compiled import helper, kernel
from forestgis.schedules.finnish.kernels.cutting import (
    cut_stand,
    due_cuttings,
    plant,
    stumpage_value,
)
from forestgis.schedules.finnish.kernels.growth import STEP_YEARS, grow, measure
from forestgis.schedules.finnish.kernels.initial import start_stand
from forestgis.schedules.finnish.kernels.records import OUTPUTS, STAND, Record

_NONE, _THIN, _FELL = 0, 1, 2
_OUTPUT_COUNT = len(OUTPUTS)

# The decision of one period. A schedule keeps to its last answer on thinning, and on felling,
# except for a limited number of changes of mind. That keeps long horizons from exploding.
DECISION = np.dtype(
    [
        ("next", "i8"),
        ("thins", "i8"),
        ("fells", "i8"),
        ("changes", "i8"),
        ("thinning_share", "f8"),
        ("may_fell", "i8"),
        ("row", "f8", (_OUTPUT_COUNT,)),
    ],
    align=True,
)


def workspace(periods: int) -> tuple[Array, Array, Array]:
    """Stands in mid-period, scratch stands (the last stays zero), and decisions."""
    return np.zeros(periods + 1, STAND), np.zeros(3, STAND), np.zeros(periods + 1, DECISION)


@helper
def _decide(now: Record, after: Record, treatment: int) -> bool:
    """Carry the habits into `after`; False if the treatment is not due."""
    after.thins, after.fells = now.thins, now.fells
    if now.may_fell:
        after.fells = treatment == _FELL
    if now.thinning_share > 0 and treatment != _FELL:
        after.thins = treatment == _THIN
    after.changes = now.changes + (after.thins != now.thins) + (after.fells != now.fells)
    if treatment == _THIN:
        return now.thinning_share > 0
    return treatment == _NONE or now.may_fell == 1


@helper
def _close_period(stand: Record, decision: Record, settings: Record, table: Array) -> None:
    before = stand.volume
    measure(stand, table)
    row = decision.row
    row[0], row[1], row[2] = stand.harvest, stand.sawlog, stand.pulpwood
    row[3], row[4] = stand.cash, stand.npv
    row[5], row[6] = stand.volume + stand.harvest - before, stand.volume
    row[7] = stand.mass * settings.carbon_share / 1000
    row[8], row[9] = stand.mean_age, stand.broadleaf_volume
    stand.cash = stand.npv = stand.harvest = stand.sawlog = stand.pulpwood = 0.0


@kernel
def simulate_units(
    units: Array,
    sites: Array,
    all_settings: Array,
    table: Array,
    period_length: float,
    most_changes: int,
    work: tuple[Array, Array, Array],
    values: Array,
    treatments: Array,
    stumpage: Array,
    summary: Array,
) -> int:
    """Fill the buffers with the schedules of as many units as fit, and return how many did.

    A row of `summary` gets the unit's number of schedules, its volume, carbon and broadleaf
    volume today, and 1 if its inventory is consistent.
    """
    stands, spare, decisions = work
    settings = all_settings[0]
    periods = len(stands) - 1
    half = period_length / 2
    written = 0
    for unit in range(len(units)):
        known = units[unit]
        site = sites[known.site]
        stands[0] = spare[2]
        today = stands[0]
        summary[unit, 4] = start_stand(today, known, site, settings)
        measure(today, table)
        summary[unit, 1], summary[unit, 3] = today.volume, today.broadleaf_volume
        summary[unit, 2] = today.mass * settings.carbon_share / 1000
        first, period, arrived = written, 0, True
        while period >= 0:
            decision = decisions[period]
            if arrived:
                grow(stands[period], site, settings, half, spare[0])
                share, may_fell = due_cuttings(stands[period], site, settings)
                decision.thinning_share = share * known.cuttable
                decision.may_fell = may_fell * known.cuttable
                decision.next, arrived = 0, False
            treatment = decision.next
            if treatment > _FELL:
                period -= 1
                continue
            decision.next += 1
            after = decisions[period + 1]
            if not _decide(decision, after, treatment) or after.changes > most_changes:
                continue
            stands[period + 1] = stands[period]
            stand = stands[period + 1]
            if treatment != _NONE:
                share = 1.0 if treatment == _FELL else decision.thinning_share
                cut_stand(stand, share, settings, table, spare[0])
            if treatment == _FELL:
                plant(stand, site, settings)
            grow(stand, site, settings, half, spare[0])
            _close_period(stand, decision, settings, table)
            if period + 1 < periods:
                period, arrived = period + 1, True
                continue
            if written == len(treatments):
                return unit
            for p in range(periods):
                treatments[written, p] = decisions[p].next - 1
                for output in range(_OUTPUT_COUNT):
                    values[output, written, p] = decisions[p].row[output]
            stumpage[written] = stumpage_value(stand, settings, table, spare)
            written += 1
        summary[unit, 0] = written - first
    return len(units)


@kernel
def planted_rotations(
    sites: Array, all_settings: Array, table: Array, work: tuple[Array, Array, Array], out: Array
) -> None:
    """Plant each site and thin whenever due, never felling.

    For each five years of age, `out` gets the present value so far, the stumpage value, and 1
    if the stand may be felled; all before that age's thinning.
    """
    stands, spare, _ = work
    settings = all_settings[0]
    for number in range(len(sites)):
        site = sites[number]
        stands[0] = spare[2]
        stand = stands[0]
        plant(stand, site, settings)
        for step in range(out.shape[1]):
            share, may_fell = due_cuttings(stand, site, settings)
            out[number, step, 0] = stand.npv
            out[number, step, 1] = stumpage_value(stand, settings, table, spare)
            out[number, step, 2] = may_fell
            if share > 0:
                cut_stand(stand, share, settings, table, spare[0])
            grow(stand, site, settings, STEP_YEARS, spare[0])
