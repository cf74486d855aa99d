"""The most NPV or harvest under hard limits: `auto` beside HiGHS alone, and on large forests.

python benchmarks/textbook.py [flow] [large] [rules] [--seeds 3] [--seconds 60]

Two cases run at a time, on one core each.
"""

import argparse
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
from measure import WORK, british_columbia_tables, measured, shared, show

ESTATES = {"central_finland.xml": 64_000, "XML_MV_V5112F.xml": 10_000}  # the ending m³
_SOLVE = """
import json, logging, sys
import forestgis as fg
logging.disable()
def first_within(plan, share):
    goal = problem.model.utilities[0]
    rate = (goal.x[-1] - goal.x[0]) / (goal.y[-1] - goal.y[0])
    best = goal.x[0] + rate * (plan.trace["bound"] - goal.y[0])
    room = rate * (plan.trace["bound"] - plan.trace["utility"])
    return plan.trace["seconds"][room <= share * best].min()
problem = fg.read_problem(sys.argv[1])
plans = [fg.solve(problem, seed=seed + 1, threads=1) for seed in range(int(sys.argv[2]))]
print(json.dumps([
    {"total": p.goals["reached"][0], "room": p.gap_amount, "s": p.run["seconds"]["solve"]}
    | {"s to 0.3 %": first_within(p, 0.003)}
    for p in plans
]))
"""
_LARGE = """
import json, logging, sys
import forestgis as fg
logging.disable()
forest = fg.synthetic_forest(int(sys.argv[1]), "stands", 20_000, seed=1)
schedules = fg.simulate(forest, fg.Horizon(periods=10, period_length=5))
limits = [
    fg.Constraint(variable="harvest", even_flow=0.1),
    fg.Constraint(variable="volume", period="last", min=forest.area_ha @ schedules.today["volume"]),
]
goals = [fg.Goal(variable="npv", direction="max")]
plan = fg.solve(fg.Problem(forest, schedules, goals, constraints=limits))
print(json.dumps({"gap %": 100 * plan.gap_share, "search s": plan.run["seconds"]["solve"]}))
"""


def estate_files(kinds: tuple[str, ...]) -> list[Path]:
    files = []
    for name, ending in ESTATES.items():
        folder, source = WORK / Path(name).stem, shared(f"data/stands_fi/{name}")
        maker = shared("tools/make_textbook.py")
        subprocess.run([sys.executable, maker, source, folder, str(ending)], check=True)
        files += sorted(file for file in folder.glob("*.toml") if file.name.startswith(kinds))
    return files


def british_columbia_files() -> list[Path]:
    (WORK / "stands_bc").mkdir(exist_ok=True)
    files = []
    for periods in (6, 10, 15):
        for flow in (0.05, 0.1):
            files.append(WORK / "stands_bc" / f"flow-{periods}x10-{flow}.toml")
            tables = british_columbia_tables() | {
                "horizon": {"periods": periods},
                "goal": [{"variable": "harvest", "direction": "max"}],
                "constraint": [{"variable": "harvest", "even_flow": flow}],
            }
            files[-1].write_text(tomli_w.dumps(tables))
    return files


def beside_the_peer(file: Path, seeds: int, seconds: float) -> dict[str, Any]:
    peer = measured(sys.executable, shared("tools/exact_peer.py"), file, seconds).json
    ours = pd.DataFrame(json.loads(measured(sys.executable, "-c", _SOLVE, file, seeds).output))
    bounds, best = ours["total"] + ours["room"], peer["best"] or float("nan")
    return {
        "case": f"{file.parent.name} {file.stem}",
        "behind the peer %": 100 * (1 - ours["total"].min() / best),
        "own gap %": 100 * (ours["room"] / bounds).max(),
        "peer's gap %": 100 * (1 - best / peer["bound"]),
        "s": ours["s"].mean(),
        "s to 0.3 %": ours["s to 0.3 %"].mean(),
        "peer's s": peer["seconds"],
        "bounds hold": not (bounds.min() < best - 0.1 or ours["total"].max() > peer["bound"] + 0.1),
    }


def side_by_side(title: str, files: list[Path], seeds: int, seconds: float) -> None:
    with ThreadPoolExecutor(2) as pool:
        rows = pd.DataFrame(pool.map(lambda file: beside_the_peer(file, seeds, seconds), files))
    show(f"{title}: the worst of {seeds} seeds", rows.round(3))
    ours, theirs = rows[["s", "peer's s"]].sum()
    print(f"In all {ours:.0f} s against {theirs:.0f} s, or {ours / theirs:.2f} of the peer's time.")


def large_forests() -> None:
    runs = {count: measured(sys.executable, "-c", _LARGE, count) for count in (5_000, 50_000)}
    rows = [
        {"stands": count, **run.json, "all s": run.seconds, "GiB": run.peak_mib / 1024}
        for count, run in runs.items()
    ]
    show("Synthetic stands, 10 × 5 years, even flow and ending volume", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["flow", "large", "rules"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=60)
    chosen = parser.parse_args()
    if "flow" in chosen.parts:
        files = estate_files(("flow",)) + british_columbia_files()
        side_by_side("Even flow", files, chosen.seeds, chosen.seconds)
    if "rules" in chosen.parts:
        files = estate_files(("openings", "smallest", "entries", "all"))
        side_by_side("Rules", files, 1, chosen.seconds)
    if "large" in chosen.parts:
        large_forests()
