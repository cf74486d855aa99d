"""What the algorithms share: their common parameters, the run, and loading the result."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
)

from ..datasets import refuse_to_replace
from ..fields import text_of
from ..layers import LAYERS, tables_in
from ..running import Outcome, RunError, run
from ..stands import Stands
from ..tree_tables import refuse_unsaved_tables

KINDS = {
    "As they are": None,
    "Squares": "square",
    "Hexagons": "hex",
    "H3 cells": "h3",
    "Segments": "segments",
}
NUMBERS = {
    "CELL_AREA": ("Cell area (m²)", "--cell-area"),
    "PERIODS": ("Number of periods (3 if not set)", "--periods"),
    "PERIOD_LENGTH": ("Years in a period (10 if not set)", "--period-length"),
    "TIME_LIMIT": ("Time limit (seconds)", "--time-limit"),
    "POINTS": ("Number of plans (5 if not set)", "--points"),
}
# The dialog has no place for flags, so a message that names one gets its counterpart.
REMEDIES = {
    "--crs": "In QGIS, set the layer's CRS under Layer Properties > Source.",
    "--units": "In QGIS, choose under Planning units.",
    "--time-limit": "In QGIS, fill in Time limit.",
    "plan file": "In QGIS, give it as Plan file; 'forestgis init' writes one to start from.",
}


class StoredStyle(QgsProcessingLayerPostProcessorInterface):
    """Processing loads results without their default styles."""

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()


STYLERS: list[StoredStyle] = []  # QGIS calls them after the algorithm itself is gone


class Algorithm(QgsProcessingAlgorithm):
    key = title = about = ""
    command: Sequence[str] | None = None  # by default, the one that is found
    remedies = REMEDIES

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return self.about

    def createInstance(self) -> Algorithm:
        return type(self)()

    def add_stands(self, label: str = "Stands", optional: bool = False) -> None:
        polygons = [QgsProcessing.SourceType.TypeVectorPolygon]
        self.addParameter(
            QgsProcessingParameterFeatureSource("INPUT", label, polygons, optional=optional)
        )

    def add_plan_file(self, label: str = "Plan file") -> None:
        self.addParameter(
            QgsProcessingParameterFile("SETTINGS", label, extension="toml", optional=True)
        )

    def add_kind(self, default: str = "As they are") -> None:
        kinds = list(KINDS)
        self.addParameter(
            QgsProcessingParameterEnum(
                "UNITS", "Planning units", kinds, defaultValue=kinds.index(default)
            )
        )

    def add_numbers(self, *keys: str) -> None:
        whole = QgsProcessingParameterNumber.Type.Integer
        for key in keys:
            self.addParameter(
                QgsProcessingParameterNumber(key, NUMBERS[key][0], whole, optional=True, minValue=1)
            )

    def add_geopackage(self, label: str, key: str = "OUTPUT", optional: bool = False) -> None:
        self.addParameter(
            QgsProcessingParameterFileDestination(
                key, label, "GeoPackage (*.gpkg)", optional=optional
            )
        )

    def stands_of(self, parameters: Any, context: Any, feedback: Any, *outputs: str) -> Stands:
        """Layers may be asked about only in prepareAlgorithm, on QGIS's main thread."""
        given = parameters["INPUT"]
        is_part = isinstance(given, QgsProcessingFeatureSourceDefinition)
        layer = self.parameterAsVectorLayer(
            {"INPUT": given.source if is_part else given}, "INPUT", context
        )
        features = self.parameterAsSource(parameters, "INPUT", context)
        if layer is None or features is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, "INPUT"))
        for output in outputs:
            refuse_to_replace(layer, output)
        plan_file = text_of(self.parameterAsFile(parameters, "SETTINGS", context))
        stands = Stands(layer, features, is_part, plan_file, feedback)
        if stands.tree_tables:
            refuse_unsaved_tables(layer, context.project())
        return stands

    def flags_of(self, parameters: Any, context: Any) -> list[str]:
        """For the kind of units and the numbers, where the algorithm has them and they are set."""
        flags = [
            f"{flag}={self.parameterAsInt(parameters, key, context)}"
            for key, (_, flag) in NUMBERS.items()
            if self.parameterDefinition(key) is not None and parameters.get(key)
        ]
        if self.parameterDefinition("UNITS") is not None:
            kind = list(KINDS.values())[self.parameterAsEnum(parameters, "UNITS", context)]
            flags += [f"--units={kind}"] if kind else []
        return flags

    def forestgis(
        self, arguments: Sequence[str], feedback: Any, accept: Collection[int] = (0,)
    ) -> Outcome:
        try:
            return run(arguments, feedback, accept, self.command)
        except RunError as error:
            remedies = [remedy for words, remedy in self.remedies.items() if words in str(error)]
            raise QgsProcessingException("\n".join([str(error), *remedies])) from None


def load_on_completion(path: str, context: Any, names: Mapping[str, str] = LAYERS) -> None:
    first = len(context.layersToLoadOnCompletion())
    for order, (table, name) in enumerate(tables_in(path, names).items(), first):
        details = QgsProcessingContext.LayerDetails(name, context.project(), table)
        details.forceName, details.layerSortKey = True, order
        STYLERS.append(StoredStyle())
        details.setPostProcessor(STYLERS[-1])
        context.addLayerToLoadOnCompletion(f"{path}|layername={table}", details)
