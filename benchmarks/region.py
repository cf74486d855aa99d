"""Districts together: against one problem and against planning apart, and at a large size.

python benchmarks/region.py [--seeds 3]
python benchmarks/region.py --cells 5000000 [--district-size 500000] [--kill]
"""

import argparse
import resource
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
from measure import WORK, show

import forestgis as fg
from forestgis import progress

DISTRICTS, STANDS, PERIODS = 8, 300, 5
PLAN = """
[input]
path = "stands.gpkg"
temperature_sum = 1200
[horizon]
periods = {periods}
[[goal]]
variable = "npv"
direction = "max"
[[constraint]]
variable = "harvest"
even_flow = 0.05
[[constraint]]
variable = "volume"
period = "last"
min = {ending}
"""


def eight_districts(seed: int) -> tuple[Path, pd.Series]:
    """Invented districts side by side, from young to old; and their volumes today."""
    folder, frames = WORK / f"region-{seed}", []
    folder.mkdir(exist_ok=True)
    for number, ageing in enumerate(np.linspace(0.6, 1.4, DISTRICTS)):
        units = fg.synthetic_forest(STANDS, "stands", 20_000, DISTRICTS * seed + number).units
        units = units.assign(district=f"d{number + 1}", geometry=units.translate(3_000 * number))
        units["unit_id"] = np.arange(STANDS) + number * STANDS + 1
        units[["age", "volume"]] = (units[["age", "volume"]] * ageing).round()
        frames.append(units)
    stands = pd.concat(frames)
    stands.to_file(folder / "stands.gpkg")
    return folder, (stands["volume"] * stands.area / 1e4).groupby(stands["district"]).sum()


def npv_of(goals: pd.DataFrame) -> float:
    return float(goals["reached"][goals["variable"] == "npv"].iloc[0])


def against_one_problem(seed: int) -> dict[str, float]:
    folder, volumes = eight_districts(seed)
    file = folder / "plan.toml"
    file.write_text(PLAN.format(periods=PERIODS, ending=volumes.sum()))
    began = time.perf_counter()
    region = fg.plan_region(
        file, folder / "together", districts="district", overwrite=True, output={"maps": False}
    )
    seconds, together = time.perf_counter() - began, npv_of(region.goals)
    one = fg.solve(fg.read_problem(file))
    summaries = [fg.read_plan(path).summary for path in region.plans.values()]
    totals = pd.concat(summaries).groupby("period")[["harvest", "volume"]].sum()
    apart = 0.0
    for name, volume in volumes.items():  # each with its own even flow, and its own volume kept
        file.write_text(PLAN.format(periods=PERIODS, ending=volume))
        part = {"district": {"column": "district", "name": name}}
        apart += npv_of(fg.solve(fg.read_problem(file, input=part)).goals)
    return {
        "seed": seed,
        "NPV together": together,
        "below one problem %": 100 * (1 - together / npv_of(one.goals)),
        "proven to %": 100 * region.gap_share,
        "bound less one's utility": region.bound - one.utility,
        "largest change %": 100 * totals["harvest"].pct_change().abs().max(),
        "ending volume %": 100 * totals["volume"].iloc[-1] / volumes.sum(),
        "lost apart %": 100 * (1 - apart / together),
        "s": seconds,
    }


def peak_mib() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def on_two_workers(cells: int, size: int, kill: bool) -> dict[str, float]:
    """The default plan. With `kill`, a worker is killed when a district has been planned."""
    from distributed import Client, LocalCluster

    making = f"import scale; scale.synthetic_rasters({cells})"  # elsewhere, to keep this one small
    subprocess.run([sys.executable, "-c", making], cwd=Path(__file__).parent, check=True)
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        cluster = stack.enter_context(LocalCluster(n_workers=0, **place))
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += "--nthreads 1 --memory-limit 0 --host 127.0.0.1 --no-dashboard".split()
        command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(WORK)]
        quiet = {"stderr": subprocess.DEVNULL}
        workers = [stack.enter_context(subprocess.Popen(command, **quiet)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        cluster.wait_for_workers(2, timeout=120)

        def watch(stage: str, _share: float) -> None:
            if kill and stage == "Planning districts":
                workers[0].kill()

        began = time.perf_counter()
        with progress.reporting_to(watch):
            region = fg.plan_region(
                WORK / f"cells-{cells}",
                WORK / f"region-cells-{cells}",
                district_size=size,
                scheduler=address,
                overwrite=True,
            )
        seconds = time.perf_counter() - began
        with Client(address, set_as_default=False) as client:
            peaks = client.run(peak_mib)
    figures = {"cells": region.districts["units"].sum(), "districts": len(region.plans)}
    figures |= {f"{stage}, s": value for stage, value in region.seconds.items()}
    figures |= {"in all, s": seconds, "gap %": 100 * region.gap, "NPV": npv_of(region.goals)}
    figures |= {f"worker {n}, peak MiB": peak for n, peak in enumerate(peaks.values(), 1)}
    return figures | {"coordinator, peak MiB": peak_mib(), "utility": region.utility}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cells", type=int)
    parser.add_argument("--district-size", type=int)
    parser.add_argument("--kill", action="store_true", help="run again, and kill a worker midway")
    asked = parser.parse_args()
    if asked.cells is None:
        rows = [against_one_problem(seed) for seed in range(asked.seeds)]
        show(f"{DISTRICTS} districts of {STANDS} stands: most NPV under even flow", rows)
    else:
        size = asked.district_size or min(asked.cells // 4, 500_000)
        runs = {"whole": on_two_workers(asked.cells, size, False)}
        if asked.kill:
            runs["one killed"] = on_two_workers(asked.cells, size, True)
            print("The same plan:", runs["whole"]["utility"] == runs["one killed"]["utility"])
        show("The default plan on two workers", pd.DataFrame(runs).reset_index(names="figure"))
