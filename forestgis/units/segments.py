"""Gather cells into small homogeneous stands, by merging the most alike neighbours in rounds."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError
from forestgis.read.columns import SPECIES
from forestgis.read.land_use import bars
from forestgis.settings.sources import Units
from forestgis.units.borders import Borders
from forestgis.units.coverage import dissolved
from forestgis.units.planning_units import AnyUnits, PlanningUnits
from forestgis.units.transfer import Shares, rebuilt

_FEATURES = ("age", "volume", "height", "diameter", "basal_area", *(f"volume_{s}" for s in SPECIES))
_OF_STOREYS = ("overstorey_volume", "retention_volume", "understorey_stems")
_SHAPE_WEIGHT = 0.05  # in variances; keeps segments compact where cells are alike
_MERGED_SHARE = 0.3  # of the pairs that could merge in a round, the cheapest do


def segmented(cells: AnyUnits, layout: Units) -> AnyUnits:
    features = _standardised(cells)
    touching = replace(cells, layout=cells.layout.model_copy(update={"neighbour_distance": 0}))
    pairs = touching.neighbours
    # Land that may be cut never joins land that may not, nor one kind of bar or zone another.
    zone = pd.factorize(cells.units["zone"])[0] if "zone" in cells.units else np.zeros(len(cells))
    reasons = bars(cells.inventory, cells.source).values()
    use = np.column_stack([cells.inventory["forested"], zone, *reasons])
    alike = (use[pairs.a] == use[pairs.b]).all(axis=1)
    links = Borders(pairs.a[alike], pairs.b[alike], pairs.length[alike])
    labels = _merge(features, cells.area_ha, links, layout.segment_area_ha)

    means = _means(features, cells.area_ha, labels)
    spread = np.sum(cells.area_ha @ features**2)
    within = np.sum(cells.area_ha @ (features - means[labels]) ** 2)
    shares = Shares(labels, np.arange(len(cells)), cells.area_ha * 1e4)
    return replace(
        rebuilt(cells, layout, dissolved(cells.shapes, labels, keep_corners=True), shares),
        known_borders=Borders.from_pairs(labels[pairs.a], labels[pairs.b], pairs.length),
        explained_variance=float(1 - within / spread) if spread > 0 else 1.0,
    )


def _standardised(cells: PlanningUnits) -> Array:
    names = [name for name in _FEATURES if name in cells.inventory]
    if not names:
        raise InputError(
            f"{cells.source.name} has no age or volume, which segments are drawn by. Name the "
            "columns under [input.columns]."
        )
    storeys = [name for name in _OF_STOREYS if name in cells.inventory]
    names += storeys
    values = cells.inventory[names].fillna(dict.fromkeys(storeys, 0))
    values = values.fillna(values.mean()).fillna(0).to_numpy()
    centred = values - np.average(values, axis=0, weights=cells.area_ha)
    deviation = np.sqrt(np.average(centred**2, axis=0, weights=cells.area_ha))
    return centred / np.where(deviation > 1e-9, deviation, np.inf) / np.sqrt(len(names))


def _means(features: Array, area: Array, labels: Array) -> Array:
    sums = [np.bincount(labels, column * area) for column in features.T]
    return np.column_stack(sums) / np.bincount(labels, area)[:, None]


def _merge(means: Array, area: Array, links: Borders, mean_area: float) -> Array:
    """Ward's criterion: merge where the sum of squares grows least, preferring long borders."""
    labels = np.arange(len(area))
    ties = np.random.default_rng(0)
    while len(links.a):
        # Islands that can join nothing do not use up the number of segments.
        linked = np.bincount(np.concatenate([links.a, links.b]), minlength=len(area)) > 0
        excess = linked.sum() - max(1, round(area[linked].sum() / mean_area))
        if excess <= 0:
            break
        a, b = links.a, links.b
        smaller = np.minimum(area[a], area[b])
        looseness = np.sqrt(smaller * 1e4) / np.maximum(links.length, 1e-3)
        difference = np.sum((means[a] - means[b]) ** 2, axis=1) + _SHAPE_WEIGHT * looseness
        cost = area[a] * area[b] / (area[a] + area[b]) * difference
        rank = np.empty(len(a), np.int64)
        rank[np.lexsort((ties.random(len(a)), cost))] = np.arange(len(a))
        cheapest = np.full(len(area), len(a))
        np.minimum.at(cheapest, a, rank)
        np.minimum.at(cheapest, b, rank)
        mutual = np.flatnonzero((cheapest[a] == rank) & (cheapest[b] == rank))
        count = min(excess, max(1, int(_MERGED_SHARE * len(mutual))))
        chosen = mutual[np.argsort(rank[mutual])[:count]]
        into = np.arange(len(area))
        into[b[chosen]] = a[chosen]
        into = np.unique(into, return_inverse=True)[1]
        means, area = _means(means, area, into), np.bincount(into, area)
        labels, links = into[labels], Borders.from_pairs(into[a], into[b], links.length)
    return labels
