"""Solves a tiny problem, to leave the solver's kernels in the cache. See compiled/ahead.py."""

import gc
import math
import os
import sys
import threading


def rehearse(moves_first: bool) -> None:
    import numpy as np
    import pandas as pd

    import forestgis as fg
    from forestgis.settings.solver import Solver
    from forestgis.solvers.bounds.bounding import Bounding
    from forestgis.solvers.run import Run
    from forestgis.solvers.search.indexed import IndexedModel
    from forestgis.solvers.search.search import Search
    from forestgis.threads import serial_map

    forest = fg.synthetic_forest(16)
    rows = [
        (unit, cut, period, "final_felling" if cut == period else "none", (cut == period) * (9 + n))
        for n, unit in enumerate(forest.ids)
        for cut in range(3)
        for period in (1, 2)
    ]
    table = pd.DataFrame(rows, columns=["unit_id", "schedule", "period", "treatment", "harvest"])
    schedules = fg.read_schedules(forest, table, fg.Horizon(periods=2))
    problem = fg.Problem(forest, schedules, rules=fg.Rules(min_treatment_unit_ha=0, min_width=0))
    if moves_first:
        indexed = IndexedModel(problem.model)
        search = Search(indexed, indexed.resting, np.random.default_rng(0))
        search.walk(1)
        search.sweep()
    Bounding(Run(problem.model, Solver(), None, serial_map)).best_node(math.inf)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    gc.set_threshold(100_000)
    if sys.platform != "win32":  # there, a waiting read would block the loading of libraries
        threading.Thread(target=_end_with_parent, daemon=True).start()
    rehearse(os.environ["FORESTGIS_REHEARSAL"] == "moves")
    os._exit(0)
