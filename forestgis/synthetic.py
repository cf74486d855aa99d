"""Invented forests of any size, for experiments. Nothing in them was measured."""

from dataclasses import replace
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis import limits
from forestgis.arrays import Array
from forestgis.errors import InputError
from forestgis.notices import Notice, quietly
from forestgis.settings.sources import Input, Units
from forestgis.units.forest import Forest
from forestgis.units.lattice import HEXAGONS, SQUARES, hexagon_step
from forestgis.units.load import load_forest

ORIGIN = np.array([430_000.0, 6_900_000.0])  # in central Finland, EPSG:3067
_WAVES = 128


def synthetic_forest(
    units: int = 900,
    kind: Literal["stands", "square", "hex"] = "square",
    unit_area: float = 10_000,
    seed: int = 0,
) -> Forest:
    """Invent a roughly square forest that is ready for `simulate`.

    Age and site vary smoothly over a few units, with noise on top.

    Args:
        units: The number of units.
        kind: Their shape.
        unit_area: Their mean area in m².
        seed: Of the random numbers; the same seed gives the same forest.

    Example:
        >>> import forestgis as fg
        >>> fg.synthetic_forest(100, "hex", unit_area=721)
        <Forest: 100 units (hex), 7.2 ha>
    """
    if units < 1 or unit_area <= 0 or kind not in ("stands", "square", "hex"):
        raise InputError(
            "A synthetic forest needs units, an area above 0, and stands, square or hex."
        )
    limits.refuse_above(
        limits.UNITS, units, "A synthetic forest of {} units was asked for", "Use fewer."
    )
    random = np.random.default_rng(seed)
    shapes = _shapes(units, kind, unit_area, random)
    trees = invented_inventory(
        shapely.get_coordinates(shapely.centroid(shapes)), 3 * unit_area**0.5, random
    )
    frame = gpd.GeoDataFrame(
        trees, geometry=shapely.transform(shapes, lambda xy: xy + ORIGIN), crs=3067
    )
    with quietly():
        forest = load_forest(Input(path="synthetic", temperature_sum=1200), Units(), frame=frame)
    notice = Notice("note", "This forest is synthetic.")
    return replace(forest, layout=Units(kind=kind), notices=(notice,))


def _shapes(count: int, kind: str, area: float, random: np.random.Generator) -> Array:
    across = int(np.ceil(count**0.5))
    row, column = np.divmod(np.arange(count), across)
    if kind == "stands":
        frame = shapely.box(0, 0, *[(count * area) ** 0.5] * 2)
        seeds = shapely.multipoints(random.uniform(0, frame.bounds[2], (count, 2)))
        cells = shapely.voronoi_polygons(seeds, extend_to=frame)
        return np.asarray(shapely.intersection(shapely.get_parts(cells), frame))
    tiling, step = (HEXAGONS, hexagon_step(area)) if kind == "hex" else (SQUARES, (area**0.5,) * 2)
    return np.asarray(shapely.polygons(np.dstack(tiling.corner_points(row, column)) * step))


def wavy_field(xy: Array, scale: float, random: np.random.Generator) -> Array:
    """A sum of random waves: mean 0, deviation 1, and alike over about `scale` metres."""
    total = np.zeros(len(xy))
    for direction, phase in zip(
        random.normal(size=(_WAVES, 2)), random.uniform(0, 7, _WAVES), strict=True
    ):
        total += np.cos(xy @ direction / scale + phase)
    return np.asarray(total * (2 / _WAVES) ** 0.5)


def invented_inventory(xy: Array, scale: float, random: np.random.Generator) -> pd.DataFrame:
    """The volumes follow an invented curve; they only give the simulator a plausible start."""
    noise = random.normal(size=(3, len(xy)))
    age = np.clip(58 + 28 * wavy_field(xy, scale, random) + 12 * noise[0], 3, 150).round()
    site = np.clip(3.3 + 0.7 * wavy_field(xy, 1.5 * scale, random) + 0.3 * noise[1], 2, 5).round()
    volume = (
        (480 - 65 * site) * age**2.6 / (age**2.6 + 47**2.6) * np.exp(0.1 * noise[2]) * (age > 14)
    )
    species = np.where(site > 3, "pine", np.where(random.random(len(xy)) < 0.12, "birch", "spruce"))
    return pd.DataFrame(
        {
            "unit_id": np.arange(1, len(xy) + 1),
            "age": age,
            "volume": volume.round(1),
            "species": species,
            "site": site.astype(int),
        }
    )
