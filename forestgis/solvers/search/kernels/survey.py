"""What each one-unit move would do to every quantity."""

from math import inf

from forestgis.arrays import Array
from forestgis.compiled import kernel
from forestgis.solvers.search.kernels.evaluator import score_move
from forestgis.solvers.search.kernels.records import ModelArrays, Patches, State


@kernel
def survey_moves(
    arrays: ModelArrays, patches: Patches, state: State, units: Array, changes: Array
) -> None:
    """Fill `changes`, a row for each schedule of each of the units."""
    row = 0
    for unit in units:
        for new in range(arrays.starts[unit], arrays.starts[unit + 1]):
            state.move[0, 0], state.move[1, 0] = unit, new
            score_move(arrays, patches, state, 1, -inf)
            for k in range(len(state.running_totals)):
                changes[row, k] = state.running_totals[k].change
            row += 1
