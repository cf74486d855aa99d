"""A schedule for each of FVS's cases."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forestgis.arrays import Array, starts_of
from forestgis.errors import counted, listed
from forestgis.notices import collecting, note, warn
from forestgis.schedules.balance import question_balance
from forestgis.schedules.fvs import rotation
from forestgis.schedules.fvs.carbon import carbon_stock
from forestgis.schedules.fvs.database import BOARD_FEET, Runs, read_runs
from forestgis.schedules.fvs.doubts import question_runs
from forestgis.schedules.fvs.money import money
from forestgis.schedules.fvs.stands import stands_of_units
from forestgis.schedules.fvs.timing import Timeline, fitted, only_cases
from forestgis.schedules.table import Schedules, refuse_crowded, refuse_too_many
from forestgis.settings.fvs import Fvs
from forestgis.settings.sources import Horizon
from forestgis.units.forest import Forest

_ENDING = "ending_value"  # a column only until it is known which units may be cut


def fvs_schedules(forest: Forest, options: Fvs, horizon: Horizon) -> Schedules:
    """Units of one FVS stand share its cases, and each chooses among them for itself."""
    with collecting() as notices:
        runs = read_runs(options)
        rotation.require_known_cases(runs, options)
        stands = runs.cases["stand"].drop_duplicates().to_numpy(dtype=object)
        polygons = forest if forest.parents is None else forest.made_from or forest
        place = stands_of_units(polygons, stands, options)
        if forest.parents is not None and polygons is not forest:
            note("Each cell takes the cases of the stand that it lies in.")
            place = place[forest.parents.of_unit]
        is_run, used = place >= 0, np.unique(place[place >= 0])
        runs = only_cases(runs, runs.cases["stand"].isin(stands[used]).to_numpy())
        question_runs(runs)
        runs, horizon, line = fitted(runs, horizon, options.first_year)
        by_stand = _of_stands(runs, line, horizon, options)
        question_balance(by_stand, runs.origin)
        position = np.where(is_run, np.searchsorted(used, place), len(used))
        schedules = _with_empty_stand(by_stand).for_units(position, forest.ids)
        schedules = rotation.with_ages_filled(schedules, forest, is_run, runs.origin)
    values = dict(schedules.values)
    if _ENDING in values:
        may_cut = forest.inventory["cuttable"].to_numpy()[schedules.unit, None]
        values["npv"] = values["npv"] + values.pop(_ENDING) * may_cut
    return replace(
        schedules,
        values=values,
        currency="$" if runs.is_us and "npv" in values else "",
        interest=options.interest,
        origin=options,
        notices=tuple(notices),
        first_year=int(line.bounds[0]),
    )


def _of_stands(runs: Runs, line: Timeline, horizon: Horizon, options: Fvs) -> Schedules:
    stand, ids = pd.factorize(runs.cases["stand"].to_numpy(dtype=object))
    starts = starts_of(np.bincount(stand))
    refuse_crowded(np.diff(starts), ids, runs.origin)
    refuse_too_many(len(stand), horizon)
    cuts = rotation.treatments(runs, options)
    treatment = line.by_period(cuts, np.maximum).astype(np.int8)
    stocks = {"volume": line.stock("volume"), "age": rotation.ages(line, cuts)}
    if (carbon := carbon_stock(runs, line.bounds, options)) is not None:
        stocks["carbon"] = carbon
    harvest = line.by_period(runs.years["volume_cut"])
    values = {"harvest": harvest, "growth": np.diff(stocks["volume"]) + harvest}
    values |= {name: stock[:, 1:] for name, stock in stocks.items()} | _board_feet(runs, line)
    if options.price or options.prices:
        income, ending = money(runs, line, cuts, options)
        values |= income | {_ENDING: np.outer(ending, np.arange(horizon.periods)[::-1] == 0)}
    is_cut = treatment.any(axis=1)
    if len(always := ids[np.minimum.reduceat(is_cut, starts[:-1])]):
        warn(
            f"{runs.origin}: every case of {counted(len(always), 'stand')} has a cut "
            f"({listed(always, 4)}), so no plan can leave them alone. To allow that, run them in "
            "FVS with no management too."
        )
    # A case with no cuts tells best how the stand is today.
    plainest = np.lexsort((is_cut, stand))[starts[:-1]]
    today = {name: stock[plainest, 0] for name, stock in stocks.items()}
    names = runs.cases["label"].to_numpy(dtype=object)
    return Schedules(ids, horizon, starts, names, treatment, values, today=today)


def _board_feet(runs: Runs, line: Timeline) -> dict[str, Array]:
    cut = runs.years.reindex(columns=[f"{name}_cut" for name in BOARD_FEET]).max(axis=1)
    if not runs.is_us or cut.isna().any():
        return {}
    return {"harvest_mbf": line.by_period(cut) / 1000 / runs.cases["ha"].iloc[0]}


def _with_empty_stand(schedules: Schedules) -> Schedules:
    """A last stand, for the units that FVS did not run."""
    below = ((0, 1), (0, 0))
    return replace(
        schedules,
        starts=np.append(schedules.starts, len(schedules) + 1),
        names=np.append(schedules.names, "not in FVS"),
        treatment=np.pad(schedules.treatment, below),
        values={name: np.pad(values, below) for name, values in schedules.values.items()},
        today={n: np.append(v, np.nan if n == "age" else 0) for n, v in schedules.today.items()},
    )
