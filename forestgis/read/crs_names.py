"""A coordinate system as a file or a user states it, restated from pyproj's database."""

import re
import tempfile
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyproj
from pyproj.exceptions import CRSError

from forestgis.notices import note
from forestgis.paths import read_only_sqlite, vector_target

_SAME_PARAMETERS = 70  # PROJ's confidence in a match whose names, or only datum names, differ
_GRS80_AXIS = 6378137  # m; that of WGS 84 too
_NO_DATUM = "Datum not stated"


def known_system(stated: Any) -> pyproj.CRS | None:
    """The horizontal part, under its EPSG code if it has one. None if it is no map system."""
    if stated is None:
        return None
    return _known(stated.to_wkt() if hasattr(stated, "to_wkt") else str(_parsed(stated) or stated))


def placed_system(crs: pyproj.CRS, lon: float, lat: float, origin: str) -> pyproj.CRS:
    """A system that names no datum fits those of many countries; the data's place decides."""
    if "id" in crs.to_json_dict() or not (alike := _alike(crs)):
        return crs
    here = [other for other in alike if _holds(other.area_of_use, lon, lat)]
    # Today's datums agree to a metre or two. Older ones may share an ellipsoid and little else.
    modern = _axis(crs) == _GRS80_AXIS
    if here and not crs.is_bound and (modern or len({datum_name(other) for other in here}) == 1):
        widest = max(
            here, key=lambda o: (o.axis_info[0].direction == "east", _extent(o.area_of_use))
        )
        note(
            f"{origin} names no datum. From its place, it was read as {widest.name} "
            f"({widest.to_string()}); --crs or crs = … says otherwise."
        )
        return widest
    # Writers label a system whose datum is called unknown with the first code that fits.
    return crs if _has_datum(crs) else _with_datum_named(crs, _NO_DATUM)


def datum_name(crs: pyproj.CRS) -> str:
    return crs.datum.name if crs.datum else "unknown"


@lru_cache(maxsize=64)
def _known(text: str) -> pyproj.CRS | None:
    crs = _parsed(text) or _parsed(_from_gdal(text))
    if crs is not None and crs.is_compound:
        crs = ((_by_own_code(crs) or crs).sub_crs_list or crs.sub_crs_list)[0]
    if crs is None or not (crs.is_projected or crs.is_geographic):
        return None
    crs = crs.to_2d() if len(crs.axis_info) > 2 else crs
    plain = crs.source_crs if crs.is_bound and crs.source_crs else crs
    coded = _by_own_code(plain)
    if coded is not None and _same_grid(plain, coded):
        return coded
    for other in _alike(plain):
        if _has_datum(plain) and other.datum == plain.datum:
            return other
    if _has_datum(plain) and not crs.is_bound:
        coded = _parsed(_code_in_gdal(plain))
        if coded is not None and _same_grid(plain, coded):
            return coded
    return crs


def _by_own_code(crs: pyproj.CRS) -> pyproj.CRS | None:
    label = crs.to_json_dict().get("id")
    return _parsed(f"EPSG:{label['code']}") if label and label["authority"] == "EPSG" else None


def _parsed(stated: Any) -> pyproj.CRS | None:
    try:
        return pyproj.CRS.from_user_input(stated)
    except CRSError:
        return None


def _from_gdal(text: str) -> str | None:
    """The definition of a code that is newer than pyproj's database."""
    if not re.fullmatch(r"EPSG:\d{1,6}", text, re.IGNORECASE):
        return None
    # pyogrio names the codes of GDAL's database, but shows their definitions only by writing them.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "system.gpkg"
        try:
            with vector_target(path) as name:
                pyogrio.raw.write(
                    name, np.empty(0, object), [], [], geometry_type="Point", crs=text
                )
        except pyogrio.errors.CRSError:
            return None
        with read_only_sqlite(path) as database:
            query = "SELECT definition FROM gpkg_spatial_ref_sys JOIN gpkg_contents USING (srs_id)"
            return str(database.execute(query).fetchone()[0])


def _code_in_gdal(crs: pyproj.CRS) -> int | None:
    """The code of a system whose datum has been renamed since pyproj's database was made."""
    import rasterio

    with rasterio.Env():
        code: int | None = rasterio.crs.CRS.from_wkt(crs.to_wkt()).to_epsg(_SAME_PARAMETERS)
    return code


@lru_cache(maxsize=64)
def _alike(crs: pyproj.CRS) -> list[pyproj.CRS]:
    matches = crs.list_authority("EPSG", _SAME_PARAMETERS)
    if not matches and not _has_datum(crs):  # PROJ knows only its own spellings of "unknown"
        with warnings.catch_warnings(action="ignore"):  # of losing the names, which is the aim
            bare = _parsed(crs.to_proj4())
        matches = bare.list_authority("EPSG", _SAME_PARAMETERS) if bare else []
    return [pyproj.CRS.from_epsg(match.code) for match in matches]


def _axis(crs: pyproj.CRS) -> float:
    return crs.ellipsoid.semi_major_metre if crs.ellipsoid else np.nan


def _has_datum(crs: pyproj.CRS) -> bool:
    name = datum_name(crs).lower().replace("_", " ").removeprefix("d ")
    return not name.startswith(("unknown", "not specified", _NO_DATUM.lower()))


def _same_grid(one: pyproj.CRS, other: pyproj.CRS) -> bool:
    """Whether both give a place the same coordinates, datums aside. Files can keep a stale code."""
    if one == other:
        return True
    use = other.area_of_use
    if one.is_projected != other.is_projected:
        return False
    if use is None or not one.is_projected:
        return bool(np.isclose(_axis(one), _axis(other), rtol=0, atol=0.01))
    corners = [use.west, use.east], [use.south, use.north]
    try:
        grids = [
            pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(*corners)
            for crs in (one, other)
        ]
    except pyproj.exceptions.ProjError:
        return False
    return bool(np.allclose(grids[0], grids[1], rtol=0, atol=0.01))


def _holds(use: Any, lon: float, lat: float) -> bool:
    if use is None or not use.south <= lat <= use.north:
        return False
    return bool((lon - use.west) % 360 <= _width(use))


def _width(use: Any) -> float:
    return float((use.east - use.west) % 360 or 360)


def _extent(use: Any) -> float:
    return float(_width(use) * (use.north - use.south))


def _with_datum_named(crs: pyproj.CRS, name: str) -> pyproj.CRS:
    definition = crs.to_json_dict()
    plain = definition.get("source_crs", definition)
    geodetic = plain.get("base_crs", plain)
    for part in (geodetic, geodetic["datum"]):
        part["name"] = name
        part.pop("id", None)
    return pyproj.CRS.from_json_dict(definition)


@lru_cache(maxsize=8)
def name_for_gdal(crs: pyproj.CRS) -> str:
    code = crs.to_epsg()
    return f"EPSG:{code}" if code else crs.to_wkt("WKT1_GDAL")
