"""Problems drawn from seeds: forests × goal forms × limits × horizons, beside `lp` and `mip`.

python benchmarks/drawn.py [--first 0] [--count 200] [--seconds 10]

`mip` runs wherever `auto`'s own proof leaves it room to win by 0.2 %, and for a minute where
`auto` finds no plan and does not prove that there is none. Two problems run at a time.
"""

import argparse
import logging
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from measure import WORK, british_columbia, shared, show

import forestgis as fg

FORESTS = ["central_finland.xml", "XML_MV_V5112F.xml", "XML_MV_K3421F.xml", "stands_bc"]
FORESTS += ["synthetic"] * 3
HORIZONS = [(3, 10), (4, 15), (5, 10), (6, 5), (8, 10), (10, 5), (12, 10)]
_ROOM = 0.002


@cache
def real_stands(name: str) -> fg.Forest:
    return fg.read_stands(shared(f"data/stands_fi/{name}"))


def drawn_forest(random: np.random.Generator) -> tuple[str, fg.Forest, fg.Schedules]:
    name, (periods, years) = random.choice(FORESTS), random.choice(HORIZONS).tolist()
    horizon = fg.Horizon(periods=periods, period_length=years)
    if name == "stands_bc":
        return name, *british_columbia(horizon)
    if name == "synthetic":
        stands = int(np.exp(random.uniform(np.log(25), np.log(1_500))))
        forest = fg.synthetic_forest(stands, "stands", 20_000, int(random.integers(1 << 30)))
        return f"{stands} synthetic", forest, fg.simulate(forest, horizon)
    return name, real_stands(name), fg.simulate(real_stands(name), horizon)


def drawn_problem(seed: int) -> tuple[str, fg.Problem]:
    random = np.random.default_rng(seed)
    name, forest, schedules = drawn_forest(random)
    horizon = schedules.horizon
    volume = float(np.nansum(forest.area_ha * schedules.today["volume"]))
    cut = volume * horizon.period_length / 100  # a modest harvest for one period
    money = "npv" if "npv" in schedules.values else "harvest"
    most = fg.Goal(variable=money, direction="max")
    forms = {
        "most money": [most],
        "most harvest": [fg.Goal(variable="harvest", direction="max")],
        "and old forest": [most, fg.Goal(variable="old_area", direction="max", weight=0.2)],
        "and a target": [most, fg.Goal(variable="harvest", period="each", target=2 * cut)],
        "and few edges": [most, fg.Goal(variable="cut_edge", direction="min", weight=0.1)],
        "least felling": [fg.Goal(variable="final_felling_area", direction="min")],
    }
    form = random.choice(list(forms), p=[0.35, 0.2, 0.15, 0.1, 0.1, 0.1])
    band = float(random.choice([0.02, 0.05, 0.1, 0.2]))
    flows = {
        f"±{band:.0%}": {"even_flow": band},
        f"±{band:.0%} of the first": {"even_flow": band, "flow_from": "first"},
        "non-declining": {"non_declining": True},
    }
    flow = random.choice(list(flows), p=[0.5, 0.3, 0.2])
    limits, said = [fg.Constraint(variable="harvest", **flows[flow])], [flow]
    if random.random() < 0.7:
        ending = volume * random.uniform(0.5, 1.2)
        limits.append(fg.Constraint(variable="volume", period="last", min=ending))
        said.append("ending volume")
    if form == "least felling" or random.random() < 0.25:
        least = cut * random.uniform(0.3, 1.5)
        limits.append(fg.Constraint(variable="harvest", period="each", min=least))
        said.append("least harvest")
    title = f"{name}, {horizon.periods}×{horizon.period_length:g}, {form}, {', '.join(said)}"
    return title, fg.Problem(forest, schedules, forms[form], constraints=limits)


def attempt(problem: fg.Problem, method: str, seconds: float | None) -> fg.Plan | bool:
    """The plan, or else whether it is proven that there is none."""
    try:
        return fg.solve(problem, method, time_limit=seconds, threads=1)
    except fg.InfeasibleError as error:
        return error.proven


def compared(seed: int, seconds: float) -> dict[str, Any]:
    logging.disable()
    title, problem = drawn_problem(seed)
    began = time.perf_counter()
    auto = attempt(problem, "auto", None)
    row = {"seed": seed, "problem": title, "s": time.perf_counter() - began}
    if isinstance(auto, bool):
        found = isinstance(attempt(problem, "mip", seconds if auto else 60), fg.Plan)
        return row | {
            "outcome": "MISSED A PLAN" if found else "impossible" if auto else "none found"
        }
    row |= {"outcome": "planned", "gap %": 100 * auto.gap_share, "bound holds": True}
    for method in ["lp"] + ["mip"] * (auto.gap_share > _ROOM):
        if isinstance(other := attempt(problem, method, seconds), fg.Plan):
            # Utility is told as a share of the goal's total at the same rate as auto's own gap.
            rate = auto.gap_share / max(auto.bound - auto.utility, 1e-12)
            row[f"behind {method} %"] = 100 * rate * (other.utility - auto.utility)
            row["bound holds"] &= other.utility <= auto.bound + 1e-7
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=10)
    chosen = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        seeds = range(chosen.first, chosen.first + chosen.count)
        rows = pd.DataFrame(pool.map(partial(compared, seconds=chosen.seconds), seeds)).round(3)
    rows.to_csv(WORK / "drawn.csv", index=False)
    print(rows["outcome"].value_counts().to_string())
    print(rows.describe(percentiles=[0.5, 0.9]).round(3).to_string())
    print(f"False bounds: {rows['bound holds'].eq(False).sum()}")
    for column in rows.columns.intersection(["behind lp %", "behind mip %", "gap %", "s"]):
        show(f"The worst five by {column}", rows.nlargest(5, column).dropna(axis=1, how="all"))
    show("No plan", rows[~rows["outcome"].isin(["planned", "impossible"])].dropna(axis=1))
