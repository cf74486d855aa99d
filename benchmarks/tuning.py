"""Tuned parameters against the defaults at equal time, on seeds that tuning never saw.

python benchmarks/tuning.py
"""

from measure import case_file, show

import forestgis as fg

if __name__ == "__main__":
    problem = fg.read_problem(case_file("grid-900", 0))
    trial = fg.tune(problem, time_limit=0.1).trial
    trial["gap %"] = 100 * (1 - trial["utility"] / fg.solve(problem).bound)
    show("grid-900, runs of 0.1 s, ten new seeds", trial)
