"""The compiled simulator at work on a block of units."""

from dataclasses import dataclass

import numpy as np

from forestgis import limits, progress
from forestgis.arrays import Array, owners_of, starts_of
from forestgis.errors import InputError
from forestgis.schedules.finnish.ending_value import blank_rotations, ending_value, growing_premiums
from forestgis.schedules.finnish.kernels.branching import simulate_units, workspace
from forestgis.schedules.finnish.kernels.records import (
    AMOUNTS,
    COUNTS,
    ENDING,
    INVENTORY,
    SETTINGS,
    TODAY,
)
from forestgis.schedules.finnish.pruning import distinct
from forestgis.schedules.finnish.tree_table import tree_table
from forestgis.schedules.table import CUTTINGS, SELECTION, TREATMENTS
from forestgis.settings.simulator import Simulator
from forestgis.settings.sources import Horizon
from forestgis.threads import core_count, thread_map

_BLOCK_UNITS = 1024
_WAYS = 4  # two of thinning and two of felling, before those that are alike are dropped
_TREATMENT_OF = np.array([(*TREATMENTS, SELECTION).index(t) for t in CUTTINGS.values()], np.int8)

Columns = dict[str, Array]  # by schedule and period; but "today", which is by unit


def settings_record(settings: Simulator) -> Array:
    record = np.zeros(1, SETTINGS)
    for name in SETTINGS.names or ():
        value = getattr(settings, name)
        record[name] = value.as_tuple() if hasattr(value, "as_tuple") else value
    return record


@dataclass(frozen=True)
class Job:
    sites: Array
    settings: Simulator
    record: Array
    table: Array
    premiums: Array
    horizon: Horizon

    @classmethod
    def of(cls, sites: Array, settings: Simulator, horizon: Horizon) -> "Job":
        record = settings_record(settings)
        table = tree_table(settings.stump_height, settings.pulpwood_top, settings.pulpwood_length)
        rotations, nobody = blank_rotations(len(sites)), np.empty(0, INVENTORY)
        given = (nobody, np.empty((0, 1), np.int8), sites, record, table, 1.0, 0, workspace(1))
        simulate_units(*given, *_buffers(1, 1), np.empty(0, TODAY), rotations)
        premiums = growing_premiums(rotations, settings.interest)
        return cls(sites, settings, record, table, premiums, horizon)

    @property
    def choices(self) -> int:
        if self.settings.choices is not None:
            return self.settings.choices
        return 8 if self.horizon.periods <= 4 else 3 if self.horizon.periods <= 8 else 2

    def run_all(self, units: Array, threads: int | None) -> Columns:
        size = min(_BLOCK_UNITS, max(16, len(units) // 8))
        blocks = [units[start : start + size] for start in range(0, len(units), size)]
        batch = 4 * (threads or core_count())
        pieces: list[Columns] = []
        with thread_map(threads) as mapped:
            for start in range(0, len(blocks), batch):
                progress.report("Simulating", start / len(blocks))
                pieces += mapped(self.run, blocks[start : start + batch])
        progress.report("Simulating", 1)
        return _joined(pieces)

    def run(self, units: Array, prescribed: Array | None = None) -> Columns:
        """With `prescribed` treatments, by unit and period, each unit gets that one schedule."""
        periods, length = self.horizon.periods, float(self.horizon.period_length)
        wanted = np.empty((0, periods), np.int8) if prescribed is None else prescribed
        amounts, counts, endings = _buffers(_WAYS * limits.SCHEDULES_PER_UNIT, periods)
        pieces: list[Columns] = []
        while len(units):  # in pieces, since the number of schedules is not known beforehand
            today = np.empty(len(units), TODAY)
            given = (units, wanted, self.sites, self.record, self.table, length, self.choices)
            filled = (amounts, counts, endings, today, blank_rotations(0))
            done = simulate_units(*given, workspace(periods), *filled)
            if done == 0:
                raise InputError(
                    f"{periods} periods give a unit more schedules than the limit of "
                    f"{limits.SCHEDULES_PER_UNIT:,}. Use fewer periods, or choices below "
                    f"{self.choices} under [simulator]."
                )
            rows = today["schedules"][:done].sum()
            columns = dict(
                zip(AMOUNTS + COUNTS, [*amounts[:, :rows], *counts[:, :rows]], strict=True)
            )
            pieces.append(self._finished(units[:done], today[:done], columns, endings[:rows]))
            units, wanted = units[done:], wanted[done:]
        return _joined(pieces)

    def _finished(self, units: Array, today: Array, columns: Columns, endings: Array) -> Columns:
        owner, interest = owners_of(starts_of(today["schedules"])), self.settings.interest
        worth = ending_value(self.premiums, units["site"][owner], endings, interest)
        discount = (1 + interest) ** -(self.horizon.periods * float(self.horizon.period_length))
        columns["npv"][:, -1] += worth * discount * units["cuttable"][owner]
        columns["treatment"] = _TREATMENT_OF[columns["cutting"]]
        kept = distinct(owner, columns["treatment"], columns, self.settings.alike_within)
        today["schedules"] = np.bincount(owner[kept], minlength=len(today))
        return {name: column[kept] for name, column in columns.items()} | {"today": today}


def _buffers(room: int, periods: int) -> tuple[Array, Array, Array]:
    amounts = np.empty((len(AMOUNTS), room, periods), np.float32)
    return amounts, np.empty((len(COUNTS), room, periods), np.int8), np.empty(room, ENDING)


def _joined(pieces: list[Columns]) -> Columns:
    return {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in list(pieces[0])}
