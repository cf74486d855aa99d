"""The default plan on public data, with and without its spatial goals.

python benchmarks/real.py
"""

import os
import statistics
import tempfile
from pathlib import Path
from typing import Any

from measure import FORESTGIS, WORK, measured, shared, show

import forestgis as fg

STANDS, RASTER = shared("data/stands_fi/central_finland.xml"), shared("data/raster_pallas")
FORESTS = {
    "central_finland, stands": (STANDS, None),
    "central_finland, hexagons": (STANDS, "hex"),
    "pallas, squares": (RASTER, None),
    "pallas, hexagons": (RASTER, "hex"),
    "pallas, H3": (RASTER, "h3"),
}


def planned(source: Path, *flags: str, **options: Any) -> Any:
    output = "-o", WORK / "real.gpkg", "--overwrite", "--json", "--crs", "EPSG:3067"
    return measured(*FORESTGIS, "plan", source, *output, *flags, **options)


def starting_up() -> None:
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"FORESTGIS_CACHE": empty}
        first, *later = (planned(STANDS, env=environment) for _ in range(6))
    seconds = {
        "--help": statistics.median(measured(*FORESTGIS, "--help").seconds for _ in range(5)),
        "first plan": first.seconds,
        "later plans": statistics.median(run.seconds for run in later),
        "slowest of them": max(run.seconds for run in later),
    }
    show("Seconds on central_finland.xml", [seconds | {"says so": "Compiling" in first.errors}])


def whole_commands() -> None:
    rows = []
    for name, (source, kind) in FORESTS.items():
        runs = [
            planned(source, f"--seed={n}", *[f"--units={kind}"] * bool(kind)) for n in (1, 2, 3)
        ]
        plan = fg.read_plan(WORK / "real.gpkg")
        rows.append(
            {
                "forest": name,
                "units": len(plan.units),
                "ha": plan.units["area_ha"].sum(),
                "m³ today": plan.run["today"]["volume"],
                "worst gap %": 100 * max(run.json["gap"] for run in runs),
                "slowest s": max(run.seconds for run in runs),
                "report MB": (WORK / "real.html").stat().st_size / 1e6,
            }
        )
    show("The default plan with every output, three seeds", rows)


def layout_of(plan: fg.Plan) -> dict[str, float]:
    last = plan.summary.iloc[-1]
    return {
        "treatment units": len(plan.treatment_units),
        "mean ha": plan.treatment_units["area_ha"].mean(),
        "old patches": last["old_patches"],
        "mean patch ha": last["mean_old_patch_ha"],
        "NPV": round(plan.summary["npv"].sum()),
    }


def worth_of_spatial_goals() -> None:
    rows = []
    for name, (source, kind) in FORESTS.items():
        spatial = fg.read_problem(source, input={"crs": "EPSG:3067"}, units={"kind": kind})
        goals = [goal for goal in spatial.goals if not goal.variable.endswith(("_border", "_edge"))]
        plain = layout_of(fg.solve(fg.Problem(spatial.forest, spatial.schedules, goals)))
        for label, found in (("without", plain), ("with", layout_of(fg.solve(spatial)))):
            cost = {"NPV cost %": 100 * (1 - found["NPV"] / plain["NPV"])}
            rows.append({"forest": name, "spatial goals": label} | found | cost)
    show("Without spatial goals and the smallest treatment unit, and with them", rows)


def old_forest_at_equal_harvest() -> None:
    """Study III. The hexagons take their stand's inventory, so only their borders are new."""
    stands, rows = fg.read_stands(STANDS), []
    goals = [
        fg.Goal(variable="old_area", period="last", direction="max", weight=0.7),
        fg.Goal(variable="old_border", period="last", direction="max", weight=0.15),
        fg.Goal(variable="cut_edge", direction="min", weight=0.15),
    ]
    for forest in (stands, stands.to_hexagons(721)):
        schedules = fg.simulate(forest, fg.Horizon(periods=3, period_length=20))
        for harvest in (30_000, 40_000, 45_000):
            floor = [fg.Constraint(variable="harvest", period="each", min=harvest)]
            summary = fg.solve(fg.Problem(forest, schedules, goals, constraints=floor)).summary
            ending = summary.iloc[-1][["old_ha", "old_core_ha"]].to_dict()
            rows.append({"units": forest.kind, "harvest": summary["harvest"].mean()} | ending)
    show("Old forest after 60 years at equal harvest, central_finland.xml", rows)


if __name__ == "__main__":
    starting_up()
    whole_commands()
    worth_of_spatial_goals()
    old_forest_at_equal_harvest()
