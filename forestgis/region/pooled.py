"""The default goals of a whole region, from each district's totals and a sample of its units."""

import numpy as np

from forestgis.arrays import Array, items_of, starts_of
from forestgis.errors import InputError
from forestgis.problem.defaults import INCOMES, goals_from
from forestgis.problem.mixes import sample_of
from forestgis.problem.problem import Problem
from forestgis.problem.sustained import Sustained
from forestgis.problem.thinning import Crowding, crowding_goals
from forestgis.schedules.table import Schedules
from forestgis.settings.aims import Goal
from forestgis.settings.sources import Horizon
from forestgis.study.runner import Result


def sample_from(problem: Problem, most_units: int) -> Result:
    forest, schedules, rows = problem.forest, problem.schedules, problem.rows_without_locks()
    crowded = 0.0
    if problem.rules.thin_when_due:
        crowding = Crowding(forest, schedules, rows, problem.rules)
        rows, crowded = crowding.least_crowded, crowding.hectares_at_stake(crowding.unbound)
    sustained = Sustained.of(forest, schedules, rows)
    units, area = sample_of(forest.area_ha, most_units)
    items, starts = items_of(sustained.starts, units)
    names = [name for name in ("harvest", "volume") if name in schedules.values]
    return {
        "area": area.tolist(),
        "counts": np.diff(starts).tolist(),
        "treatment": schedules.treatment[rows[items]].tolist(),
        "values": {name: schedules.at(name, rows[items]).tolist() for name in names},
        "stocks": sustained.stocks.tolist(),
        "forced": sustained.forced_harvest().tolist() if "harvest" in names else [],
        "crowded": crowded,
    }


class _Pooled(Sustained):
    """Only the steady harvest comes from the sample; the totals are exact."""

    def __init__(self, samples: list[Result], columns: list[str], horizon: Horizon) -> None:
        area, counts, treatment = (
            np.concatenate([sample[name] for sample in samples])
            for name in ("area", "counts", "treatment")
        )
        values = {name: np.zeros(treatment.shape) for name in INCOMES if name in columns}
        for name in {"harvest", "volume"} & set(columns):
            values[name] = np.concatenate([sample["values"][name] for sample in samples])
        rows = np.arange(len(treatment))
        table = Schedules(np.arange(len(area)), horizon, starts_of(counts), rows, treatment, values)
        super().__init__(area, np.ones(len(area), bool), table, rows)
        self._samples = samples
        self.stocks = np.sum([sample["stocks"] for sample in samples], 0) * ("volume" in columns)

    def forced_harvest(self) -> Array:
        return np.asarray(np.sum([sample["forced"] for sample in self._samples], axis=0))


def regional_goals(surveys: list[Result], columns: list[str], classes: list[str]) -> list[Goal]:
    """`columns` and `classes` are those that every district has."""
    if not any(name in columns for name in INCOMES):
        raise InputError(
            "The districts' schedules have no npv, net_income or harvest in common, so there is "
            "no default plan. Give [[goal]] tables in a plan file with --settings."
        )
    periods, length = surveys[0]["horizon"]
    samples = [survey["sample"] for survey in surveys]
    pooled = _Pooled(samples, columns, Horizon(periods=periods, period_length=length))
    area, units, border = (sum(s[name] for s in surveys) for name in ("area", "units", "border"))
    goals = goals_from(pooled, "old" in classes, border > 0, area / units)
    if "overcrowded" not in columns:
        return goals
    return goals + crowding_goals(sum(sample["crowded"] for sample in samples) / area)
