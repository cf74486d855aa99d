"""Coordinate systems: the data's own, the plane to measure on, and the only way between two.

pyproj, rasterio and pyogrio each bring a database, and these may define one code differently.
So every system is restated from pyproj's, and every transformation is pyproj's.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from pyproj.exceptions import CRSError, ProjError

from forestgis.arrays import Array
from forestgis.errors import InputError
from forestgis.notices import note, warn
from forestgis.read.crs_names import datum_name, known_system, placed_system

ASK = "Give the right one with --crs, or crs = … in the plan file (Finnish data: --crs EPSG:3067)."
_MOST_DISTORTION = 0.01


@dataclass(frozen=True)
class Plane:
    """Metres on the data's own plane, or on a local equal-area one where that distorts."""

    crs: pyproj.CRS
    metres_per_unit: float = 1.0
    local: pyproj.CRS | None = None

    def to_metres(self, shapes: Any) -> Any:
        return self._moved(shapes, "FORWARD")

    def to_crs(self, shapes: Any) -> Any:
        return self._moved(shapes, "INVERSE")

    def lon_lat(self, xy: Array) -> Array:
        """Degrees from metres."""
        return transformed(xy / self.metres_per_unit, self.local or self.crs, 4326)

    def from_lon_lat(self, degrees: Array) -> Array:
        return transformed(degrees, 4326, self.local or self.crs) * self.metres_per_unit

    def _moved(self, shapes: Any, direction: str) -> Any:
        if self.local is not None:
            pair = (self.crs, self.local) if direction == "FORWARD" else (self.local, self.crs)
            return shapely.transform(shapes, lambda xy: transformed(xy, *pair))
        if self.metres_per_unit == 1:
            return shapes
        factor = self.metres_per_unit if direction == "FORWARD" else 1 / self.metres_per_unit
        return shapely.transform(shapes, lambda xy: xy * factor)


def plane_for(crs: pyproj.CRS, bounds: Any, origin: str) -> Plane:
    west, south, east, north = bounds
    probes = np.array([[(west + east) / 2, (south + north) / 2], [west, south], [east, north]])
    degrees = transformed(probes, crs, 4326)
    if not np.isfinite(degrees).all():
        raise InputError(f"{origin}: its coordinates lie outside {crs.name}. {ASK}")
    lon, lat = degrees[0]
    if crs.is_projected:
        _question_the_place(crs, lon, lat, origin)
        unit = crs.axis_info[0].unit_conversion_factor
        if max(_distortion(crs, probe, unit) for probe in probes) < _MOST_DISTORTION:
            return Plane(crs, unit)
    note(f"{crs.name} distorts area here, so lengths and areas were measured on a local plane.")
    return Plane(crs, local=pyproj.CRS(proj="laea", lat_0=lat, lon_0=lon, datum="WGS84"))


def _question_the_place(crs: pyproj.CRS, lon: float, lat: float, origin: str) -> None:
    use = crs.area_of_use
    if use and use.west < use.east:
        margin = 3
        if not (
            use.west - margin < lon < use.east + margin
            and use.south - margin < lat < use.north + margin
        ):
            warn(
                f"{origin} lies at {lat:.1f}° N, {lon:.1f}° E, outside the area of {crs.name}. "
                "If that is wrong, give the right system with --crs."
            )


def _distortion(crs: pyproj.CRS, corner: Array, unit: float) -> float:
    side = 100.0
    square = corner + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * side / unit
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*transformed(square, crs, 4326).T)
    return float(abs(abs(area) / side**2 - 1))


def settled_crs(found: Any, given: str | None, bounds: Any, origin: str) -> pyproj.CRS:
    """The user's word, else the file's, checked against the coordinates if `bounds` are known."""
    stated = known_system(found) if found else None
    crs = stated if given is None else known_system(given)
    if crs is None and given is not None:
        raise InputError(f"'{given}' is not a known map coordinate system. {ASK}")
    if crs is None:
        raise InputError(f"{origin} does not name a known coordinate system. {ASK}")
    if stated is not None and not stated.equals(crs, ignore_axis_order=True):
        note(f"{origin} says {stated.name}; it was read as {crs.name}, as asked.")
    if bounds is None or not np.isfinite(bounds).all():
        return crs
    west, south, east, north = bounds
    like_degrees = max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90
    if crs.is_geographic and not like_degrees:
        raise InputError(
            f"{origin} claims degrees ({crs.name}), but has coordinates such as "
            f"({east:.0f}, {north:.0f}). {ASK}"
        )
    if crs.is_projected and like_degrees and max(east - west, north - south) < 2:
        raise InputError(
            f"{origin} claims {crs.name}, but its coordinates ({east:.4f}, {north:.4f}) look like "
            f"degrees, as in EPSG:4326. {ASK}"
        )
    lon, lat = transformed(np.array([[(west + east) / 2, (south + north) / 2]]), crs, 4326)[0]
    return placed_system(crs, lon, lat, origin)


def reprojected(shapes: gpd.GeoSeries, crs: Any) -> gpd.GeoSeries:
    """The shapes in `crs`, with a warning where the shift between the datums is not known."""
    source, target = known_system(shapes.crs), known_system(crs)
    if source is None or target is None:
        raise InputError(f"Shapes with no known coordinate system cannot be placed. {ASK}")
    moved = shapes.to_numpy()
    if source != target:
        question_shift(source, target)
        moved = shapely.transform(moved, lambda xy: transformed(xy, source, target))
        if not np.isfinite(shapely.get_coordinates(moved)).all():
            raise InputError(f"Shapes in {source.name} lie outside {target.name}. {ASK}")
    return gpd.GeoSeries(moved, index=shapes.index, crs=crs, name=shapes.name)


def reprojected_bounds(bounds: Any, source: pyproj.CRS, target: pyproj.CRS) -> Any:
    if source == target:
        return bounds
    question_shift(source, target)
    return _transformer(source, target)[0].transform_bounds(*bounds)


def warp_options(source: pyproj.CRS, target: pyproj.CRS, bounds: Any) -> dict[str, str]:
    """Arguments that make rasterio warp by pyproj's transformation for `bounds` in `source`."""
    # GDAL gets no system to look up: only a plane with x before y, and the steps to take.
    options = dict.fromkeys(("src_crs", "dst_crs"), 'LOCAL_CS["plane",UNIT["metre",1]]')
    if source == target:
        return options
    question_shift(source, target)
    transformer, _ = _transformer(source, target)
    if not transformer.to_wkt():  # there are several, each for its own area
        transformer.transform((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2)
        transformer = transformer.get_last_used_operation()
    return options | {"COORDINATE_OPERATION": transformer.definition}


def question_shift(source: pyproj.CRS, target: pyproj.CRS) -> None:
    _, is_ballpark = _transformer(source, target)
    if is_ballpark:
        warn(
            f"No datum shift is known from {_described(source)} to {_described(target)}, so a "
            "ballpark transformation was used, which can be hundreds of metres off. Check the "
            "result on a map, or give each file's EPSG code with --crs or crs = … beside its path."
        )


def transformed(xy: Array, source: Any, target: Any) -> Array:
    """For measuring, where a datum shift does not matter. To place things, use `reprojected`."""
    transformer, _ = _transformer(source, target)
    x, y = xy[0] if len(xy) == 1 else xy.T  # pyproj wants one point as plain numbers
    return np.column_stack(transformer.transform(x, y))


def _described(crs: pyproj.CRS) -> str:
    return f"an unnamed system (datum: {datum_name(crs)})" if crs.name == "unknown" else crs.name


@lru_cache(maxsize=32)
def _transformer(source: Any, target: Any) -> tuple[pyproj.Transformer, bool]:
    """The transformer, and whether it is only a ballpark one."""
    for ballpark in (False, True):
        try:
            made = pyproj.Transformer.from_crs(
                source, target, always_xy=True, allow_ballpark=ballpark
            )
        except (ProjError, CRSError):
            continue
        return made, ballpark
    names = (pyproj.CRS(crs).name for crs in (source, target))
    raise InputError(f"There is no transformation from {' to '.join(names)}. {ASK}")
