"""The inventory arranged by species for the simulator, with every gap accounted for."""

from collections.abc import Callable

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.codes import species_group
from forestgis.read.columns import AMOUNTS, MEASURES, SPECIES, STOREYS
from forestgis.read.land_use import attribute
from forestgis.read.storeys import has_storey
from forestgis.schedules.finnish.kernels.coefficients import GUIDE
from forestgis.schedules.finnish.kernels.records import INVENTORY
from forestgis.settings.simulator import Simulator
from forestgis.units.forest import Forest
from forestgis.units.load import attributes_of

_OVERRATED = "of poorly productive land: grown as forest land, which overrates their volume"
_TRACE = 1e-3  # of a total: what rounding leaves when the storeys are taken from it
_OVERSTOREY_AGE = 80  # at least, for large trees with neither age nor height

Strata = dict[str, Array]  # views of the INVENTORY records, by measure


def require_inventory(forest: Forest) -> None:
    def has(measure: str) -> bool:
        names = [measure, *(f"{measure}_{species}" for species in SPECIES)]
        return any(np.isfinite(attribute(forest.inventory, name)).any() for name in names)

    stocked = has("volume") or has("basal_area")
    if not (has("age") or has("height")):
        columns = list(attributes_of(forest.units))
        raise InputError(
            f"{forest.source.name} has no {'age' if stocked else 'age and no volume'}, which the "
            f"simulator needs. Its columns are: {listed(columns, 30) or 'none'}. Name the right "
            "ones in a plan file (forestgis init writes one), "
            'as in\n    [input.columns]\n    age = "…"\n'
            '    volume = "…"\nor give schedules under [schedules] or [yield_curves].'
        )


def stocking_of(
    forest: Forest, sites: Array, site: Array, settings: Simulator, unworked: Array | None = None
) -> Array:
    """INVENTORY records."""
    records = np.zeros(len(forest), INVENTORY)
    units = {name: records[name][:, :3] for name in ("share", *MEASURES)}  # the main storey
    units["mean_age"] = records["mean_age"]
    records["species"][:, :3] = range(3)
    whole = {name: attribute(forest.inventory, name) for name in MEASURES}
    if any(name.startswith(STOREYS) for name in forest.inventory):
        _add_storeys(forest, records, sites, site)
        for name in AMOUNTS:
            rest = whole[name] - np.nansum(records[name][:, 3:], axis=1)
            whole[name] = np.where(rest < _TRACE * whole[name], 0, rest)
    beside = records["share"][:, 3:].any(axis=1)
    own = {
        name: np.column_stack([attribute(forest.inventory, f"{name}_{s}") for s in SPECIES])
        for name in MEASURES
    }
    forested = forest.inventory["forested"].to_numpy()
    everything = np.column_stack([*whole.values(), *own.values()])
    unknown = forested & np.isnan(everything).all(axis=1) & ~beside
    stocked = forested & (everything > 0).any(axis=1)
    # An age of 0 with a trace of volume is how rasters show open land.
    stocked &= ~((whole["age"] == 0) & ~(whole["volume"] >= 1) & ~(whole["height"] >= 1.3))
    _say(forest, unknown, "with no tree data: kept in the plan, with no trees and no cutting")

    units["share"][:] = _shares(forest, own, stocked) * stocked[:, None]
    for name in MEASURES:
        spread = units["share"] if name in AMOUNTS else 1
        units[name][:] = np.where(np.isnan(own[name]), whole[name][:, None] * spread, own[name])
    # Rasters estimate the whole and its parts separately; the whole is the better estimate.
    parts = np.nansum(units["volume"], axis=1)
    scalable = (whole["volume"] > 0) & (parts > 0)
    units["volume"][scalable] *= (whole["volume"][scalable] / parts[scalable])[:, None]
    unsplit = (whole["volume"] > 0) & (parts == 0)
    units["volume"][unsplit] = whole["volume"][unsplit, None] * units["share"][unsplit]
    _drop_zero_sizes(units)
    _fill_ages(forest, units, sites, site, whole["age"])

    inventory = forest.inventory
    cuttable = inventory["cuttable"].to_numpy()
    worked = cuttable if unworked is None else cuttable & ~unworked
    bare = cuttable & inventory["productive"].to_numpy() & ~stocked & ~unknown
    records["site"], records["cuttable"] = site, cuttable
    records["worked"], records["bare"] = worked, bare
    records["dead_wood"] = np.nan_to_num(attribute(inventory, "dead_wood"))
    seeded = (records["share"][:, 3 + STOREYS.index("overstorey")] > 0) | ~worked
    _say(forest, bare & ~seeded, "of open forest land: planted at the start", note)
    _say(forest, bare & seeded, "with no young trees yet: left to regenerate naturally", note)
    if not records["dead_wood"].any():
        note("No dead wood was measured, so only that of trees dying during the plan is counted.")
    _say(forest, stocked & ~inventory["productive"].to_numpy(), _OVERRATED)
    guessed = stocked & np.isnan(np.hstack([units[name] for name in AMOUNTS])).all(axis=1)
    guessed &= ~(units["height"] < settings.established_height).any(axis=1)
    _say(forest, guessed, "with no volume or basal area: assumed to be as after a thinning")
    sizes = np.isnan(units["diameter"]) | np.isnan(units["height"]) | np.isnan(units["basal_area"])
    estimated = (sizes & (units["volume"] > 0)).any(axis=1)
    _say(forest, estimated, "lacking diameter, height or basal area: fitted to the volume", note)
    return records


def _add_storeys(forest: Forest, records: Array, sites: Array, site: Array) -> None:
    """A storey is of the stand's species unless told."""
    main = species_group(attribute(forest.inventory, "species"))
    main = np.nan_to_num(main, nan=SPECIES.index(forest.source.default_species))
    for stratum, storey in enumerate(STOREYS, 3):
        own = {name: records[name][:, stratum] for name in ("share", *MEASURES)}
        for name in MEASURES:
            own[name][:] = attribute(forest.inventory, f"{storey}_{name}")
        own["share"][:] = np.any([own[name] > 0 for name in AMOUNTS], axis=0)
        sizes_only = has_storey(forest.inventory, storey) & (own["share"] == 0)
        _say(forest, sizes_only, f"with no {storey}_stems, basal area or volume: left without it")
        species = species_group(attribute(forest.inventory, f"{storey}_species"))
        records["species"][:, stratum] = np.where(np.isnan(species), main, species)
        _drop_zero_sizes(own)
        ageless = (own["share"] > 0) & ~(own["age"] > 0)
        stand_age = np.nan_to_num(attribute(forest.inventory, "age"))
        own["age"][ageless] = np.maximum(stand_age, _OVERSTOREY_AGE * (storey != "understorey"))[
            ageless
        ]
        by_height = ageless & (own["height"] > 0)
        kinds = records["species"][by_height, stratum]
        own["age"][by_height] = _ages_at(own["height"][by_height], sites[site[by_height]], kinds)
        _say(forest, ageless, f"with no {storey}_age: estimated from height, or assumed")


def _say(forest: Forest, which: Array, what: str, say: Callable[[str], None] = warn) -> None:
    if which.any():
        area, ids = figure(forest.area_ha[which].sum()), listed(forest.ids[which], 4)
        say(f"{counted(which.sum(), 'unit')} ({area} ha; ids {ids}) {what}.")


def _shares(forest: Forest, own: dict[str, Array], stocked: Array) -> Array:
    """By the best measure that each unit has. A species with no part in it gets a trace."""
    weights = np.zeros((len(forest), 3))
    for name in (*AMOUNTS, "height", "age"):
        values = np.nan_to_num(own[name])
        undecided = weights.sum(axis=1, keepdims=True) == 0
        trace = (weights == 0) & (values > 0) & (name in AMOUNTS)
        weights = np.where(
            undecided, values if name in AMOUNTS else values > 0, weights + 1e-6 * trace
        )
    main = species_group(attribute(forest.inventory, "species"))
    undecided = weights.sum(axis=1) == 0
    default = forest.source.default_species
    remedy = f"of unknown species: taken as {default}. Set default_species under [input]"
    _say(forest, stocked & undecided & np.isnan(main), remedy)
    main = np.nan_to_num(main, nan=SPECIES.index(default)).astype(int)
    weights[undecided, main[undecided]] = 1
    return weights / weights.sum(axis=1, keepdims=True)


def _drop_zero_sizes(units: Strata) -> None:
    """Where there are trees, a zero diameter, height or basal area means "not measured"."""
    has_wood = (units["volume"] > 0) | (units["basal_area"] > 0)
    units["diameter"][units["diameter"] == 0] = np.nan
    units["basal_area"][units["basal_area"] == 0] = np.nan
    units["height"][has_wood & (units["height"] == 0)] = np.nan
    counted_trees = (units["stems"] > 0) & (units["diameter"] > 0)
    units["volume"][(has_wood | counted_trees) & (units["volume"] == 0)] = np.nan


def _ages_at(heights: Array, sites: Array, species: Array) -> Array:
    """The ages at which the sites' dominant trees have these heights."""
    ages, rows = np.arange(1.0, 151, 3), np.arange(len(sites))
    _, c1, c2, c3 = GUIDE[sites["kind"][rows, species], :4].T[:, :, None]
    by_age = c1 / ages**0.5 + c2 * np.log(ages) + c3 / (ages + 10)
    miss = np.abs(sites["guide"][rows, species][:, None] + by_age - np.log(heights)[:, None])
    return np.asarray(ages[miss.argmin(axis=1)])


def _fill_ages(forest: Forest, units: Strata, sites: Array, site: Array, mean_age: Array) -> None:
    lacking = (units["share"] > 0) & ~(units["age"] > 0)
    lacking &= np.isnan(units["age"]) | (units["height"] >= 5) | (units["volume"] >= 10)
    by_height = lacking & (units["height"] > 0)
    unit, species = np.nonzero(by_height)
    units["age"][by_height] = _ages_at(units["height"][by_height], sites[site[unit]], species)
    _say(forest, np.asarray(by_height.any(axis=1)), "with no age: estimated from height and site")
    by_volume = np.asarray((lacking & ~by_height).any(axis=1))
    weight = np.where(units["basal_area"] > 0, units["basal_area"], units["share"] * 1e-3)
    weighted = np.nansum(units["age"] * weight, axis=1) / np.maximum(weight.sum(axis=1), 1e-12)
    units["mean_age"][:] = np.where(mean_age > 0, mean_age, weighted) * units["share"].any(axis=1)
    if by_volume.any():
        volume = np.nansum(units["volume"], axis=1)
        donors = np.flatnonzero(~by_volume & (units["mean_age"] > 0))
        if len(donors) == 0:
            raise InputError(f"{forest.source.name} has no usable age. Fill in ages or heights.")
        donors = donors[np.argsort(volume[donors], kind="stable")]
        borrowed = np.interp(volume[by_volume], volume[donors], units["mean_age"][donors]).round()
        units["mean_age"][by_volume] = borrowed
        units["age"][:] = np.where(lacking & ~by_height, units["mean_age"][:, None], units["age"])
        _say(forest, by_volume, "with no age: given that of units with the same volume")
