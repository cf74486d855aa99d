"""How hard the default method tries.

Work is counted in moves, plans and nodes, never in seconds, so that a seed gives the same plan
on any machine. Each round has GROWTH times the effort of the one before.
"""

from dataclasses import dataclass

import numpy as np

from forestgis.problem.model import Model
from forestgis.settings.solver import USUAL_TARGET_GAP

GROWTH = 3
BOUND_SHARE = 0.4  # of the time limit, and of the progress bar
WORTHWHILE_SHARE, WORTHWHILE_GAP = 0.08, 0.002  # a round must close one or the other
FEW_UNITS = 2_000  # below this, forests are cheap and rugged, and get more tries
LUMPY_UNITS = 50  # below this, the limits matter more than the neighbours

# Annealing
MOST_SWEEPS = 30_000
COSTLY_RULES = 0.003  # of the utility; beyond this the rules shape the plan
HEATS, SETTLING_SWEEPS = (0.1, 30), 10
RULE_HEAT = 2.0  # times what the rules cost for each unit; costly rules need a hot search
COMPANIONS = (0.5, 0.05, 0.3, 0.3)  # by chain; some rules yield to wide moves, others to many small
LEAST_RULE_SHARE = 0.12  # of the sweeps, where moves must search patches
DEAR_RULES, FULL_SEARCH_UNITS = 0.015, 60_000  # all the sweeps, from this cost and up to this size

# Tiles, and the seams between them
TILE_SWEEPS, SEAM_SWEEPS, SEAM_DEPTH = 60, 25, 2
SURE_SHARE, DOUBT_SWEEPS = 0.75, 150  # under cheap rules, only less sure units are searched
TILE_HEAT, TILE_CHILL, TILE_COMPANIONS = 0.7, 0.15, 0.28
MOST_REGRET = 0.25  # of the temperature scale; dearer schedules are not tried
DEAR_TILED_UNITS = 500_000  # dear rules multiply the sweeps, up to those of so many units
SPARE_UNITS, MOST_SPARE = 100_000, 6  # a forest with fewer gets more sweeps, up to so many times
TILED_GAP = 0.0013  # above this, a forest that need not be tiled is searched as a whole too
PILOT_TILES, TILES_USUAL_COST = 2, 0.006  # rules that cost more than this add heat, and
RULE_REGRET = 10  # so many times that heat to the regret

# Fitting
FITTING_HEATS = (0.025, 0.005)  # of each chain at first, as shares of a move's worth
WINDOWS, FITTING_ROUNDS = 3, 3
BEAM_PLACES, MOST_BEAM_PLACES = 40_000, 4_000_000  # partial plans over all the units of a window

# Branching
BRANCHING_WORK = 1e8  # pivots times the size of the programme
LEAST_GAP, ROWS_FOR_TARGET = 0.001, 400  # each further 400 rows need this much more gap
MOST_SIZE = 20_000  # rows, and schedules
LOST_GAP, LOST_SIZE, HIGHS_NODES = 0.05, 10_000, 100  # when HiGHS searches too, and how far
FRUITFUL_SHARE = 0.15  # of the gap; branching that closes less is not tried again


@dataclass(frozen=True)
class Effort:
    """That of one round, counted from 0."""

    number: int
    units: int

    @property
    def factor(self) -> int:
        return int(GROWTH ** min(self.number, 10))

    @property
    def sweeps(self) -> float:
        return min(float(np.clip(5e6 / self.units, 250, 400)) * self.factor, MOST_SWEEPS)

    @property
    def branching_work(self) -> float:
        return BRANCHING_WORK * min(self.number + 1, 5)

    @property
    def highs_nodes(self) -> int:
        return HIGHS_NODES * self.factor

    @property
    def beam_places(self) -> int:
        return min(BEAM_PLACES * self.factor, MOST_BEAM_PLACES)


def planned_rounds(model: Model, target_gap: float) -> int:
    """Without a time limit. Asking for less than the usual gap buys two more."""
    units, extra = max(len(model.movable), 1), 2 * (target_gap < USUAL_TARGET_GAP)
    if not model.is_spatial:
        return FITTING_ROUNDS + extra
    if model.must_be_tiled:
        return 1 + extra
    first = Effort(0, units).sweeps
    most = max(4e7 / units, first if model.looks_beyond_neighbours else 1_000) * GROWTH**extra
    return int(np.log(min(most, MOST_SWEEPS) / first) / np.log(GROWTH)) + 1
