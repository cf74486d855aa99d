"""What zones and an earlier plan ask of the simulator, unit by unit."""

from dataclasses import dataclass

from forestgis.arrays import Array


@dataclass(frozen=True)
class Wishes:
    selection: Array | None = None  # the units that get selection schedules too
    unworked: Array | None = None  # the units where nothing is planted or tended
    # Unit × period: treatments that one schedule must have, due or not; a row of -1 for none.
    prescribed: Array | None = None
