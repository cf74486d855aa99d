"""The Finnish forest data standard, ForestPropertyData."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from forestgis import limits
from forestgis.errors import InputError, counted, listed
from forestgis.notices import warn
from forestgis.read.crs_names import known_system
from forestgis.read.forest_centre import flat_stands
from forestgis.read.forest_centre_protection import protected
from forestgis.read.vector import with_checked_crs

_TEXT_FIELDS = ("developmentclass", "standnumberextension", "standinfo", "standbasicdatadate")
_FINNISH_GRID_NAMES = ("EUREF-FIN", "ETRS-TM35FIN")


def read_xml(file: Path, crs: str | None, path: Path | None = None) -> gpd.GeoDataFrame:
    """`path` is what the user gave, where `file` was unpacked from it."""
    path = path or file
    limits.refuse_above(
        limits.XML_BYTES, file.stat().st_size, f"{path} has {{}} bytes", "Order a smaller area."
    )
    stands: list[dict[str, Any]] = []
    states: list[dict[str, Any]] = []
    tables: dict[str, list[dict[str, Any]]] = {"TreeStratum": [], "TreeStandSummary": []}
    of_stands: dict[str, list[dict[str, Any]]] = {"Restriction": [], "SpecialFeature": []}
    systems: set[str] = set()
    for stand in _stand_elements(file, path):
        name = stand.get("id", "").strip()
        basic = stand.find("{*}StandBasicData")
        systems.update(e.get("srsName", "") for e in stand.iterfind(".//{*}Polygon"))
        stands.append({"standid": name, **_fields(basic), "geometry": _shape(basic, name, path)})
        for tag, rows in of_stands.items():
            rows += [_fields(row) | {"standid": name} for row in stand.iterfind(f".//{{*}}{tag}")]
        for state in stand.iterfind(".//{*}TreeStandDataDate"):
            key = {"treestandid": len(states)}
            states.append({**key, "standid": name, **state.attrib})
            for tag, rows in tables.items():
                rows += [key | _fields(row) for row in state.iterfind(f".//{{*}}{tag}")]
            dead = state.iterfind(".//{*}DeadTreeStratum")
            tables["TreeStratum"] += [key | _fields(row) | {"deadtreetype": "1"} for row in dead]
    if not stands:
        raise InputError(f"{path} has no Stand elements. Is it a Forest Centre stand file?")

    frame = gpd.GeoDataFrame(stands, crs=None if crs else _system(systems - {""}, path))
    state_rows = pd.DataFrame(states).reindex(columns=["treestandid", "standid", "type", "date"])
    state_rows["type"] = pd.to_numeric(state_rows["type"], errors="coerce")
    strata, summaries = (
        pd.DataFrame(rows) if rows else pd.DataFrame(columns=["treestandid"])
        for rows in tables.values()
    )
    restrictions, features = (
        pd.DataFrame(rows) if rows else pd.DataFrame(columns=["standid"])
        for rows in of_stands.values()
    )
    frame = protected(_with_numbers(frame), restrictions, features, path.name)
    frame = flat_stands(frame, state_rows, strata, summaries, path.name)
    if frame["standid"].str.fullmatch(r"[1-9]\d{0,17}").all():
        frame["standid"] = frame["standid"].astype(np.int64)
    return with_checked_crs(frame, crs, str(path))


def _stand_elements(source: Path, path: Path) -> Iterator[Element]:
    loose_features = 0
    try:
        with source.open("rb") as file:
            start = file.read(256)
            if b"\0" not in start:  # real files begin with two byte-order marks
                start = start.lstrip(codecs.BOM_UTF8 + b" \t\r\n")
            file.seek(file.tell() - len(start))
            for _, element in iterparse(file, forbid_dtd=True):
                tag = element.tag.rpartition("}")[2]
                loose_features += tag == "SpecialFeature"
                if tag == "Stand":
                    loose_features -= len(element.findall(".//{*}SpecialFeature"))
                    yield element
                    element.clear()
    except DefusedXmlException:
        raise InputError(
            f"{path} declares a DTD or entities; the limit is none, as the standard uses none. "
            "Remove the <!DOCTYPE …> part or export the file again."
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not well-formed XML ({error}). Export it again.") from None
    if loose_features:
        warn(
            f"{path.name}: {counted(loose_features, 'special feature')} outside any stand's data "
            "bar no cutting. Protect them with a [[zone]] in the plan file."
        )


def _fields(element: Element | None) -> dict[str, str]:
    children = () if element is None else element
    return {
        child.tag.rpartition("}")[2].lower(): child.text.strip()
        for child in children
        if len(child) == 0 and child.text
    }


def _with_numbers(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    for name in frame.columns.difference(["standid", "geometry", *_TEXT_FIELDS]):
        numbers = pd.to_numeric(frame[name], errors="coerce")
        if numbers.count() == frame[name].count():
            frame[name] = numbers.convert_dtypes()
    return frame


def _shape(basic: Element | None, stand: str, path: Path) -> shapely.Geometry | None:
    polygons = []
    try:
        for polygon in () if basic is None else basic.iterfind(".//{*}Polygon"):
            rings = [_ring(ring, polygon) for ring in polygon.iterfind(".//{*}LinearRing")]
            rings = [ring for ring in rings if len(ring) >= 3]
            if rings:
                polygons.append(shapely.Polygon(rings[0], rings[1:]))
    except (ValueError, shapely.errors.GEOSException):
        raise InputError(
            f"{path}: stand {stand} has coordinates that are not numbers. Export the file again."
        ) from None
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)


def _ring(ring: Element, polygon: Element) -> Any:
    points = ring.findtext("{*}coordinates", "").split()
    if points:
        return np.array([point.split(",")[:2] for point in points], dtype=float)
    stated = (part.get("srsDimension") for part in (*ring, polygon))
    numbers = np.array(ring.findtext("{*}posList", "").split(), dtype=float)
    return numbers.reshape(-1, int(next(filter(None, stated), 2)))[:, :2]


def _system(names: set[str], path: Path) -> Any:
    codes = {name.rpartition(":")[2] for name in names}
    codes = {"3067" if code.upper() in _FINNISH_GRID_NAMES else code for code in codes}
    if len(codes) > 1:
        raise InputError(f"{path} mixes the systems {listed(sorted(names))}. Give one with --crs.")
    return next((known_system(f"EPSG:{code}") for code in codes if code.isdigit()), None)
