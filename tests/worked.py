"""Six stands of a hectare in a row, with every kind of cutting and work in a table."""

import numpy as np
import pandas as pd
from forests import squares, stands

import forestgis as fg
from forestgis.schedules.table import CUTTINGS


def worked_table():
    """One schedule a stand, of two periods."""
    first = ["first_thinning", "thinning_from_above", "thinning_from_above"]
    first += ["clear_felling", "seed_tree_felling", "selection"]
    periods = [
        {
            "cutting": first,
            "harvest": 60,
            "soil_preparation": [0, 0, 0, 1, 1, 0],
            "planting": [0, 0, 0, 1, 0, 0],
            "silviculture_cost": [0, 0, 0, 1000, 300, 0],
        },
        {
            "cutting": "none",
            "tending": [0, 0, 0, 2, 1, 0],
            "silviculture_cost": [50, 0, 0, 800, 400, 0],
        },
    ]
    keys = {"unit_id": np.arange(1, 7), "schedule": 0}
    table = pd.concat(pd.DataFrame(keys | {"period": n} | p) for n, p in enumerate(periods, 1))
    table = table.reset_index(drop=True).fillna(0)
    return table.assign(treatment=table["cutting"].map(CUTTINGS), dead_wood=2 * table["period"])


def worked_plan(table=None, forest=None, **reading):
    forest = forest or fg.read_stands(stands(squares(1, 6), id=np.arange(1, 7)), **reading)
    rows = worked_table() if table is None else table
    schedules = fg.read_schedules(forest, rows, fg.Horizon(period_length=10))
    return fg.solve(fg.Problem(forest, schedules, [fg.Goal(variable="harvest", target=360)]))
