"""Run the compiled simulator over a forest."""

from dataclasses import replace

import numpy as np

from forestgis.arrays import Array, owners_of, starts_of
from forestgis.errors import counted, figure, listed
from forestgis.notices import collecting, note, warn
from forestgis.read.land_use import attribute
from forestgis.read.plausibility import question_amounts
from forestgis.schedules.finnish.alike import kinds_of
from forestgis.schedules.finnish.crowded_patches import crowded_in_patches, finding_footprints_ahead
from forestgis.schedules.finnish.forwarding import with_forwarding
from forestgis.schedules.finnish.job import Job
from forestgis.schedules.finnish.kernels.cutting import ALL_STANDS, SPRUCE_STANDS
from forestgis.schedules.finnish.sites import sites_of
from forestgis.schedules.finnish.stocking import require_inventory, stocking_of
from forestgis.schedules.finnish.wishes import Wishes
from forestgis.schedules.table import (
    PRESCRIBED,
    SELECTION,
    TREATMENTS,
    Schedules,
    refuse_crowded,
    refuse_too_many,
)
from forestgis.settings.simulator import Simulator
from forestgis.settings.sources import Horizon
from forestgis.units.forest import Forest

_SAMPLE_UNITS = 24
_FEW_PERIODS, _IN_LONG_HORIZONS = 8, {"early_thinning": 1.0, "alike_within": 0.1}
_LEAST_DISCREPANCY = 50  # m³/ha
_STOCKS = ("volume", "carbon", "broadleaf_volume", "dead_wood")


def simulated_schedules(
    forest: Forest,
    horizon: Horizon,
    settings: Simulator,
    threads: int | None = None,
    wishes: Wishes | None = None,
) -> Schedules:
    require_inventory(forest)
    settings, wishes = _suited_to(horizon, settings), wishes or Wishes()
    with collecting() as notices, finding_footprints_ahead(forest, threads) as wide:
        sites, site = sites_of(forest, settings)
        units = stocking_of(forest, sites, site, settings, wishes.unworked)
        asked = np.full(len(forest), settings.continuous_cover)
        asked |= False if wishes.selection is None else wishes.selection
        units["selection"] = asked * (
            ALL_STANDS if settings.selection_stands == "all" else SPRUCE_STANDS
        )
        _say_economics(settings)
        job = Job.of(sites, settings, horizon)
        _refuse_early(job, units)
        schedules = _simulated(forest, job, units, threads)
        if wishes.prescribed is not None:
            schedules = _with_prescribed(schedules, job, units, wishes.prescribed)
        schedules = crowded_in_patches(forest, schedules, wide)
        if asked.any():
            schedules = replace(schedules, treatment_names=(*TREATMENTS, SELECTION))
            _say_selection(forest, schedules, asked & (units["cuttable"] > 0), settings)
    schedules = replace(schedules, notices=tuple(notices))
    return with_forwarding(forest, schedules, settings) if settings.roads else schedules


def _suited_to(horizon: Horizon, settings: Simulator) -> Simulator:
    """Many periods multiply the schedules, and give enough choice of timing by themselves."""
    unset = {k: v for k, v in _IN_LONG_HORIZONS.items() if k not in settings.model_fields_set}
    return settings.model_copy(update=unset) if horizon.periods > _FEW_PERIODS else settings


def _simulated(forest: Forest, job: Job, units: Array, threads: int | None) -> Schedules:
    kinds, kind = kinds_of(units, forest.is_cells, job.settings)
    ids = np.empty(len(kinds), forest.ids.dtype)
    ids[kind[::-1]] = forest.ids[::-1]
    values = job.run_all(kinds, threads)
    today, treatment, cutting = (values.pop(name) for name in ("today", "treatment", "cutting"))
    _question_volumes(forest, today["volume"][kind])
    doubtful = forest.ids[today["consistent"][kind] == 0]
    if len(doubtful):
        warn(
            f"{counted(len(doubtful), 'unit')} with more volume than age and site allow: "
            f"kept as given. Check {listed(doubtful)}."
        )
    counts = today["schedules"]
    refuse_crowded(counts, ids, "The simulator")
    starts = starts_of(counts)
    ages = kinds["mean_age"].astype(float).round(3)
    schedules = Schedules(
        ids,
        job.horizon,
        starts,
        (np.arange(starts[-1]) - np.repeat(starts[:-1], counts)).astype(np.int32),
        treatment,
        values,
        today={name: today[name].copy() for name in _STOCKS} | {"age": ages},
        currency="€",
        interest=job.settings.interest,
        origin=job.settings,
        cutting=cutting,
    )
    return schedules.for_units(kind, forest.ids) if len(kinds) < len(forest) else schedules


def _with_prescribed(schedules: Schedules, job: Job, units: Array, wanted: Array) -> Schedules:
    """A unit's prescribed schedule comes after its others."""
    matches = (schedules.treatment == wanted[schedules.unit]).all(axis=1)
    is_met = np.logical_or.reduceat(matches, schedules.starts[:-1])
    is_possible = ((wanted >= 0) & (wanted < len(TREATMENTS))).all(axis=1)
    lacking = ~is_met & is_possible & (units["cuttable"] > 0)
    if not lacking.any():
        return schedules
    extra, places = (
        job.run(units[lacking], wanted[lacking].astype(np.int8)),
        schedules.starts[1:][lacking],
    )
    assert schedules.cutting is not None
    return replace(
        schedules,
        starts=starts_of(np.diff(schedules.starts) + lacking),
        names=np.insert(schedules.names, places, PRESCRIBED),
        treatment=np.insert(schedules.treatment, places, extra["treatment"], axis=0),
        cutting=np.insert(schedules.cutting, places, extra["cutting"], axis=0),
        values={
            name: np.insert(column, places, extra[name], axis=0)
            for name, column in schedules.values.items()
        },
    )


def _say_selection(forest: Forest, schedules: Schedules, asked: Array, settings: Simulator) -> None:
    selects = (schedules.treatment == len(TREATMENTS)).any(axis=1)
    offered = np.bincount(owners_of(schedules.starts), selects) > 0
    rest = "are too young or too sparse for it"
    if settings.selection_stands == "spruce":
        rest = (
            "are too young, too sparse, or not spruce on site classes 1–3 (for other stands, set "
            'selection_stands = "all" under [simulator])'
        )
    say = note if offered.any() else warn
    say(
        f"Selection cutting is offered on {figure(forest.area_ha[offered].sum())} of the "
        f"{figure(forest.area_ha[asked].sum())} ha that it was asked for"
        + f"; the others {rest}" * bool((asked & ~offered).any())
        + ". Its models rest on less evidence than those of rotations."
    )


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


def _refuse_early(job: Job, units: Array) -> None:
    """Judge the table's size by a sample of units, and stop as soon as that is too large."""
    sample, schedules = units[:: max(1, len(units) // _SAMPLE_UNITS)], 0.0
    for part in np.array_split(sample, min(8, len(sample))):
        schedules += job.run(part.copy())["today"]["schedules"].sum()
        refuse_too_many(schedules / len(sample) * len(units), job.horizon)


def _say_economics(settings: Simulator) -> None:
    defaults = [
        text
        for key, text in (
            ("interest", "3 % interest"),
            ("sawlog_price", "Finnish stumpage prices of January 2025"),
            ("planting_cost", "silviculture costs 40 % above those of 2018"),
        )
        if key not in settings.model_fields_set
    ]
    if defaults:
        note(f"Assumed {', '.join(defaults)}. Change them under [simulator].")
