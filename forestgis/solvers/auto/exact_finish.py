"""A short call to HiGHS after `auto`'s search, where the relaxation alone proves too little."""

from forestgis.solvers.bounds.openings import beyond_mip, forbid_large_openings
from forestgis.solvers.exact.highs import run_highs
from forestgis.solvers.exact.mip import branch_and_cut
from forestgis.solvers.exact.programme import formulate
from forestgis.solvers.run import Run

# Sizes and nodes, not seconds, limit the work, so that a seed gives the same plan on any machine.
_TINY_UNITS, _TINY_SCHEDULES, _TINY_NODES = 40, 400, 300
_ESTATE_UNITS, _ESTATE_SCHEDULES = 400, 3_000
_FEW_GROUPS = 1_000
_LOOSE_GAP = 0.01


def finish_exactly(run: Run) -> None:
    model, target = run.model, run.settings.target_gap
    if run.gap <= target or run.must_stop() or beyond_mip(model):
        return
    units, schedules = len(model.movable), len(model.values)
    is_estate = units <= _ESTATE_UNITS and schedules <= _ESTATE_SCHEDULES
    if units <= _TINY_UNITS and schedules <= _TINY_SCHEDULES:
        # One stand is a large part of each goal, and the relaxation may split it.
        branch_and_cut(run, target, _TINY_NODES)
    elif is_estate and len(model.patch_terms) and run.gap > _LOOSE_GAP:
        groups = _bound_with_openings(run)
        if run.gap > _LOOSE_GAP and groups <= _FEW_GROUPS and not run.must_stop():
            branch_and_cut(run, target, most_nodes=1)


def _bound_with_openings(run: Run) -> int:
    """The relaxation knows nothing of openings. Returns how many groups the programme forbade."""
    programme = formulate(run.indexed, integer=False)
    groups = forbid_large_openings(programme, run.indexed)
    run.prove(run_highs(run, programme, None, lambda _: None).bound)
    return groups
