"""The steps of making a plan, and of comparing it with an earlier one. No file is replaced."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from .job import Steps
from .stored import beside, copy_with, next_plan


def planned(
    plan_file: Path, earlier: Path | None = None, locks: dict[int, dict[str, Any]] | None = None
) -> Steps:
    """Returns the new plan's path. The locks go into a copy of `earlier`."""
    plan = next_plan(plan_file)
    arguments, start = ["plan", str(plan_file), f"--output={plan}", "--json"], beside(plan, "start")
    try:
        if earlier and locks:
            yield "Writing the locks", partial(copy_with, earlier, start, locks)
        if earlier:
            arguments.append(f"--warm-start={start if locks else earlier}")
        yield "Planning", arguments
    finally:
        # A finished plan names its start among its inputs, and is recounted with it.
        if start.exists() and not plan.exists():
            start.unlink()
    return plan


def compared(earlier: Path, plan: Path) -> Steps:
    """Returns the file of the changed units, and the totals."""
    changes = beside(plan, "changes")
    arguments = ["diff", str(earlier), str(plan), f"--output={changes}", "--json"]
    return changes, (yield "Comparing the plans", arguments)
