"""Scoring a move and making it. Every method goes through here."""

from forestgis.compiled import helper, inlined
from forestgis.solvers.search.kernels.bits import popcount
from forestgis.solvers.search.kernels.patches import add_core_change, add_patch_statistics
from forestgis.solvers.search.kernels.records import ModelArrays, Patches, State

NO_VIOLATION = 1e-9


@inlined
def add_change(arrays: ModelArrays, state: State, unit: int, new: int) -> None:
    """Add what the additive and border terms change by, in time proportional to the neighbours."""
    old = state.choice[unit]
    for k in range(len(state.running_totals)):
        state.running_totals[k].change += arrays.values[new, k] - arrays.values[old, k]
    class_index, periods, shared = -1, 0, 0.0
    for number in range(len(arrays.pair_terms)):
        term = arrays.pair_terms[number]
        if term.class_index != class_index or term.periods != periods:
            class_index, periods, shared = term.class_index, term.periods, 0.0
            before, after = (
                state.member[unit, class_index] & periods,
                arrays.masks[new, class_index] & periods,
            )
            link, end = arrays.first_link[unit], arrays.first_link[unit + 1]
            while link < end:
                other = state.member[arrays.links[link].unit, class_index]
                shared += arrays.links[link].share * (
                    popcount(other & after) - popcount(other & before)
                )
                link += 1
        state.running_totals[term.quantity].change += term.factor * shared


@inlined
def _stretch_at(state: State, k: int, amount: float) -> int:
    stretch = state.running_totals[k].stretch
    while amount > state.objective[k, stretch + 1, 0]:
        stretch += 1
    while amount < state.objective[k, stretch, 0]:
        stretch -= 1
    return stretch


@inlined
def gain(state: State) -> float:
    """What the recorded changes add to the objective."""
    total = 0.0
    for k in range(len(state.running_totals)):
        running_total = state.running_totals[k]
        amount = running_total.amount + running_total.change
        if (amount >= running_total.low) & (amount <= running_total.high):
            total += running_total.slope * running_total.change
            continue
        # From the near ends of the two stretches, as the far ends may be very far.
        stretch, objective = _stretch_at(state, k, amount), state.objective
        up = int(amount > running_total.high)
        left, entered = running_total.stretch + up, stretch + 1 - up
        total += running_total.slope * (objective[k, left, 0] - running_total.amount)
        total += objective[k, entered, 1] - objective[k, left, 1]
        total += objective[k, stretch, 2] * (amount - objective[k, entered, 0])
    return total


@inlined
def _clear(state: State) -> None:
    for k in range(len(state.running_totals)):
        state.running_totals[k].change = 0.0


@inlined
def _show(arrays: ModelArrays, state: State, unit: int, schedule: int) -> None:
    for class_index in range(arrays.masks.shape[1]):
        state.member[unit, class_index] = arrays.masks[schedule, class_index]


@inlined
def rules_broken(state: State) -> bool:
    return state.running_totals[len(state.running_totals) - 1].amount > NO_VIOLATION


@inlined
def is_quick(patches: Patches, state: State) -> bool:
    """True if patch terms can only lower a gain. Layers that are not rules come first."""
    if len(patches.core_terms):
        return False
    return len(patches.patch_terms) == 0 or (
        patches.patch_terms[0].is_rule == 1 and not rules_broken(state)
    )


@helper
def score_move(
    arrays: ModelArrays, patches: Patches, state: State, size: int, floor: float
) -> float:
    """The gain from `state.move[:, :size]`, whose units must differ. The plan stays as it is.

    A gain below `floor` may be overstated, since the costly search for broken rules is skipped.
    Units are changed one after another, so a border between two of them counts once.
    """
    _clear(state)
    for n in range(size):
        unit, new = state.move[0, n], state.move[1, n]
        add_change(arrays, state, unit, new)
        if len(patches.core_terms):
            add_core_change(arrays, patches, state, unit, new)
        _show(arrays, state, unit, new)
    broken = rules_broken(state)
    has_patches = len(patches.patch_terms) > 0
    # Rules that hold now can only take from the gain, and have nothing to count before the move.
    if has_patches and (not is_quick(patches, state) or gain(state) >= floor):
        add_patch_statistics(arrays, patches, state, size, broken, 1.0)
    for n in range(size):
        _show(arrays, state, state.move[0, n], state.choice[state.move[0, n]])
    if has_patches and not is_quick(patches, state):
        add_patch_statistics(arrays, patches, state, size, broken, -1.0)
        rules = state.running_totals[len(state.running_totals) - 1]
        if abs(rules.change) < NO_VIOLATION:  # the wall would magnify rounding error
            rules.change = 0.0
    return gain(state)


@inlined
def score_one(
    arrays: ModelArrays,
    patches: Patches,
    state: State,
    unit: int,
    new: int,
    quick: bool,
    floor: float,
) -> float:
    """As `score_move`, for one unit. `quick` is the answer of `is_quick`."""
    state.move[0, 0], state.move[1, 0] = unit, new
    if quick:
        _clear(state)
        add_change(arrays, state, unit, new)
        total = gain(state)
        if len(patches.patch_terms) == 0 or total < floor:
            return total
    return score_move(arrays, patches, state, 1, floor)


@inlined
def commit(arrays: ModelArrays, state: State, size: int) -> None:
    """Make the move that was scored last."""
    for n in range(size):
        state.choice[state.move[0, n]] = state.move[1, n]
        _show(arrays, state, state.move[0, n], state.move[1, n])
        for byte in range(len(arrays.class_bytes)):
            state.tangent.chosen_bytes[byte, state.move[0, n]] = arrays.class_bytes[
                byte, state.move[1, n]
            ]
    for k in range(len(state.running_totals)):
        running_total = state.running_totals[k]
        running_total.amount += running_total.change
        if k == len(state.running_totals) - 1 and running_total.amount <= NO_VIOLATION:
            running_total.amount = 0.0
        if running_total.amount < running_total.low or running_total.amount > running_total.high:
            running_total.stretch = stretch = _stretch_at(state, k, running_total.amount)
            running_total.low, running_total.high = (
                state.objective[k, stretch, 0],
                state.objective[k, stretch + 1, 0],
            )
            running_total.slope = state.objective[k, stretch, 2]
