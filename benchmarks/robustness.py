"""Kills at random moments of an overwriting run, and refusals under a memory cap. Needs Linux.

python benchmarks/robustness.py
"""

import resource
import shutil
import subprocess
import time
import zipfile
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import rasterio
from measure import FORESTGIS, WORK, measured, show

import forestgis as fg

FOLDER = WORK / "robustness"
MEMORY_CAP = 2 * 2**30


def kills(count: int = 20) -> None:
    """Half at any moment, and half once writing has begun, when most could go wrong."""
    output, random = FOLDER / "plan.gpkg", np.random.default_rng(0)
    command = [*FORESTGIS, "plan", fg.sample_path("stands.gpkg"), "-o", output, "--overwrite"]
    command += ["--no-maps", "--json"]
    whole = measured(*command, "--seed=0")
    stored, outcomes = 0, Counter[str]()
    for seed in range(1, count + 1):
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen([*command, f"--seed={seed}"], text=True, **pipes) as process:
            if seed % 2:
                next(line for line in process.stderr if line.startswith("Writing"))
            span = 1.2 * whole.json["seconds"]["write"] if seed % 2 else whole.seconds
            time.sleep(random.uniform(0, span))
            process.kill()
        plan = fg.read_plan(output)
        is_whole = fg.check(plan) == fg.Check([], plan.utility)
        outcomes[{stored: "old", seed: "new"}[plan.seed] if is_whole else "damaged"] += 1
        stored = plan.seed
    show(f"The GeoPackage after {count} kills", [outcomes])


def oversized_inputs() -> dict[str, str]:
    """Limit → the arguments that pass it."""
    stands = fg.synthetic_forest(2000, "stands", 50_000).units
    stands.to_file(FOLDER / "estate.gpkg")
    stands.head(1).to_file(FOLDER / "one.gpkg")
    rows = {"unit_id": 1, "schedule": range(5001), "period": 1, "treatment": "none", "volume": 1}
    pd.DataFrame(rows).to_csv(FOLDER / "many.csv", index=False)
    (FOLDER / "many.toml").write_text('input.path = "one.gpkg"\nschedules.path = "many.csv"')
    (FOLDER / "choices.toml").write_text('input.path = "one.gpkg"\nsimulator.choices = 30')
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    (FOLDER / "entities.xml").write_text(f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a>&e9;</a>')
    for name, size in (("long.xml", 2**31 + 1), ("long.toml", 2**20 + 1)):
        with (FOLDER / name).open("wb") as file:
            file.truncate(size)
    with (
        zipfile.ZipFile(
            FOLDER / "large.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("stands.shp", "w", force_zip64=True) as member,
    ):
        member.writelines([bytes(2**24)] * 257)
    for name, side in (("wide", 20_000), ("full", 2_000)):
        (FOLDER / name).mkdir()
        place = {
            "crs": 3067,
            "transform": rasterio.Affine(16, 0, 3e5, 0, -16, 7e6),
            "dtype": "uint8",
        }
        rasterio.open(
            FOLDER / name / "age.tif", "w", "GTiff", side, side, 1, sparse_ok=True, **place
        ).close()
    return {
        "cell area": "estate.gpkg --cell-area 0.01",
        "H3 resolution": "estate.gpkg --h3-resolution 15",
        "raster window": "wide",
        "raster cells": "full",
        "periods": "estate.gpkg --periods 1000",
        "schedules a unit, read": "many.toml",
        "schedules a unit, simulated": "choices.toml --periods 30",
        "schedule rows": "estate.gpkg --periods 60 --period-length 3 --cell-area 5000",
        "XML entities": "entities.xml",
        "XML size": "long.xml",
        "zip size": "large.zip",
        "plan file size": "long.toml",
    }


def refusals() -> None:
    cap, rows = partial(resource.setrlimit, resource.RLIMIT_AS, (MEMORY_CAP,) * 2), []
    for limit, arguments in oversized_inputs().items():
        command = *FORESTGIS, "plan", *arguments.split(), "-o", "refused.gpkg"
        run = measured(*command, cwd=FOLDER, preexec_fn=cap)
        figures = {"status": run.status, "s": run.seconds, "peak MiB": run.peak_mib}
        rows.append({"limit": limit, **figures, "message": run.errors.splitlines()[-1][:90]})
    show("Refusals with 2 GiB of address space", rows)


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    kills()
    refusals()
