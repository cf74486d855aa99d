"""Overcrowding as a matter of stands: one dense cell among sparse ones is due for nothing."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from forestgis.schedules.table import Schedules
from forestgis.threads import core_count
from forestgis.units.footprints import NO_FOOTPRINTS, Footprints, can_have_footprints, footprints
from forestgis.units.forest import Forest
from forestgis.units.tiles import VAST_UNITS
from forestgis.units.workable import SMALLEST_TREATMENT_UNIT_HA, WIDTH, workable


@contextmanager
def finding_footprints_ahead(
    forest: Forest, threads: int | None
) -> Iterator[Callable[[], Footprints]]:
    """Gives the way to the cells' footprints, which a spare core finds during the block."""

    def found() -> Footprints:
        return footprints(forest, WIDTH) if can_have_footprints(forest, WIDTH) else NO_FOOTPRINTS

    if not forest.is_cells or len(forest) < VAST_UNITS or (threads or core_count()) == 1:
        yield found
        return
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(found).result


def crowded_in_patches(
    forest: Forest, schedules: Schedules, found: Callable[[], Footprints]
) -> Schedules:
    """A cell stays overcrowded only where it and others that are make a workable patch."""
    crowded = schedules.values["overcrowded"]
    if not (forest.is_cells and crowded.any()):
        return schedules
    wide, pairs = found(), forest.neighbours
    due = np.logical_or.reduceat(crowded, schedules.starts[:-1])
    in_patch = [
        workable(cells, forest.area_ha, (pairs.a, pairs.b), SMALLEST_TREATMENT_UNIT_HA, wide)
        for cells in np.ascontiguousarray(due.T)
    ]
    crowded = crowded * np.repeat(np.column_stack(in_patch), np.diff(schedules.starts), axis=0)
    return schedules.with_columns(overcrowded=crowded)
