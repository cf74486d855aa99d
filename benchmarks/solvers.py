"""`auto`, the dissertation's methods and HiGHS side by side: gap, time and peak memory.

python benchmarks/solvers.py [--cases grid-900 …] [--seeds 3] [--time-limit 60]
"""

import argparse
import json
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import Any, get_args

import pandas as pd
from measure import CASES, FORESTGIS, WORK, case_file, measured, shared, show

import forestgis as fg
from forestgis.settings.solver import Method

_SOLVE = """
import json, pickle, sys
from forestgis.settings.solver import Solver
from forestgis.solvers.methods import solve_model
found = solve_model(pickle.load(open(sys.argv[1], "rb")), Solver(**json.loads(sys.argv[2])))
planned = not any("found no plan" in notice.text for notice in found.notices)
utility = found.utility if planned else float("nan")
print(json.dumps({"utility": utility, "bound": found.bound, "seconds": found.seconds}))
"""


@cache
def model_file(case: str, seed: int) -> Path:
    source = case_file(case, seed)
    source.with_name("model.pickle").write_bytes(pickle.dumps(fg.read_problem(source).model))
    return source.with_name("model.pickle")


def solved(case: str, seed: int, method: str, **settings: Any) -> dict[str, Any]:
    """In a process of its own, so that its memory can be measured."""
    keys = json.dumps({"method": method} | settings)
    run = measured(sys.executable, "-c", _SOLVE, model_file(case, seed), keys)
    return {"case": case, "seed": seed, "method": method, **run.json, "MiB": run.peak_mib}


def side_by_side(cases: list[str], seeds: int, time_limit: float) -> None:
    """HiGHS takes long, and so gets only the first forest of each case."""
    runs = pd.DataFrame(
        solved(case, seed, method, time_limit=None if method == "auto" else time_limit)
        for case in cases
        for method in get_args(Method)
        for seed in range(1 if method in ("lp", "mip") else seeds)
    )
    runs["own gap %"] = 100 * (1 - runs["utility"] / runs["bound"].astype(float))
    tightest = runs.groupby(["case", "seed"])["bound"].transform("min")
    runs["gap %"] = 100 * (1 - runs["utility"] / tightest)
    for column, how in (("gap %", "mean"), ("gap %", "max"), ("seconds", "mean"), ("MiB", "max")):
        table = runs.pivot_table(column, "method", "case", how, sort=False)
        show(f"{column}, {how} over the forests", table.round(3).reset_index())
    show("The gap that auto proves by itself", runs[runs["method"] == "auto"])


def with_twenty_times_the_time(seeds: int) -> None:
    rows = []
    for seed in range(seeds):
        auto = solved("hex-4624", seed, "auto")
        limit, usual = 20 * auto["seconds"], solved("hex-4624", seed, "annealing")
        iterations = int(0.95 * limit / usual["seconds"] * 100 * 4624)
        slow = solved("hex-4624", seed, "annealing", parameters={"iterations": iterations})
        for run in (auto, slow, solved("hex-4624", seed, "mip", time_limit=limit)):
            gap = 100 * (1 - run["utility"] / auto["bound"])
            rows.append(run | {"gap %": gap, "× auto's time": run["seconds"] / auto["seconds"]})
    show("hex-4624 with twenty times the time", rows)


def independent_recount() -> None:
    source, output, rows = case_file("grid-900", 0), WORK / "recounted.gpkg", []
    for method in get_args(Method):
        flags = "--method", method, "--time-limit", 15, "--no-maps", "--overwrite", "--json"
        utility = measured(*FORESTGIS, "plan", source, "-o", output, *flags).json["utility"]
        command = [sys.executable, shared("tools/recount.py"), source, output]
        verdict = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        rows.append({"method": method, "utility": utility, "recount.py": verdict.strip()})
    show("grid-900 recounted from the written plan", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=60)
    chosen = parser.parse_args()
    side_by_side(chosen.cases, chosen.seeds, chosen.time_limit)
    with_twenty_times_the_time(chosen.seeds)
    independent_recount()
