"""Run the compiled simulator over a forest."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from forestgis import limits, progress
from forestgis.arrays import Array, owners_of, starts_of
from forestgis.errors import InputError, counted, listed
from forestgis.notices import collecting, note, warn
from forestgis.read.land_use import attribute
from forestgis.read.plausibility import question_amounts
from forestgis.schedules.finnish.ending_value import ending_value, growing_premiums
from forestgis.schedules.finnish.kernels.branching import simulate_units, workspace
from forestgis.schedules.finnish.kernels.records import OUTPUTS, SETTINGS
from forestgis.schedules.finnish.sites import sites_of
from forestgis.schedules.finnish.stocking import require_inventory, stocking_of
from forestgis.schedules.finnish.tree_table import tree_table
from forestgis.schedules.table import Schedules, refuse_crowded, refuse_too_many
from forestgis.settings.simulator import Simulator
from forestgis.settings.sources import Horizon
from forestgis.threads import core_count, thread_map
from forestgis.units.forest import Forest

_BLOCK_UNITS = 1024
_SAMPLE_UNITS = 24
_LEAST_DISCREPANCY = 50  # m³/ha


@dataclass(frozen=True)
class _Job:
    sites: Array
    settings: Array
    table: Array
    premiums: Array
    horizon: Horizon
    choices: int

    def run(self, units: Array) -> list[dict[str, Array]]:
        """Schedules in pieces, since their number is not known beforehand."""
        pieces: list[dict[str, Array]] = []
        periods, length = self.horizon.periods, float(self.horizon.period_length)
        room = limits.SCHEDULES_PER_UNIT
        values = np.empty((len(OUTPUTS), room, periods), np.float32)
        treatment, stumpage = np.empty((room, periods), np.int8), np.empty(room)
        while len(units):
            summary = np.empty((len(units), 5))
            inputs = (units, self.sites, self.settings, self.table, length, self.choices)
            done = simulate_units(*inputs, workspace(periods), values, treatment, stumpage, summary)
            if done == 0:
                raise InputError(
                    f"{periods} periods give a unit more schedules than the limit of {room:,}. "
                    f"Use fewer periods, or choices below {self.choices} under [simulator]."
                )
            starts = starts_of(summary[:done, 0].astype(np.int64))
            rows = slice(starts[-1])
            piece: dict[str, Array] = {
                name: values[n, rows].copy() for n, name in enumerate(OUTPUTS)
            }
            owner = owners_of(starts)
            worth = ending_value(
                self.premiums, units["site"][owner], piece["age"][:, -1], stumpage[rows]
            )
            discount = (1 + self.settings["interest"][0]) ** -(periods * length)
            realisable = units["cuttable"][owner] & (piece["age"][:, -1] > 0)
            piece["npv"][:, -1] += worth * discount * realisable
            pieces.append(piece | {"treatment": treatment[rows].copy(), "summary": summary[:done]})
            units = units[done:]
        return pieces


def settings_record(settings: Simulator) -> Array:
    record = np.zeros(1, SETTINGS)
    for name in SETTINGS.names or ():
        value = getattr(settings, name)
        record[name] = value.as_tuple() if hasattr(value, "as_tuple") else value
    return record


def simulated_schedules(
    forest: Forest, horizon: Horizon, settings: Simulator, threads: int | None = None
) -> Schedules:
    require_inventory(forest)
    with collecting() as notices:
        sites, site = sites_of(forest, settings)
        units = stocking_of(forest, sites, site, settings)
        _say_economics(settings)
        # Cells of one stand are alike, and are simulated once.
        rows = pd.DataFrame(units.view(np.int64).reshape(len(units), -1))
        kind, _ = pd.factorize(pd.util.hash_pandas_object(rows, index=False))
        first = np.unique(kind, return_index=True)[1]

        record = settings_record(settings)
        table = tree_table(settings.stump_height, settings.pulpwood_top, settings.pulpwood_length)
        premiums = growing_premiums(sites, record, table)
        job = _Job(sites, record, table, premiums, horizon, _choices(settings, horizon))
        _refuse_early(job, units)
        values = _run_all(job, units[first], threads)
        summary, treatment = values.pop("summary"), values.pop("treatment")
        _question_volumes(forest, summary[kind, 1])
        doubtful = forest.ids[summary[kind, 4] == 0]
        if len(doubtful):
            warn(
                f"{counted(len(doubtful), 'unit')} with more volume than age and site allow: "
                f"kept as given. Check {listed(doubtful)}."
            )
    counts = summary[:, 0].astype(np.int64)
    refuse_crowded(counts, forest.ids[first], "The simulator")
    starts = starts_of(counts)
    today = dict(zip(("volume", "carbon", "broadleaf_volume"), summary[:, 1:4].T, strict=True))
    schedules = Schedules(
        forest.ids[first],
        horizon,
        starts,
        (np.arange(starts[-1]) - np.repeat(starts[:-1], counts)).astype(np.int32),
        treatment,
        values,
        today=today | {"age": units["mean_age"][first]},
        currency="€",
        interest=settings.interest,
    )
    if len(first) < len(forest):
        schedules = schedules.for_units(kind, forest.ids)
    return replace(schedules, origin=settings, notices=tuple(notices))


def _question_volumes(forest: Forest, volume: Array) -> None:
    """Sizes that are believable one by one can still make a volume that is not."""
    name = forest.source.name
    remedy = (
        "Basal area must be in m²/ha, diameter in cm and height in m. For US units, set "
        "basal_area = 0.2296, diameter = 2.54 and height = 0.3048 under [input.scale]."
    )
    typed = attribute(forest.inventory, "volume")
    computed = np.where(np.isclose(volume, typed, rtol=0.01), np.nan, volume)
    what = f"{name}: the volume computed from the trees' sizes"
    question_amounts("volume", computed, forest.ids, what, remedy)
    gap = np.abs(volume - typed)
    apart = (gap > np.minimum(volume, typed)) & (gap > _LEAST_DISCREPANCY) & (typed > 0)
    if apart.any():
        warn(
            f"{name}: in units {listed(forest.ids[apart], 4)}, the volume computed from the "
            f"trees' sizes, which was used, is over twice or under half of that given. {remedy}"
        )


def _refuse_early(job: _Job, units: Array) -> None:
    """Judge the table's size by a sample of units, and stop as soon as that is too large."""
    sample, schedules = units[:: max(1, len(units) // _SAMPLE_UNITS)], 0.0
    for part in np.array_split(sample, 8):
        schedules += sum(piece["summary"][:, 0].sum() for piece in job.run(part.copy()))
        refuse_too_many(schedules / len(sample) * len(units), job.horizon)


def _choices(settings: Simulator, horizon: Horizon) -> int:
    if settings.choices is not None:
        return settings.choices
    return 8 if horizon.periods <= 4 else 3 if horizon.periods <= 8 else 2


def _run_all(job: _Job, units: Array, threads: int | None) -> dict[str, Array]:
    size = min(_BLOCK_UNITS, max(16, len(units) // 8))
    blocks = [units[start : start + size] for start in range(0, len(units), size)]
    batch = 4 * (threads or core_count())
    pieces: list[dict[str, Array]] = []
    with thread_map(threads) as mapped:
        for start in range(0, len(blocks), batch):
            progress.report("Simulating", start / len(blocks))
            for found in mapped(job.run, blocks[start : start + batch]):
                pieces += found
    progress.report("Simulating", 1)
    return {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in list(pieces[0])}


def _say_economics(settings: Simulator) -> None:
    defaults = [
        text
        for key, text in (
            ("interest", "3 % interest"),
            ("sawlog_price", "Finnish stumpage prices of May 2020"),
            ("planting_cost", "silviculture costs of 2018"),
        )
        if key not in settings.model_fields_set
    ]
    if defaults:
        note(f"Assumed {', '.join(defaults)}. Change them under [simulator].")
