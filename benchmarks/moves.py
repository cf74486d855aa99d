"""One-unit moves a second in simulated annealing, by the size of the forest.

python benchmarks/moves.py
"""

import time

import numpy as np
from measure import CASES, case_file, show

import forestgis as fg
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import solve_model
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.search import Search

if __name__ == "__main__":
    rows = []
    for case in (name for name in CASES if name.startswith("grid")):
        model = fg.read_problem(case_file(case, 0)).model
        runs = [solve_model(model, Solver(method="annealing", seed=seed)) for seed in range(5)]
        # The same moves on only 900 of the units stay in the cache, whatever the forest's size.
        indexed, speeds = IndexedModel(model), []
        search = Search(indexed, runs[0].choice, np.random.default_rng(0))
        for _ in range(5):
            began = time.perf_counter()
            search.walk(10**7, 0.02 * indexed.move_worth, units=model.movable[:900])
            speeds.append(10 / (time.perf_counter() - began))
        whole = np.median([run.moves / run.seconds / 1e6 for run in runs])
        rows.append({"case": case, "whole run": whole, "within 900 units": np.median(speeds)})
        rows[-1]["× first"] = rows[-1]["within 900 units"] / rows[0]["within 900 units"]
    show("Million moves a second, median of five", rows)
