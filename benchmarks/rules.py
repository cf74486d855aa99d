"""Hard rules: `auto` against the exact optimum, and what the rules cost on public data.

python benchmarks/rules.py
"""

import time

from measure import british_columbia, shared, show

import forestgis as fg


def against_the_optimum() -> None:
    goals = [fg.Goal(variable="npv", direction="max")]
    flow = [fg.Constraint(variable="harvest", even_flow=0.1)]
    rules, rows = fg.Rules(max_opening_ha=5, green_up_years=15), []
    for seed, stands in enumerate((100, 100, 150, 150, 200, 200)):
        forest = fg.synthetic_forest(stands, "stands", 20_000, seed)
        problem = fg.Problem(forest, fg.simulate(forest), goals, constraints=flow, rules=rules)
        auto, exact = fg.solve(problem), fg.solve(problem, "mip", target_gap=1e-4, time_limit=120)
        rows.append(
            {
                "stands": stands,
                "below mip's plan %": 100 * (1 - auto.utility / exact.utility),
                "below mip's bound %": 100 * (1 - auto.utility / exact.bound),
                "auto's own gap %": 100 * auto.gap,
                "auto s": auto.run["seconds"]["solve"],
                "mip s": exact.run["seconds"]["solve"],
            }
        )
    show("Most NPV with openings of 5 ha, 15 years of green-up and even flow within 10 %", rows)


def cost_of_rules() -> None:
    """The goals are given as utility points, so that a rule cannot change their scale."""
    pallas, rows = fg.read_rasters(shared("data/raster_pallas"), crs="EPSG:3067"), []
    for name, sources, rules in (
        (
            "stands_bc",
            british_columbia(fg.Horizon(periods=6)),
            fg.Rules(max_opening_ha=40, green_up_years=20),
        ),
        (
            "pallas",
            (pallas, fg.simulate(pallas)),
            fg.Rules(max_opening_ha=4, min_treatment_unit_ha=0.5),
        ),
    ):
        free = fg.Problem(*sources, rules=fg.Rules(min_treatment_unit_ha=0))
        goals = [
            fg.Goal(
                variable=aim.total.variable,
                period=aim.period,
                weight=aim.weight,
                utility=list(zip(curve.x, curve.y / aim.weight, strict=True)),
            )
            for aim, curve in zip(free.aims, free.model.utilities, strict=False)
        ]
        problem = fg.Problem(*sources, goals, rules=rules)
        without, plan = fg.solve(free), fg.solve(problem)
        fellings = without.treatment_units.query("treatment == 'final_felling'")
        rows.append(
            {
                "forest": name,
                "largest felling without, ha": fellings["area_ha"].max(),
                "utility without": without.utility,
                "with": plan.utility,
                "cost %": 100 * (1 - plan.utility / without.utility),
                "gap %": 100 * plan.gap,
                "breaches": len(fg.check(plan, problem).breaches),
                "s": plan.run["seconds"]["solve"],
            }
        )
    show("The default goals without and with rules", rows)


def impossible_minimum() -> None:
    forest = fg.read_rasters(shared("data/raster_pallas"), crs="EPSG:3067")
    floor = [fg.Constraint(variable="harvest", period="each", min=20_000)]
    problem, began = fg.Problem(forest, fg.simulate(forest), constraints=floor), time.perf_counter()
    try:
        print(fg.solve(problem))
    except fg.InfeasibleError as error:
        print(f"\nAfter {time.perf_counter() - began:.2f} s on pallas: {error}")


if __name__ == "__main__":
    against_the_optimum()
    cost_of_rules()
    impossible_minimum()
