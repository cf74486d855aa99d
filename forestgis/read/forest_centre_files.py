"""Whether a file is the Finnish Forest Centre's: XML or GeoPackage, zipped or not."""

from pathlib import Path, PurePosixPath

import geopandas as gpd

from forestgis.errors import InputError, listed
from forestgis.paths import unpacked
from forestgis.read.archives import chosen_member, members_of
from forestgis.read.datasets import is_vector
from forestgis.read.forest_centre_gpkg import read_database
from forestgis.read.forest_centre_protection import with_habitats
from forestgis.read.forest_centre_xml import read_xml
from forestgis.text import require_file

__all__ = ["read_forest_centre", "with_habitats"]

_DATABASES = (".gpkg", ".sqlite")


def read_forest_centre(
    path: Path, layer: str | None, crs: str | None, within: gpd.GeoSeries | None
) -> gpd.GeoDataFrame | None:
    """One row a stand, with its trees and what protects it. None for any other data."""
    require_file(path)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".xml":
        return None if is_vector(path) else read_xml(path, crs)
    member = None
    if suffix == ".zip":
        member = chosen_member(path, layer)
        if xml := _standard_member(path, layer, member):
            with unpacked(path, xml) as file:
                return read_xml(file, crs, path)
        suffix = PurePosixPath(member or "").suffix.lower()
    is_stands = layer is None or layer.lower().rpartition("/")[2] == "stand"
    if suffix in _DATABASES and (is_stands or _is_named(member, layer)):
        return read_database(path, member, layer, crs, within)
    return None


def _standard_member(path: Path, layer: str | None, dataset: str | None) -> str | None:
    """The zip's file in the XML standard, unless another `dataset` in it is meant."""
    found = []
    for member in members_of(path):
        if member.lower().endswith(".xml") and (layer is None or _is_named(member, layer)):
            with unpacked(path, member) as file:
                if b"ForestPropertyData" in _start_of(file):
                    found.append(member)
    if found and layer is None and dataset not in (None, *found):
        found.append(str(dataset))
    if len(found) > 1:
        raise InputError(
            f"{path} holds {listed(found)}. Choose one with --layer, or layer = … under [input]."
        )
    return next(iter(found), None)


def _is_named(member: str | None, layer: str | None) -> bool:
    inner = PurePosixPath(member or "")
    return member is not None and layer in (member, inner.name, inner.stem)


def _start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(4096).replace(b"\0", b"")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
