"""forestgis in the Processing Toolbox."""

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.of_plans import Check, Replan
from .algorithms.of_stands import MakeUnits, Plan, TradeOff


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "forestgis"

    def name(self) -> str:
        return "forestgis"

    def svgIconPath(self) -> str:
        return str(Path(__file__).with_name("icon.svg"))

    def icon(self) -> Any:
        return QIcon(self.svgIconPath())

    def loadAlgorithms(self) -> None:
        for algorithm in (Plan, Check, Replan, TradeOff, MakeUnits):
            self.addAlgorithm(algorithm())
