"""Which of FVS's cuts end a rotation, and the ages that follow. FVS itself tells neither."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, listed, suggestion
from forestgis.notices import note, warn
from forestgis.read.land_use import attribute
from forestgis.schedules.fvs.database import Runs
from forestgis.schedules.fvs.timing import Timeline
from forestgis.schedules.table import FINAL_FELLING, NONE, THINNING, Schedules
from forestgis.settings.fvs import Fvs
from forestgis.units.forest import Forest

_ALL = 0.99  # of the basal area; a lighter cut that yields no wood is the tending of a young stand


def treatments(runs: Runs, options: Fvs) -> Array:
    """For each row of `runs.years`."""
    years = runs.years
    by_area = 1 - years["ba_left"] / years["ba"].where(years["ba"] > 0)
    by_volume = years["volume_cut"] / years["volume"].where(years["volume"] > 0)
    is_by_area = options.final_felling_by == "basal_area" and by_area.notna().any()
    share = by_area.fillna(by_volume) if is_by_area else by_volume.fillna(by_area)
    share = share.fillna(0).where(years["is_cut"], 0).round(6)
    is_final = (share >= options.final_felling_share) & ((years["volume_cut"] > 0) | (share > _ALL))
    if options.final_felling_cases:
        labels = runs.cases["label"].str.replace(r"#\d+$", "", regex=True).str.upper()
        named = labels.isin([name.upper() for name in options.final_felling_cases]).to_numpy()
        is_heaviest = share == share.groupby(years["case"]).transform("max")
        is_final |= named[years["case"]] & is_heaviest
    found = np.select([~years["is_cut"], is_final], [NONE, FINAL_FELLING], THINNING)
    if found.any():
        note(
            f"Assumed: a cut of at least {options.final_felling_share:.0%} of the "
            f"{'basal area' if is_by_area else 'volume'} is a final felling (final_felling_share). "
            f"The cases have {counted((found == FINAL_FELLING).sum(), 'final felling')} and "
            f"{counted((found == THINNING).sum(), 'thinning')}."
        )
    return found


def require_known_cases(runs: Runs, options: Fvs) -> None:
    labels = runs.cases["label"].str.upper().unique()
    for name in options.final_felling_cases:
        if name.upper() not in labels:
            raise InputError(
                f"{runs.origin} has no MgmtID '{name}', which final_felling_cases names. "
                f"{suggestion(name, labels)}"
            )


def ages(line: Timeline, treatment: Array) -> Array:
    """Case × bound. NaN until a felling, where FVS was given no age for a stand with trees."""
    rows, first = line.rows, line.starts[:-1]
    born = (rows["year"] - rows["age"].fillna(0)).to_numpy()
    is_bare = ~(rows["volume"] > 0) & ~(rows["ba"] > 0)
    origin = np.where((rows["age"] > 0) | is_bare, born, np.nan)[first, None]
    was_reset = (rows["age"] > 0) & (born > born[first][rows["case"]] + 1)
    felled = rows["year"].where(treatment == FINAL_FELLING)
    # An age that FVS shows in a year holds at its start, but a felling of that year is yet to come.
    for event, inclusive in ((pd.Series(born).where(was_reset), True), (felled, False)):
        row = line.last_row(inclusive)
        latest = event.groupby(rows["case"]).ffill().to_numpy()[row]
        origin = np.fmax(origin, np.where(row < first[:, None], np.nan, latest))
    return np.asarray(np.maximum(line.bounds - origin, 0))


def with_ages_filled(schedules: Schedules, forest: Forest, is_run: Array, origin: str) -> Schedules:
    """From the units' own ages, or else with the least that each can be."""
    horizon, values, today = schedules.horizon, dict(schedules.values), dict(schedules.today)
    own, lacking = attribute(forest.inventory, "age"), np.isnan(today["age"]) & is_run
    if (lacking & ~np.isnan(own)).any():
        note(f"Where {origin} starts a stand at age 0, the age in {forest.source.name} is used.")
    today["age"] = np.where(lacking, own, today["age"])
    passed = horizon.period_length * np.arange(1, horizon.periods + 1)
    least = np.nan_to_num(today["age"])[schedules.unit, None] + passed
    values["age"] = np.where(np.isnan(values["age"]), least, values["age"])
    unknown = np.isnan(today["age"]) & is_run
    remedy = "Give the ages to FVS, or in a column 'age' of the stands."
    if unknown[is_run].all():
        warn(
            f"{origin} starts every stand at age 0 although it has trees, so ages are unknown. "
            f"The plan has no ages and no old forest, and no stand begins as an opening. {remedy}"
        )
        del values["age"], today["age"]
    elif unknown.any():
        warn(
            f"{origin} starts units {listed(forest.ids[unknown], 4)} at age 0 although they have "
            "trees. They do not begin as openings, but their ages count only the years of the "
            f"plan, so that old forest and the mean age are too low. {remedy}"
        )
    return replace(schedules, values=values, today=today)
