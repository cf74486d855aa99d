"""Scoring a move and making it. Every method goes through here."""

from forestgis.compiled import helper, inlined
from forestgis.solvers.kernels.bits import popcount
from forestgis.solvers.kernels.patches import add_core_change, add_patch_statistics
from forestgis.solvers.kernels.records import Core, Patches, State

NO_VIOLATION = 1e-9


@inlined
def add_change(core: Core, state: State, unit: int, new: int) -> None:
    """Add what the additive and border terms change by, in time proportional to the neighbours."""
    old = state.choice[unit]
    for k in range(len(state.gauges)):
        state.gauges[k].change += core.values[new, k] - core.values[old, k]
    word, periods, shared = -1, 0, 0.0
    for number in range(len(core.pair_terms)):
        term = core.pair_terms[number]
        if term.word != word or term.periods != periods:
            word, periods, shared = term.word, term.periods, 0.0
            before, after = state.member[unit, word] & periods, core.masks[new, word] & periods
            link, end = core.first_link[unit], core.first_link[unit + 1]
            while link < end:
                other = state.member[core.links[link].unit, word]
                shared += core.links[link].share * (
                    popcount(other & after) - popcount(other & before)
                )
                link += 1
        state.gauges[term.quantity].change += term.factor * shared


@inlined
def _stretch_at(state: State, k: int, amount: float) -> int:
    stretch = state.gauges[k].stretch
    while amount > state.curves[k, stretch + 1, 0]:
        stretch += 1
    while amount < state.curves[k, stretch, 0]:
        stretch -= 1
    return stretch


@inlined
def gain(state: State) -> float:
    """What the recorded changes add to the objective."""
    total = 0.0
    for k in range(len(state.gauges)):
        gauge = state.gauges[k]
        amount = gauge.amount + gauge.change
        if (amount >= gauge.low) & (amount <= gauge.high):
            total += gauge.slope * gauge.change
            continue
        # From the near ends of the two stretches, as the far ends may be very far.
        stretch, curves = _stretch_at(state, k, amount), state.curves
        up = int(amount > gauge.high)
        left, entered = gauge.stretch + up, stretch + 1 - up
        total += gauge.slope * (curves[k, left, 0] - gauge.amount)
        total += curves[k, entered, 1] - curves[k, left, 1]
        total += curves[k, stretch, 2] * (amount - curves[k, entered, 0])
    return total


@inlined
def _clear(state: State) -> None:
    for k in range(len(state.gauges)):
        state.gauges[k].change = 0.0


@inlined
def _show(core: Core, state: State, unit: int, schedule: int) -> None:
    for word in range(core.masks.shape[1]):
        state.member[unit, word] = core.masks[schedule, word]


@inlined
def rules_broken(state: State) -> bool:
    return state.gauges[len(state.gauges) - 1].amount > NO_VIOLATION


@inlined
def is_quick(patches: Patches, state: State) -> bool:
    """True if patch terms can only lower a gain. Layers that are not rules come first."""
    if len(patches.core_terms):
        return False
    return len(patches.layers) == 0 or (patches.layers[0].is_rule == 1 and not rules_broken(state))


@helper
def score_move(core: Core, patches: Patches, state: State, size: int, floor: float) -> float:
    """The gain from `state.move[:, :size]`, whose units must differ. The plan stays as it is.

    A gain below `floor` may be overstated, since the costly search for broken rules is skipped.
    Units are changed one after another, so a border between two of them counts once.
    """
    _clear(state)
    for n in range(size):
        unit, new = state.move[0, n], state.move[1, n]
        add_change(core, state, unit, new)
        if len(patches.core_terms):
            add_core_change(core, patches, state, unit, new)
        _show(core, state, unit, new)
    broken = rules_broken(state)
    layered = len(patches.layers) > 0
    # Rules that hold now can only take from the gain, and have nothing to count before the move.
    if layered and (not is_quick(patches, state) or gain(state) >= floor):
        add_patch_statistics(core, patches, state, size, broken, 1.0)
    for n in range(size):
        _show(core, state, state.move[0, n], state.choice[state.move[0, n]])
    if layered and not is_quick(patches, state):
        add_patch_statistics(core, patches, state, size, broken, -1.0)
        rules = state.gauges[len(state.gauges) - 1]
        if abs(rules.change) < NO_VIOLATION:  # the wall would magnify rounding error
            rules.change = 0.0
    return gain(state)


@inlined
def score_one(
    core: Core, patches: Patches, state: State, unit: int, new: int, quick: bool, floor: float
) -> float:
    """As `score_move`, for one unit. `quick` is the answer of `is_quick`."""
    state.move[0, 0], state.move[1, 0] = unit, new
    if quick:
        _clear(state)
        add_change(core, state, unit, new)
        total = gain(state)
        if len(patches.layers) == 0 or total < floor:
            return total
    return score_move(core, patches, state, 1, floor)


@inlined
def commit(core: Core, state: State, size: int) -> None:
    """Make the move that was scored last."""
    for n in range(size):
        state.choice[state.move[0, n]] = state.move[1, n]
        _show(core, state, state.move[0, n], state.move[1, n])
        for byte in range(len(core.plane_bytes)):
            state.tangent.chosen_bytes[byte, state.move[0, n]] = core.plane_bytes[
                byte, state.move[1, n]
            ]
    for k in range(len(state.gauges)):
        gauge = state.gauges[k]
        gauge.amount += gauge.change
        if k == len(state.gauges) - 1 and gauge.amount <= NO_VIOLATION:
            gauge.amount = 0.0
        if gauge.amount < gauge.low or gauge.amount > gauge.high:
            gauge.stretch = stretch = _stretch_at(state, k, gauge.amount)
            gauge.low, gauge.high = state.curves[k, stretch, 0], state.curves[k, stretch + 1, 0]
            gauge.slope = state.curves[k, stretch, 2]
