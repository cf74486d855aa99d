"""From rasters to GeoPackage at two sizes, and an estate cut from a national raster.

python benchmarks/scale.py [--cells 100000 1000000] [--beside a2a146f]
"""

import argparse
import math
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from measure import FORESTGIS, WORK, measured, released, show

import forestgis as fg
from forestgis.synthetic import ORIGIN, invented_inventory

CELL = 16
TRANSFORM = rasterio.Affine(CELL, 0, ORIGIN[0], 0, -CELL, ORIGIN[1])
NATIONAL_SIDE = 20_000


def created(path: Path, side: int, dtype: str) -> Any:
    path.parent.mkdir(parents=True, exist_ok=True)
    layout = {"tiled": True, "compress": "deflate", "zlevel": 1, "dtype": dtype}
    return rasterio.open(path, "w", "GTiff", side, side, 1, crs=3067, transform=TRANSFORM, **layout)


def synthetic_rasters(cells: int) -> Path:
    """No two cells are alike."""
    side, folder, random = (
        math.isqrt(cells - 1) + 1,
        WORK / f"cells-{cells}",
        np.random.default_rng(0),
    )
    trees = invented_inventory(CELL * np.indices((side, side)).reshape(2, -1).T, 120, random)
    trees["species"] = trees["species"].map({"pine": 1, "spruce": 2, "birch": 3})
    trees[["age", "volume"]] *= random.uniform(0.99, 1.01, (len(trees), 2))
    for name in ("age", "volume", "species", "site"):
        with created(folder / f"{name}.tif", side, "float32") as raster:
            raster.write(trees[name].to_numpy().reshape(side, side), 1)
    return folder


def planned(cells: int, *flags: Any, **options: Any) -> dict[str, Any]:
    output = WORK / f"cells-{cells}.gpkg"
    command = "plan", synthetic_rasters(cells), "-o", output, "--overwrite", "--json", *flags
    run = measured(*FORESTGIS, *command, cwd=WORK, **options)
    result = run.json
    facts = {
        "cells": result["units"],
        "alternatives": result["schedules"],
        "gap %": 100 * result["gap"],
    }
    memory = {"peak MiB": run.peak_mib, "all processes MiB": run.joint_mib}
    return facts | result["seconds"] | {"total s": run.seconds} | memory


def whole_pipeline(sizes: list[int], beside: str | None) -> None:
    planned(400)
    rows = [{"code": "now"} | planned(cells) for cells in sizes]
    if beside:
        with released(beside) as environment:
            planned(400, env=environment)
            rows.append({"code": beside} | planned(sizes[-1], env=environment))
    largest = rows[len(sizes) - 1]["total s"]
    show(
        "The default plan, with every output", [r | {"ratio": r["total s"] / largest} for r in rows]
    )


def loss_from_alike_cells(cells: int) -> None:
    """Each cell's best NPV and uncut volume, when simulated with its like and by itself."""
    forest, found = fg.read_rasters(synthetic_rasters(cells)), []
    for settings in ({}, {"alike_cells": 0}):
        table = fg.simulate(forest, **settings).to_frame()
        npv = table.groupby(["unit_id", "schedule"])["npv"].sum().groupby("unit_id").max()
        volume = table.query("schedule == 0 and period == 3")["volume"]
        found.append({"best NPV": npv.to_numpy(float), "uncut volume": volume.to_numpy(float)})
    rows = [
        {
            "figure": name,
            "total, % off": 100 * (found[0][name].sum() / exact.sum() - 1),
            "a cell, % off on average": 100 * np.abs(found[0][name] - exact).sum() / exact.sum(),
        }
        for name, exact in found[1].items()
    ]
    show("Simulating alike cells once", rows)


def estate_from_national_raster() -> None:
    folder, random = WORK / "national", np.random.default_rng(0)
    for name in ("age", "volume"):
        if not (folder / f"{name}.tif").exists():
            strip = np.tile(random.integers(20, 150, (1000, 1), np.int16), NATIONAL_SIDE)
            with created(folder / f"{name}.tif", NATIONAL_SIDE, "int16") as raster:
                for row in range(0, NATIONAL_SIDE, len(strip)):
                    raster.write(strip, 1, window=((row, row + len(strip)), (0, NATIONAL_SIDE)))
    centre = shapely.Point(ORIGIN + np.array([1, -1]) * CELL * NATIONAL_SIDE / 2)
    gpd.GeoSeries([centre.buffer((1000e4 / np.pi) ** 0.5, 64)], crs=3067).to_file(
        WORK / "estate.gpkg"
    )
    flags = (
        "--boundary",
        WORK / "estate.gpkg",
        "-o",
        WORK / "estate_plan.gpkg",
        "--overwrite",
        "--json",
    )
    runs = {command: measured(*FORESTGIS, command, folder, *flags) for command in ("units", "plan")}
    show(
        f"1,000 ha from rasters of {NATIONAL_SIDE:,} × {NATIONAL_SIDE:,} cells",
        [
            {"command": c, "cells": r.json["units"], "s": r.seconds, "peak MiB": r.peak_mib}
            for c, r in runs.items()
        ],
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--beside", metavar="COMMIT", help="also time the largest size there")
    parser.add_argument("--parts", nargs="+", default=["whole", "alike", "national"])
    arguments = parser.parse_args()
    if "whole" in arguments.parts:
        whole_pipeline(arguments.cells, arguments.beside)
    if "alike" in arguments.parts:
        loss_from_alike_cells(arguments.cells[0])
    if "national" in arguments.parts:
        estate_from_national_raster()
