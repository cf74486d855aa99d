"""What it costs to carry the wood to a road that is farther or nearer than usual.

The time model is that of Nurminen, Korpunen and Uusitalo (2006), Silva Fennica 40:335.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.schedules.table import FINAL_FELLING, Schedules
from forestgis.settings.simulator import Simulator
from forestgis.units.forest import Forest
from forestgis.units.roads import road_distances


class _Work(NamedTuple):
    load: float  # m³
    strip_roads: float  # m/ha
    handling: float  # min/m³
    per_stop: float  # min
    log_pile: float  # the constant in the logarithm of the m³ loaded at a stop


_THINNING = _Work(11, 500, 1.593, 0.211, -1.728)
_FELLING = _Work(14, 769, 1.475, 0.155, -0.447)
_PAID_PER_EFFECTIVE = 1.084 * 1.224
_ANY_REMOVAL = 100.0  # m³/ha; the terms that depend on it cancel between two distances
# Assumptions, in metres.
_DOUBTFUL = 3_000
_IMPOSSIBLE = 100_000
_CHECK = "Check roads, roads_layer and roads_crs under [simulator]"


def forwarder_hours(removal: Any, distance: Any, final_felling: bool) -> Any:
    """Paid hours a cubic metre, for a removal in m³/ha and a distance in metres."""
    work = _FELLING if final_felling else _THINNING
    by_the_road = 100 * removal / work.strip_roads  # m³ for 100 m of strip road
    at_a_stop = np.exp(work.log_pile + 0.3 * np.log(by_the_road))
    driving = (1.647 + 0.0334 * distance) / work.load
    loading = 100 / (27 * by_the_road) + work.handling + work.per_stop / at_a_stop
    return _PAID_PER_EFFECTIVE * (driving + loading + 0.6435) / 60


def with_forwarding(forest: Forest, schedules: Schedules, settings: Simulator) -> Schedules:
    """Stumpage prices are net of usual harvesting, so only the difference is charged."""
    assert settings.roads is not None
    straight = road_distances(forest, settings.roads, settings.roads_layer, settings.roads_crs)
    _question(forest, straight, settings.roads)
    distance = straight * settings.winding
    thinning, felling = (_surcharge(distance, final, settings) for final in (False, True))
    mean = np.average(distance, weights=forest.area_ha)
    note(
        f"{settings.roads.name}: wood is forwarded {mean:,.0f} m on average and "
        f"{distance.max():,.0f} m at most. Against the usual "
        f"{figure(settings.usual_forwarding)} m, that changes the price in a final felling by "
        f"{-felling.max():+.2f} to {-felling.min():+.2f} €/m³."
    )
    unit, horizon = schedules.unit, schedules.horizon
    income, npv = (schedules.values[name].copy() for name in ("net_income", "npv"))
    middles = (np.arange(horizon.periods) + 0.5) * horizon.period_length
    discounts = (1 + settings.interest) ** -middles

    ending_worth = np.maximum(npv[:, -1] - income[:, -1] * discounts[-1], 0)
    standing = schedules.values["volume"][:, -1] * forest.inventory["cuttable"].to_numpy()[unit]
    at_the_end = (1 + settings.interest) ** -(horizon.periods * horizon.period_length)
    npv[:, -1] -= np.minimum(standing * felling[unit] * at_the_end, ending_worth)
    for period, discount in enumerate(discounts):
        wood = schedules.values["sawlog"][:, period] + schedules.values["pulpwood"][:, period]
        felled = schedules.treatment[:, period] == FINAL_FELLING
        cost = wood * np.where(felled, felling[unit], thinning[unit])
        income[:, period] -= cost
        npv[:, period] -= cost * discount
    return schedules.with_columns(net_income=income, npv=npv)


def _surcharge(distance: Array, final_felling: bool, settings: Simulator) -> Array:
    """€/m³; negative where the road is nearer than usual."""
    hours = forwarder_hours(_ANY_REMOVAL, distance, final_felling)
    usual = forwarder_hours(_ANY_REMOVAL, settings.usual_forwarding, final_felling)
    return np.asarray((hours - usual) * settings.forwarder_cost)


def _question(forest: Forest, straight: Array, path: Path) -> None:
    if straight.min() > _IMPOSSIBLE:
        raise InputError(
            f"{path}: its nearest road is {straight.min() / 1000:,.0f} km from the forest, so the "
            f"layer is of another place or in another coordinate system. {_CHECK}."
        )
    if (far := straight > _DOUBTFUL).any():
        warn(
            f"{path.name} has no road within {_DOUBTFUL / 1000:g} km of "
            f"{counted(far.sum(), 'unit')} (ids {listed(forest.ids[far], 4)}; up to "
            f"{straight.max() / 1000:,.1f} km), which takes much of their wood's value. {_CHECK}, "
            "and that the layer covers the whole forest."
        )
    elif len(forest) > 1 and not straight.any():
        warn(f"{path.name} covers every unit, so it may not be a layer of roads. {_CHECK}.")
