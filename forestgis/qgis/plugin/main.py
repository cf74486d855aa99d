"""What the plugin adds to QGIS: a provider, a panel, and the actions that open it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt

from .provider import Provider
from .running import Job

MENU = "&forestgis"


class ForestGISPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Any = None
        self.panel: Any = None
        self.actions: list[Any] = []

    def initProcessing(self) -> None:
        """qgis_process calls only this, and has no windows."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from qgis.PyQt import QtGui, QtWidgets

        self.initProcessing()
        action = getattr(QtGui, "QAction", None) or QtWidgets.QAction  # it moved in Qt 6
        window = self.iface.mainWindow()
        plan = action(self.provider.icon(), "Plan a forest", window)
        plan.setObjectName("forestgis_panel_action")
        plan.triggered.connect(lambda: self.show_panel())
        set_up = action("Set up forestgis…", window)
        set_up.triggered.connect(lambda: self.show_setup())
        self.actions = [plan, set_up]
        self.iface.addToolBarIcon(plan)
        for each in self.actions:
            self.iface.addPluginToMenu(MENU, each)

    def show_panel(self) -> Any:
        if self.panel is None:
            from .panel.dock import PlanPanel

            self.panel = PlanPanel(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.show()
        self.panel.raise_()
        return self.panel

    def show_setup(self) -> None:
        from .setup_dialog import SetupDialog

        SetupDialog(self.iface.mainWindow()).exec()

    def unload(self) -> None:
        Job.cancel_all()
        if self.panel is not None:
            if hasattr(self.panel, "unload"):
                self.panel.unload()
            self.iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
        for action in self.actions:
            self.iface.removePluginMenu(MENU, action)
            self.iface.removeToolBarIcon(action)
            action.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider, self.panel, self.actions = None, None, []
