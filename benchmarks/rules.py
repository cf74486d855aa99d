"""The gap that `auto` proves by itself under spatial rules, on estates, many stands and cells.

python benchmarks/rules.py [old] [stands] [cells] [impossible]
"""

import logging
import subprocess
import sys
import time
from typing import Any

from measure import WORK, shared, show

import forestgis as fg

NPV = fg.Goal(variable="npv", direction="max")
FLOW = fg.Constraint(variable="harvest", even_flow=0.1)
CENTRAL_FINLAND = "data/stands_fi/central_finland.xml"


def solved(case: str, problem: fg.Problem, seed: int = 1) -> dict[str, Any]:
    plan = fg.solve(problem, seed=seed)
    return {
        "case": case,
        "NPV": plan.goals["reached"][0],
        "gap %": 100 * plan.gap_share,
        "search s": plan.run["seconds"]["solve"],
        "breaches": len(fg.check(plan, problem).breaches),
    }


def old() -> None:
    forest = fg.read_stands(shared(CENTRAL_FINLAND))
    sources = forest, fg.simulate(forest)
    limits = [FLOW, fg.Constraint(variable="volume", period="last", min=64_000)]
    core = fg.Goal(variable="old_core_area", period="last", direction="max", weight=0.5)
    by_core = fg.Problem(*sources, [NPV, core], constraints=limits, rules=fg.Rules(edge_width=50))
    limits.append(fg.Constraint(variable="old_area", period="last", min=80))
    by_size = fg.Problem(*sources, [NPV], constraints=limits, rules=fg.Rules(min_old_patch_ha=20))
    rows = [solved(f"80 ha in patches of 20 ha, seed {n}", by_size, n) for n in range(1, 6)]
    show("Old forest in central Finland", [solved("core area, 50 m edge", by_core), *rows])


def stands() -> None:
    forest = fg.synthetic_forest(10_000, "stands", 20_000, seed=2)
    sources = forest, fg.simulate(forest)
    rules = {
        "no adjacent fellings": fg.Rules(no_adjacent_fellings=True),
        "10 ha openings": fg.Rules(max_opening_ha=10),
    }
    rows = [
        solved(name + said, fg.Problem(*sources, [NPV], constraints=limits, rules=rule))
        for name, rule in rules.items()
        for said, limits in (("", []), (", even flow", [FLOW]))
    ]
    show("10,000 synthetic stands of 2 ha", rows)


def cells() -> None:
    for source, ending, tables in (
        (CENTRAL_FINLAND, 64_000, {"units": {"kind": "hex", "cell_area": 721}}),
        ("data/raster_pallas", 31_000, {"input": {"crs": "EPSG:3067"}}),
    ):
        folder, maker = WORK / f"cells-{ending}", shared("tools/make_textbook.py")
        subprocess.run([sys.executable, maker, shared(source), folder, str(ending)], check=True)
        files = [file for file in sorted(folder.glob("*.toml")) if "flow" not in file.name]
        show(source, [solved(file.stem, fg.read_problem(file, **tables)) for file in files])


def impossible() -> None:
    forest = fg.read_rasters(shared("data/raster_pallas"), crs="EPSG:3067")
    floor = [fg.Constraint(variable="harvest", period="each", min=20_000)]
    problem, began = fg.Problem(forest, fg.simulate(forest), constraints=floor), time.perf_counter()
    try:
        print(fg.solve(problem))
    except fg.InfeasibleError as error:
        print(f"\nAfter {time.perf_counter() - began:.2f} s on pallas: {error}")


if __name__ == "__main__":
    logging.disable()
    parts = {part.__name__: part for part in (old, stands, cells, impossible)}
    for name in sys.argv[1:] or parts:
        parts[name]()
