"""A list of the project's layers that never chooses one by itself."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsMapLayerComboBox

from .widgets import Steady

IS_RESULT = "forestgis/result"  # a property of the layers that the panel has loaded


class LayerBox(Steady, QgsMapLayerComboBox):
    def __init__(self, nothing: str, polygons_only: bool) -> None:
        super().__init__()
        kinds = QgsMapLayerProxyModel.Filter
        self.setFilters(kinds.PolygonLayer if polygons_only else kinds.HasGeometry)
        self.setAllowEmptyLayer(True, nothing)
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(10)
        self.setCurrentIndex(0)
        QgsProject.instance().layersWillBeRemoved.connect(self._let_go)

    def _let_go(self, ids: list[Any]) -> None:
        """Qt would move on to the next layer."""
        if self.currentLayer() is not None and self.currentLayer().id() in ids:
            self.setCurrentIndex(0)

    def showPopup(self) -> None:
        layers = QgsProject.instance().mapLayers().values()
        self.setExceptedLayerList([layer for layer in layers if layer.customProperty(IS_RESULT)])
        super().showPopup()
