"""Site class, soil and climate of each unit, and the model constants that follow from them."""

from typing import get_args

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.land_use import attribute
from forestgis.schedules.finnish.kernels import coefficients as model
from forestgis.schedules.finnish.kernels.records import SITE
from forestgis.settings.simulator import Region, Simulator
from forestgis.units.forest import Forest

# An assumption: Finland's temperature sum by latitude, blind to altitude and to the sea.
_LATITUDES, _DEGREE_DAYS = (
    (60.0, 62.0, 63.0, 65.0, 66.5, 68.0, 70.0),
    (1350, 1200, 1120, 1000, 860, 700, 600),
)
_FINLAND = shapely.box(19, 59.5, 31.7, 70.2)
_WORKING_RANGE = (700, 1400)
_POOREST_SITE, _POOREST_SELECTION_SITE = 6, 3
_COLDEST = 300  # d.d.


def sites_of(forest: Forest, settings: Simulator) -> tuple[Array, Array]:
    """The distinct sites as SITE records, and which of them each unit has."""
    fertility = attribute(forest.inventory, "site")
    unknown = np.isnan(fertility)  # a code outside the Finnish list was refused on reading
    default = forest.source.default_site
    lacking = unknown & forest.inventory["forested"].to_numpy()
    if lacking.any():
        warn(
            f"{counted(lacking.sum(), 'unit')} without a site class (ids "
            f"{listed(forest.ids[lacking], 4)}) got class {default}. "
            "Set default_site under [input]."
        )
    fertility = np.minimum(np.where(unknown, default, fertility), _POOREST_SITE)
    peat = attribute(forest.inventory, "soil_group") >= 2
    keys = fertility.astype(int), peat, _temperature_sums(forest)
    which = pd.Series(peat).groupby(list(keys), sort=False).ngroup().to_numpy()
    firsts = pd.Series(which).drop_duplicates().index
    return site_records(keys[0][firsts], peat[firsts], keys[2][firsts], settings), which


def site_records(fertility: Array, peat: Array, degree_days: Array, settings: Simulator) -> Array:
    sites = np.zeros(len(fertility), SITE)
    silver = ~peat & (fertility <= 3) & (degree_days >= settings.silver_birch_temperature_sum)
    sites["kind"] = [model.PINE, model.SPRUCE, model.DOWNY_BIRCH]
    sites["kind"][silver, model.BIRCH] = model.SILVER_BIRCH
    sites["planted"] = np.select(
        [fertility <= settings.poorest_birch_site, fertility <= settings.poorest_spruce_site],
        [model.BIRCH, model.SPRUCE],
        model.PINE,
    )
    kind, row = sites["kind"], fertility[:, None] - 1
    warmth = np.log(degree_days)
    terms = np.column_stack([warmth, fertility <= 2, fertility == 4, fertility >= 5, peat])
    sites["increment"] = model.INCREMENT[kind, 0] + np.sum(
        model.INCREMENT[kind, 7:] * terms[:, None], axis=2
    )
    sites["survival"] = model.SURVIVAL[:, 0] + model.SURVIVAL[:, 7] * peat[:, None]
    r0, r1, r2, _ = np.moveaxis(model.SPACE[kind], 2, 0)
    sites["space"] = r0 * (r1 + degree_days[:, None] / 1000) ** r2
    by_climate = model.GUIDE[kind, 4] * warmth[:, None]
    sites["guide"] = model.GUIDE[kind, 0] + by_climate + model.GUIDE[kind, 5 + row]
    region = ((degree_days < 1200).astype(int) + (degree_days < 1000))[:, None]
    sites["thinning"] = model.THINNING[region, model.THINNING_CURVE[kind, row]]
    sites["felling"] = model.FELLING[model.FELLING_ROW[kind, row], region]
    cold, warm = np.moveaxis(model.LONGEVITY[kind], 2, 0)
    towards_warm = np.interp(degree_days, model.LONGEVITY_DEGREE_DAYS, (0, 1))[:, None]
    sites["longevity"] = cold + (warm - cold) * towards_warm
    terms = np.column_stack([fertility <= 2, fertility == 4, fertility >= 4])
    by_climate = model.INGROWTH[:, 1] * warmth[:, None]
    sites["ingrowth"] = model.INGROWTH[:, 0] + by_climate + terms @ model.INGROWTH[:, 4:].T
    sites["tallest"] = model.UNEVEN_HEIGHT[:, 0] + model.UNEVEN_HEIGHT[:, 2 + fertility].T
    coldness = np.maximum(settings.defects_below_temperature_sum - degree_days, 0)[:, None]
    usual = np.array(settings.sawlog_defects.as_tuple())
    northern = np.minimum(usual + settings.defects_by_cold * coldness, settings.most_defects)
    sites["defects"] = np.maximum(usual, northern)
    suits = ~peat & (fertility >= settings.seed_tree_site)
    sites["seed_trees"] = suits * (1 + (fertility > settings.seed_tree_site))
    sites["suits_selection"] = fertility <= _POOREST_SELECTION_SITE
    _add_law(sites, fertility, degree_days, settings)
    return sites


def _add_law(sites: Array, fertility: Array, degree_days: Array, settings: Simulator) -> None:
    """Degree days do not tell the decree's regions, so the guess errs towards leaving more."""
    region = (degree_days < 1000).astype(int)
    if settings.region:
        region[:] = get_args(Region).index(settings.region)
    rows = np.column_stack([np.clip(fertility - 3, 0, 2), np.full(len(sites), 3)])
    sites["lawful_thinning"] = model.LAWFUL_THINNING[region[:, None], rows]
    sites["lawful_selection"] = model.LAWFUL_SELECTION[region, (fertility >= 4).astype(int)]


def _temperature_sums(forest: Forest) -> Array:
    given = forest.source.temperature_sum
    sums = attribute(forest.inventory, "temperature_sum").round()
    too_cold = (sums > 0) & (sums < _COLDEST)
    if too_cold.any() and not given:
        warn(
            f"The temperature sum of units {listed(forest.ids[too_cold], 4)} is as low as "
            f"{figure(sums[too_cold].min())} d.d., and was not used. Give degree days above +5 °C."
        )
    sums = np.full(len(forest), given) if given else np.where(sums >= _COLDEST, sums, np.nan)
    sums = _filled_by_latitude(sums, forest) if forest.has_shapes else _required(sums, forest)
    if sums.min() < _WORKING_RANGE[0] or sums.max() > _WORKING_RANGE[1]:
        warn("The temperature sum is outside 700–1400 d.d., where the growth models are doubtful.")
    return sums


def _required(sums: Array, forest: Forest) -> Array:
    unknown = np.isnan(sums)
    lacking = unknown if unknown.all() else unknown & forest.inventory["forested"].to_numpy()
    if lacking.any():
        raise InputError(
            f"The simulator needs a temperature sum for units {listed(forest.ids[lacking], 4)}, "
            f"and {forest.source.name} has no geometry to estimate it from. Set temperature_sum "
            "under [input], or give schedules under [schedules] or [yield_curves]."
        )
    return np.where(unknown, np.nanmax(sums), sums)  # nothing grows on the rest


def _filled_by_latitude(sums: Array, forest: Forest) -> Array:
    bounds = shapely.bounds(forest.solid_shapes)
    lon, lat = forest.plane.lon_lat((bounds[:, :2] + bounds[:, 2:]) / 2).T
    if not shapely.contains_xy(_FINLAND, lon.mean(), lat.mean()):
        warn(
            f"The forest lies at {lat.mean():.1f}° N, {lon.mean():.1f}° E, and the built-in growth "
            "models are Finnish. Use [yield_curves] or [schedules] for figures that you can trust."
        )
    unknown = np.isnan(sums)
    if unknown.any():
        lat = forest.climate_latitudes(lat)
        sums[unknown] = np.interp(lat[unknown], _LATITUDES, _DEGREE_DAYS).round(-1)
        span = "–".join(dict.fromkeys(f"{x:.0f}" for x in np.percentile(sums[unknown], [0, 100])))
        note(
            f"Assumed a temperature sum of {span} d.d., estimated roughly from latitude. Set "
            "temperature_sum under [input] if you know it."
        )
    return sums
