"""All schedules of a unit, found by walking its tree of decisions."""

import numpy as np

from forestgis.arrays import Array
from forestgis.compiled import helper, kernel
from forestgis.schedules.finnish.kernels.cutting import (
    FELL,
    FELL_OTHERWISE,
    OPTIONS,
    REST,
    SELECT,
    THIN,
    THIN_OTHERWISE,
    cut,
    offer,
)
from forestgis.schedules.finnish.kernels.felling import fell
from forestgis.schedules.finnish.kernels.growth import STEP_YEARS, grow
from forestgis.schedules.finnish.kernels.initial import start_stand
from forestgis.schedules.finnish.kernels.records import (
    AMOUNTS,
    CLEAR_FELLING,
    COUNTS,
    FROM_BELOW,
    NO_CUTTING,
    STAND,
    Record,
)
from forestgis.schedules.finnish.kernels.selection import uneven_age, worth_under_selection
from forestgis.schedules.finnish.kernels.timber import measure
from forestgis.schedules.finnish.kernels.young import regenerate

_AMOUNTS, _COUNTS = len(AMOUNTS), len(COUNTS)
_UNDECIDED, _USUAL, _OTHERWISE = range(3)
_PRESCRIBED_OPTIONS = np.array([REST, THIN, FELL, SELECT])  # by treatment

# The decision of one period. A schedule keeps to its last answer on thinning, and on felling,
# except for a limited number of changes of mind, and always to its way of doing each. That
# keeps long horizons from exploding.
DECISION = np.dtype(
    [
        ("next", "i8"),
        ("thins", "i8"),
        ("fells", "i8"),
        ("changes", "i8"),
        ("thinning_way", "i8"),
        ("felling_way", "i8"),
        ("is_due", "i8"),
        ("cuttings", "i8", (OPTIONS,)),
        ("amounts", "f8", (_AMOUNTS,)),
        ("counts", "i8", (_COUNTS,)),
    ],
    align=True,
)
Workspace = tuple[Array, Array, Array]


def workspace(periods: int) -> Workspace:
    """Stands in mid-period, a scratch stand and one that stays zero, and decisions."""
    return np.zeros(periods + 1, STAND), np.zeros(2, STAND), np.zeros(periods + 1, DECISION)


@helper
def _keeps_way(way: int, otherwise: bool, is_last: bool) -> bool:
    """A new way is not taken up in the last period, where what follows from it cannot be seen."""
    if way == _UNDECIDED:
        return not (otherwise and is_last)
    return otherwise == (way == _OTHERWISE)


@helper
def _decide(now: Record, after: Record, option: int, is_last: bool) -> bool:
    """Carry the habits into `after`; False if the option is not offered or goes against them."""
    after.thins, after.fells = now.thins, now.fells
    after.thinning_way, after.felling_way = now.thinning_way, now.felling_way
    if option != REST and now.cuttings[option] == NO_CUTTING:
        return False
    felling, thinning = option in (FELL, FELL_OTHERWISE), option in (THIN, THIN_OTHERWISE)
    if now.cuttings[FELL]:
        after.fells = felling
    if (now.cuttings[THIN] or now.cuttings[SELECT]) and not felling:
        after.thins = option != REST
    after.changes = now.changes + (after.thins != now.thins) + (after.fells != now.fells)
    if thinning and now.cuttings[THIN_OTHERWISE]:
        after.thinning_way = _USUAL + option - THIN
        return _keeps_way(now.thinning_way, option == THIN_OTHERWISE, is_last)
    if felling and now.cuttings[FELL_OTHERWISE]:
        after.felling_way = _USUAL + option - FELL
        return _keeps_way(now.felling_way, option == FELL_OTHERWISE, is_last)
    return True


@helper
def _close_period(stand: Record, decision: Record, settings: Record, table: Array) -> None:
    before = stand.volume
    measure(stand, settings, table)
    row, counts = decision.amounts, decision.counts
    row[0], row[1], row[2] = stand.harvest, stand.sawlog, stand.pulpwood
    row[3], row[4] = stand.cash, stand.npv
    row[5], row[6], row[7] = stand.volume + stand.harvest - before, stand.volume, stand.carbon
    row[8] = uneven_age(stand) if stand.uneven else max(stand.mean_age, 0.0)
    row[9], row[10], row[11] = stand.broadleaf_volume, stand.dead_wood, stand.work_cost
    counts[0], counts[1], counts[2] = stand.soil_preparations, stand.plantings, stand.tendings
    stand.cash = stand.npv = stand.harvest = stand.sawlog = stand.pulpwood = stand.work_cost = 0.0
    stand.soil_preparations = stand.plantings = stand.tendings = 0


@helper
def _stumpage(stand: Record, site: Record, settings: Record, table: Array) -> float:
    """What felling the stand now would bring. The stand is used up."""
    stand.cash = 0.0
    fell(stand, site, settings, table, 0.0)
    return stand.cash


@helper
def _planted_rotations(
    sites: Array, all_settings: Array, table: Array, work: Workspace, out: Array
) -> None:
    """Plant each site and thin whenever due, never felling.

    For each five years of age, `out` gets the present value so far, the stumpage value, and 1
    if the stand may be felled; all before that age's thinning.
    """
    stands, spare, decisions = work
    settings, cuttings = all_settings[0], decisions[0].cuttings
    for number in range(len(out)):
        site = sites[number]
        stands[0] = spare[1]
        stand = stands[0]
        stand.worked = 1
        regenerate(stand, site, settings, False)
        for step in range(out.shape[1]):
            is_due = offer(stand, site, settings, 0, cuttings)
            spare[0] = stand
            out[number, step, 0] = stand.npv
            out[number, step, 1] = _stumpage(spare[0], site, settings, table)
            out[number, step, 2] = cuttings[FELL] != NO_CUTTING
            if is_due:
                cut(stand, site, settings, table, cuttings[THIN], is_due)
            grow(stand, site, settings, table, STEP_YEARS)


@kernel
def simulate_units(
    units: Array,
    prescribed: Array,
    sites: Array,
    all_settings: Array,
    table: Array,
    period_length: float,
    most_changes: int,
    work: Workspace,
    amounts: Array,
    counts: Array,
    endings: Array,
    today: Array,
    rotations: Array,
) -> int:
    """Fill the buffers with the schedules of as many units as fit, and return how many did.

    If `prescribed` has rows, each unit gets only the schedule with its row's treatments. If
    `rotations` has, it is filled first; a kernel of its own would compile the growth twice.
    """
    _planted_rotations(sites, all_settings, table, work, rotations)
    stands, spare, decisions = work
    settings = all_settings[0]
    periods = len(stands) - 1
    half = period_length / 2
    written = 0
    for unit in range(len(units)):
        known, now = units[unit], today[unit]
        site = sites[known.site]
        stands[0] = spare[1]
        stand = stands[0]
        now.consistent = start_stand(stand, known, site, settings, table)
        measure(stand, settings, table)
        now.volume, now.broadleaf_volume = stand.volume, stand.broadleaf_volume
        now.carbon, now.dead_wood = stand.carbon, stand.dead_wood
        first, period, arrived = written, 0, True
        while period >= 0:
            decision, after = decisions[period], decisions[period + 1]
            if arrived:
                grow(stands[period], site, settings, table, half)
                is_due = offer(stands[period], site, settings, known.selection, decision.cuttings)
                decision.is_due = is_due and known.cuttable == 1
                decision.next, arrived = 0, False
            option = decision.next
            if option >= (OPTIONS if known.cuttable else 1):
                period -= 1
                continue
            decision.next += 1
            cutting, is_last = decision.cuttings[option], period + 1 == periods
            is_offered = option == REST or cutting != NO_CUTTING
            if len(prescribed):
                if option != _PRESCRIBED_OPTIONS[prescribed[unit, period]]:
                    continue
                if not is_offered:
                    cutting = CLEAR_FELLING if option == FELL else FROM_BELOW
            elif not _decide(decision, after, option, is_last) or after.changes > most_changes:
                continue
            stands[period + 1] = stands[period]
            stand = stands[period + 1]
            if option != REST:
                cut(stand, site, settings, table, cutting, is_offered)
            grow(stand, site, settings, table, half)
            _close_period(stand, decision, settings, table)
            decision.counts[3], decision.counts[4] = decision.is_due * (option == REST), cutting
            if not is_last:
                period, arrived = period + 1, True
                continue
            if written == len(endings):
                return unit
            for p in range(periods):
                for column in range(_AMOUNTS):
                    amounts[column, written, p] = decisions[p].amounts[column]
                for column in range(_COUNTS):
                    counts[column, written, p] = decisions[p].counts[column]
            ending = endings[written]
            ending.age, ending.uneven = stand.mean_age, stand.uneven
            seedlings = stand.seedlings[0] + stand.seedlings[1] + stand.seedlings[2]
            ending.stocked = stand.count > 0 or seedlings > 0
            if stand.uneven:
                ending.worth = worth_under_selection(stand, site, settings, table)
            else:
                ending.worth = _stumpage(stand, site, settings, table)
            written += 1
        now.schedules = written - first
    return len(units)
