"""The files behind a layer, and what must not happen to them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProviderRegistry, QgsVectorLayer

READ_IN_PLACE = (".gpkg", ".shp", ".geojson")


def parts_of(layer: Any) -> dict[str, Any]:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return {key: value for key, value in parts.items() if value or value == 0}


def dataset_of(parts: dict[str, Any]) -> str:
    return "".join(parts.get(key, "") for key in ("vsiPrefix", "path", "vsiSuffix"))


def shows_its_file(layer: Any) -> bool:
    """True if nothing that is set in QGIS, but the CRS, makes the layer differ from its file."""
    parts, provider = parts_of(layer), layer.dataProvider()
    if (
        layer.providerType() != "ogr"
        or set(parts) - {"path", "layerName"}
        or not parts["path"].lower().endswith(READ_IN_PLACE)
        or layer.isEditable()
        or layer.fields().names() != provider.fields().names()
    ):
        return False
    afresh = QgsVectorLayer(layer.source(), "", "ogr", QgsVectorLayer.LayerOptions(False))
    is_named = "layerName" in parts or len(provider.subLayers()) == 1
    return is_named and afresh.dataProvider().encoding() == provider.encoding()


@contextmanager
def database(dataset: str) -> Iterator[Any]:
    """The GeoPackage, or None. Real ones list tables that they lack, which GDAL warns about."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        opened = None
        with suppress(RuntimeError):  # raised only where a plugin has asked GDAL for exceptions
            opened = gdal.OpenEx(dataset, gdal.OF_VECTOR, ["GPKG"], ["LIST_ALL_TABLES=YES"])
        yield opened
    finally:
        gdal.PopErrorHandler()


def layers_of(path: str, project: Any) -> list[Any]:
    """The project's layers that show this file."""
    layers = project.mapLayers().values() if project else ()
    return [layer for layer in layers if _is_from(layer, path)]


def _is_from(layer: Any, path: str) -> bool:
    with suppress(OSError, ValueError):  # one of the two is no file, so they are not the same
        return Path(path).samefile(parts_of(layer).get("path", ""))
    return False


def unsaved_layers(path: str, project: Any) -> list[Any]:
    shown = layers_of(path, project)
    return [layer for layer in shown if isinstance(layer, QgsVectorLayer) and layer.isModified()]


def refuse_to_replace(layer: Any, output: str) -> None:
    """forestgis sees only the copy, and cannot know which files the layer came from."""
    for source in filter(None, [layer, *(join.joinLayer() for join in layer.vectorJoins())]):
        if _is_from(source, output):
            raise QgsProcessingException(
                f"{output} holds the layer {source.name()}, and an input is never "
                "overwritten. Choose another name."
            )
