"""The QGIS plugin. It runs in QGIS's own Python (3.9 or later), and never imports forestgis."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .main import ForestGISPlugin

    return ForestGISPlugin(iface)
