"""Whether a file is the Finnish Forest Centre's: XML or GeoPackage, zipped or not."""

from pathlib import Path, PurePosixPath

import geopandas as gpd

from forestgis.errors import InputError, listed
from forestgis.paths import unpacked
from forestgis.read.archives import is_zip, members_of
from forestgis.read.datasets import is_vector
from forestgis.read.forest_centre_gpkg import joined_stands, read_tables
from forestgis.read.forest_centre_protection import with_habitats
from forestgis.read.forest_centre_xml import read_xml
from forestgis.read.layers import opened_layer
from forestgis.read.vector import read_layer
from forestgis.text import require_file

__all__ = ["read_forest_centre", "with_habitats"]

_DATABASES = (".gpkg", ".sqlite")


def read_forest_centre(
    path: Path,
    layer: str | None,
    crs: str | None,
    within: gpd.GeoSeries | None,
    with_fid: bool = False,
) -> gpd.GeoDataFrame | None:
    """One row a stand, with its trees and what protects it. None for any other data."""
    require_file(path)
    if path.is_dir():
        return None
    if path.suffix.lower() == ".xml":
        return None if is_vector(path) else read_xml(path, crs)
    if is_zip(path) and (xml := _standard_member(path, layer)):
        with unpacked(path, xml) as file:
            return read_xml(file, crs, path)
    names = members_of(path) if is_zip(path) else [path.name]
    if not any(name.lower().endswith(_DATABASES) for name in names):
        return None
    with opened_layer(path, layer) as found:
        if found.name.lower() != "stand" or found.file.suffix.lower() not in _DATABASES:
            return None
    tables = read_tables(path, str(found.file) if is_zip(path) else None)
    if not tables:
        return None
    stands = read_layer(path, layer, crs, within=within, with_fid=with_fid)
    return joined_stands(stands, tables, path.name)


def _standard_member(path: Path, layer: str | None) -> str | None:
    """The zip's file in the XML standard, unless `layer` names something else."""
    members, found = members_of(path), []
    for member in members:
        inner = PurePosixPath(member)
        if inner.suffix.lower() == ".xml" and layer in (None, member, inner.name, inner.stem):
            with unpacked(path, member) as file:
                if b"ForestPropertyData" in _start_of(file):
                    found.append(member)
    if found and layer is None:
        found += [name for name in members if name.lower().endswith((".shp", *_DATABASES))]
    if len(found) > 1:
        raise InputError(f"{path} holds {listed(found)}. Unpack it, and give the one to plan.")
    return next(iter(found), None)


def _start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4096).replace(b"\0", b"")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
