"""Soil preparation, planting and tending: where they are done, and what they cost."""

import geopandas as gpd
import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.groups import joined_groups
from forestgis.notices import note
from forestgis.plan.chosen import Chosen, group_sums
from forestgis.plan.patch_layers import Dissolve, numbered_layer, patch_rows, stand_names
from forestgis.schedules.table import WORKS
from forestgis.settings.simulator import Simulator
from forestgis.threads import ThreadMap

OTHER_WORK = "other"  # a cost that a schedule table gives with no work named
_TRACE = 0.005  # money a hectare; what rounding leaves


def work_costs(chosen: Chosen) -> dict[str, Array] | None:
    """Unit × period, per hectare; they add up to `silviculture_cost`. None if work is not told."""
    values, origin = chosen.values, chosen.problem.schedules.origin
    if not {*WORKS, "silviculture_cost"} <= values.keys():
        return None
    rates = origin if isinstance(origin, Simulator) else Simulator()
    total = values["silviculture_cost"]
    costs: dict[str, Array] = {
        "soil_preparation": values["soil_preparation"] * rates.soil_preparation_cost,
        "planting": values["planting"] * rates.planting_cost,
    }
    fixed = costs["soil_preparation"] + costs["planting"]
    # Tending is the rest. In a table made with other rates, the fixed costs are scaled to fit.
    tended = (values["tending"] > 0) * np.maximum(total - fixed, 0)
    scale = np.divide(total - tended, fixed, out=np.zeros_like(total), where=fixed > 0)
    costs = {work: cost * scale for work, cost in costs.items()} | {"tending": tended}
    if origin is not rates and (sum(values[work] > 0 for work in WORKS) > np.int8(1)).any():
        note(
            "The schedules give one silviculture cost a period. Where a unit has several kinds of "
            "work, it was divided by the simulator's usual costs of soil preparation and planting."
        )
    return costs | {OTHER_WORK: total - sum(costs.values())}


def silviculture(
    chosen: Chosen, costs: dict[str, Array], dissolve: Dissolve, mapped: ThreadMap
) -> gpd.GeoDataFrame:
    forest, pairs = chosen.problem.forest, chosen.problem.forest.neighbours
    done = {work: chosen.values[work] > 0 for work in WORKS}
    done[OTHER_WORK] = np.abs(costs[OTHER_WORK]) > _TRACE

    def of_work(job: tuple[int, str]) -> pd.DataFrame:
        index, work = job
        labels, _ = joined_groups(done[work][:, index], pairs.a, pairs.b)
        rows = patch_rows(forest, dissolve, labels, index + 1)
        rows.insert(1, "work", pd.array([work] * len(rows), "string"))
        rows["cost"] = group_sums(labels, costs[work][:, index] * forest.area_ha)
        rows["stands"] = stand_names(forest, labels)
        return rows

    jobs = [(index, work) for index in range(len(chosen.cut_groups)) for work in done]
    return numbered_layer(mapped(of_work, jobs), forest)
