"""The example of docs/python.md in the first release, word for word. Never rewrite it."""

import forestgis as fg

forest = fg.read_stands(fg.sample_path("stands.gpkg")).to_hexagons(cell_area=2000)
schedules = fg.simulate(forest, fg.Horizon(periods=3, period_length=20), interest=0.02)
problem = fg.Problem(
    forest,
    schedules,
    goals=[
        fg.Goal(variable="npv", direction="max", weight=0.7),
        fg.Goal(variable="cut_edge", direction="min", weight=0.3),
    ],
    constraints=[fg.Constraint(variable="harvest", even_flow=0.1)],
    rules=fg.Rules(min_treatment_unit_ha=1),
)
plan = fg.solve(problem, seed=1, target_gap=0.01)
print(plan.gap, plan.treatment_units.head())
plan.plot(period=1)
plan.to_geopackage("plan.gpkg")
