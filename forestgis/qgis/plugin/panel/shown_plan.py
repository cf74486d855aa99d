"""The plan that is on the map. The one before it stays in the project, hidden."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..layers import load_layers, load_plan, release
from .layer_box import IS_RESULT


class ShownPlan(QObject):
    removed = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.path: Any = None
        self.units: Any = None
        QgsProject.instance().layersWillBeRemoved.connect(self._notice_removal)

    def load(self, plan: Path) -> None:
        if self.units is not None:
            self.units.removeSelection()
            self._group().setItemVisibilityChecked(False)
            self._group().setExpanded(False)
        release(plan)  # or a plan that is loaded again would be there twice
        layers = load_plan(plan)
        self.path, self.units = plan, layers["units"]
        self._mark(layers)
        self._group().setItemVisibilityChecked(True)
        self.iface.setActiveLayer(self.units)
        canvas = self.iface.mapCanvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(self.units, self.units.extent())
        if not canvas.extent().intersects(extent):
            canvas.setExtent(extent)

    def add_changes(self, changes: Path, earlier: Path) -> None:
        names = {"changed_units": f"Changed since {earlier.stem}"}
        self._mark(load_layers(changes, names, self.path.stem))

    def forget(self) -> None:
        self.path = self.units = None
        self.removed.emit()

    def _group(self) -> Any:
        """Or the layer alone, if the user has dragged it out of its group."""
        node = QgsProject.instance().layerTreeRoot().findLayer(self.units.id())
        return node.parent() if node.parent().name() == self.path.stem else node

    def _mark(self, layers: dict[str, Any]) -> None:
        for layer in layers.values():
            layer.setCustomProperty(IS_RESULT, True)

    def _notice_removal(self, ids: list[Any]) -> None:
        if self.units is not None and self.units.id() in ids:
            self.forget()
