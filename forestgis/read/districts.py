"""Which district each stand or cell falls in. A unit's answer depends on that unit alone, so it
is the same whatever part of the source is read."""

from collections import Counter
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError
from forestgis.read.columns import column_named
from forestgis.read.crs import ASK, question_shift, transformed
from forestgis.read.geometry import valid_polygons
from forestgis.read.ids import tidy_ids
from forestgis.read.layers import CHOOSE_LAYER
from forestgis.read.vector import read_layer
from forestgis.settings.district import District
from forestgis.settings.sources import Input

NOWHERE = ""
_REMEDIES = {
    CHOOSE_LAYER: "Choose one with --district-layer.",
    ASK: "Give the system of the districts with --district-crs.",
}


def read_district_map(
    path: Path, layer: str | None, crs: str | None, source: Input
) -> gpd.GeoDataFrame:
    try:
        rows = read_layer(path, layer, crs, fallback_crs=source.crs)
    except InputError as error:
        message = str(error)
        for theirs, ours in _REMEDIES.items():
            message = message.replace(theirs, ours)
        raise InputError(message) from None
    shapes = valid_polygons(shapely.force_2d(rows.geometry.to_numpy()))
    if not shapely.area(shapes).any():
        raise InputError(f"{path} has no polygons. Give the districts as areas.")
    return rows.assign(**{rows.geometry.name: gpd.GeoSeries(shapes, crs=rows.crs)})


def names_in(values: pd.Series | Array) -> pd.Categorical:
    """As text, so that 7 and 7.0 are one district. An empty value is `NOWHERE`."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    texts = pd.Series(tidy_ids(distinct)).astype(str).str.normalize("NFC")
    merged, names = pd.factorize(texts)
    return pd.Categorical.from_codes(merged[codes], names)


class Divider:
    """Names the district of each unit, in the way that `[input.district]` gives."""

    def __init__(self, source: Input) -> None:
        assert source.district is not None
        self.source = source
        self.way: District = source.district
        self.contested: Counter[tuple[str, str]] = Counter()  # units, by winner and loser

    @property
    def column(self) -> str | None:
        """The source's own column, where that is what tells."""
        return None if self.way.path else self.way.column

    def by_column(self, rows: pd.DataFrame) -> pd.Categorical:
        name = column_named(str(self.column), map(str, rows.columns), self.source.name)
        return names_in(rows[name])

    def by_place(self, xy: Array, crs: pyproj.CRS) -> pd.Categorical:
        return self._of_tiles(xy) if self.way.tile else self._of_polygons(xy, crs)

    @cached_property
    def polygons(self) -> gpd.GeoSeries:
        """Indexed by name, in the layer's order. A polygon with no name goes by its row."""
        way = self.way
        assert way.path is not None
        rows = read_district_map(way.path, way.layer, way.crs, self.source)
        names = np.arange(1, len(rows) + 1).astype(str)
        if way.column:
            column = column_named(way.column, map(str, rows.columns), way.path.name)
            given = np.asarray(names_in(rows[column]), dtype=str)
            names = np.where(given == NOWHERE, np.char.add("row ", names), given)
        shapely.prepare(rows.geometry.to_numpy())
        return rows.geometry.set_axis(names)

    def _of_tiles(self, xy: Array) -> pd.Categorical:
        assert self.way.extent is not None
        west, _, _, north = self.way.extent
        column, row = (np.abs(xy - (west, north)) // self.way.tile).astype(np.int64).T + 1
        codes, keys = pd.factorize(row << 32 | column)
        names = [f"r{key >> 32:02}c{key & 2**32 - 1:02}" for key in keys.tolist()]
        return pd.Categorical.from_codes(codes, names)

    def _of_polygons(self, xy: Array, crs: pyproj.CRS) -> pd.Categorical:
        """The first polygon wins. Points are moved to the polygons, as moving the polygons would
        open gaps between them."""
        polygons = self.polygons
        if len(xy) and polygons.crs != crs:
            question_shift(crs, polygons.crs)
            xy = transformed(xy, crs, polygons.crs)
        numbers, names = pd.factorize(polygons.index)
        shapes, (x, y) = polygons.to_numpy(), xy.T
        found = np.full(len(xy), len(names))
        reach = shapely.box(*xy.min(axis=0), *xy.max(axis=0)) if len(xy) else shapely.Polygon()
        for index in np.sort(shapely.STRtree(shapes).query(reach)):
            shape, number = shapes[index], numbers[index]
            west, south, east, north = shape.bounds
            near = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
            inside = near[shapely.intersects_xy(shape, x[near], y[near])]
            taken = inside[(found[inside] < len(names)) & (found[inside] != number)]
            taken = taken[shapely.contains_xy(shape, x[taken], y[taken])]  # an edge is no overlap
            for winner, count in zip(*np.unique(found[taken], return_counts=True), strict=True):
                self.contested[names[winner], names[number]] += int(count)
            found[inside[found[inside] == len(names)]] = number
        return pd.Categorical.from_codes(found, [*names, NOWHERE])


def require_units(count: int, source: Input) -> None:
    assert source.district is not None
    if not count:
        raise InputError(
            f"Nothing of {source.name} is in district '{source.district.name}'. Check its name "
            "under [input.district], or split the source again with batch --districts."
        )
