"""Coordinate systems: which one the data has, and the plane on which to measure it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import shapely

from forestgis.arrays import Array
from forestgis.errors import InputError
from forestgis.notices import note, warn

_ASK = "Give the right one with --crs, or crs = … in the plan file (Finnish data: --crs EPSG:3067)."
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
        return _transformed(xy / self.metres_per_unit, self.local or self.crs, 4326)

    def from_lon_lat(self, degrees: Array) -> Array:
        return _transformed(degrees, 4326, self.local or self.crs) * self.metres_per_unit

    def _moved(self, shapes: Any, direction: str) -> Any:
        if self.local is not None:
            pair = (self.crs, self.local) if direction == "FORWARD" else (self.local, self.crs)
            return shapely.transform(shapes, lambda xy: _transformed(xy, *pair))
        if self.metres_per_unit == 1:
            return shapes
        factor = self.metres_per_unit if direction == "FORWARD" else 1 / self.metres_per_unit
        return shapely.transform(shapes, lambda xy: xy * factor)


def settled_crs(found: Any, given: str | None, bounds: Any, origin: str) -> pyproj.CRS:
    """The user's word, else the file's, checked against the coordinates."""
    stated = pyproj.CRS.from_user_input(found) if found else None
    if stated is not None and not (stated.is_projected or stated.is_geographic):
        stated = None
    crs = stated if given is None else _parsed(given)
    if crs is None:
        raise InputError(f"{origin} does not name its coordinate system. {_ASK}")
    if given is not None and stated is not None and not stated.equals(crs, ignore_axis_order=True):
        note(f"{origin} says {stated.name}; it was read as {crs.name}, as asked.")
    west, south, east, north = bounds
    like_degrees = max(abs(west), abs(east)) <= 360 and max(abs(south), abs(north)) <= 90
    if crs.is_geographic and not like_degrees:
        raise InputError(
            f"{origin} claims degrees ({crs.name}), but has coordinates such as "
            f"({east:.0f}, {north:.0f}). {_ASK}"
        )
    if crs.is_projected and like_degrees and max(east - west, north - south) < 2:
        raise InputError(
            f"{origin} claims {crs.name}, but its coordinates ({east:.4f}, {north:.4f}) look like "
            f"degrees, as in EPSG:4326. {_ASK}"
        )
    code = crs.to_epsg(min_confidence=70)
    return pyproj.CRS.from_epsg(code) if code else crs


def plane_for(crs: pyproj.CRS, bounds: Any, origin: str) -> Plane:
    west, south, east, north = bounds
    probes = np.array([[(west + east) / 2, (south + north) / 2], [west, south], [east, north]])
    degrees = _transformed(probes, crs, 4326)
    if not np.isfinite(degrees).all():
        raise InputError(f"{origin}: its coordinates lie outside {crs.name}. {_ASK}")
    lon, lat = degrees[0]
    if crs.is_projected:
        _question_the_place(crs, lon, lat, origin)
        unit = crs.axis_info[0].unit_conversion_factor
        if max(_distortion(crs, probe, unit) for probe in probes) < _MOST_DISTORTION:
            return Plane(crs, unit)
    note(f"{crs.name} distorts area here, so lengths and areas were measured on a local plane.")
    return Plane(crs, local=pyproj.CRS(proj="laea", lat_0=lat, lon_0=lon, datum="WGS84"))


def _parsed(given: str) -> pyproj.CRS:
    try:
        crs = pyproj.CRS.from_user_input(given)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(f"'{given}' is not a known map coordinate system. {_ASK}")
    return crs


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
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*_transformed(square, crs, 4326).T)
    return float(abs(abs(area) / side**2 - 1))


@lru_cache(maxsize=32)
def _transformer(source: Any, target: Any) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _transformed(xy: Array, source: Any, target: Any) -> Array:
    transformer = _transformer(source, target)
    x, y = xy[0] if len(xy) == 1 else xy.T  # pyproj wants one point as plain numbers
    return np.column_stack(transformer.transform(x, y))
