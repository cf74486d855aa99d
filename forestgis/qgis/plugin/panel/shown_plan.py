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
        self.ids = {table: layer.id() for table, layer in layers.items()}
        for table, layer in layers.items():
            layer.setCustomProperty(IS_RESULT, True)
            self._node(table).setExpanded(table in ("units", "treatment_units"))
        self._group().setItemVisibilityChecked(True)
        self.iface.setActiveLayer(self.units)
        canvas = self.iface.mapCanvas()
        extent = canvas.mapSettings().layerExtentToOutputExtent(self.units, self.units.extent())
        if self.units.isSpatial() and not canvas.extent().intersects(extent):
            canvas.setExtent(extent)

    def add_changes(self, changes: Path, earlier: Path, plan: Path) -> None:
        """The plan's own colours are unticked, as they would mix with those of the changes."""
        names = {"changed_units": f"Changed since {earlier.stem}"}
        [layer] = load_layers(changes, names, plan.stem).values()
        layer.setCustomProperty(IS_RESULT, True)
        for table in ("treatment_units", "silviculture", "old_forest_patches"):
            if (node := self._node(table)) is not None:
                node.setItemVisibilityChecked(False)
                node.setExpanded(False)
        legend = QgsProject.instance().layerTreeRoot().findLayer(layer.id())
        legend.setExpanded(False)  # QGIS opens a new legend only on a change
        legend.setExpanded(True)

    def forget(self) -> None:
        self.path = self.units = None
        self.removed.emit()

    def _group(self) -> Any:
        """Or the layer alone, if the user has dragged it out of its group."""
        node = self._node("units")
        return node.parent() if node.parent().name() == self.path.stem else node

    def _node(self, table: str) -> Any:
        return QgsProject.instance().layerTreeRoot().findLayer(self.ids.get(table, ""))

    def _notice_removal(self, ids: list[Any]) -> None:
        if self.units is not None and self.units.id() in ids:
            self.forget()
