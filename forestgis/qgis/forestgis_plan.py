"""A QGIS Processing script that runs the installed forestgis. 'forestgis qgis-script' installs it.

It runs in QGIS's own Python, and so imports nothing from forestgis.
"""

from __future__ import annotations

import os
import queue
import re
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputHtml,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
)

COMMAND = ["forestgis"]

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
}
# Where each stage begins and ends on the progress bar.
STAGES = {
    "Reading": (0, 10),
    "Simulating": (10, 25),
    "Finding borders": (25, 30),
    "Optimising": (30, 75),
    "Dissolving": (75, 80),
    "Writing": (80, 88),
    "Drawing maps": (88, 100),
}
LAYERS = {
    "forest": "Forest",
    "old_forest_patches": "Old forest",
    "treatment_units": "Treatments",
    "units": "Planning units",
}
# QGIS sets these for its own Python and GDAL; they would mislead those of forestgis.
QGIS_VARIABLES = (
    "PYTHONHOME",
    "PYTHONPATH",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
    "PROJ_LIB",
    "PROJ_DATA",
)


class StoredStyle(QgsProcessingLayerPostProcessorInterface):
    """Processing loads results without their default styles."""

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()


STYLERS: list[StoredStyle] = []  # QGIS calls them after the algorithm itself is gone


class PlanForest(QgsProcessingAlgorithm):
    def name(self) -> str:
        return "forestgis_plan"

    def displayName(self) -> str:
        return "Plan a forest"

    def group(self) -> str:
        return "forestgis"

    def groupId(self) -> str:
        return "forestgis"

    def shortHelpString(self) -> str:
        return (
            "Chooses treatments for the stands of a layer, so that cuttings and old forest gather. "
            "The layer needs columns for age and volume. A plan file, if given, supplies the goals "
            "and rules. A QGIS project, a report and maps are written beside the result."
        )

    def createInstance(self) -> PlanForest:
        return PlanForest()

    def initAlgorithm(self, config: Any = None) -> None:
        whole = QgsProcessingParameterNumber.Integer
        for parameter in (
            QgsProcessingParameterFeatureSource(
                "INPUT", "Stands", [QgsProcessing.TypeVectorPolygon]
            ),
            QgsProcessingParameterFile("SETTINGS", "Plan file", extension="toml", optional=True),
            QgsProcessingParameterEnum("UNITS", "Planning units", list(KINDS), defaultValue=0),
            *(
                QgsProcessingParameterNumber(key, label, whole, optional=True, minValue=1)
                for key, (label, _) in NUMBERS.items()
            ),
            QgsProcessingParameterFileDestination("OUTPUT", "Plan", "GeoPackage (*.gpkg)"),
        ):
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, str]:
        output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        # A selection, a filter or a layer in memory is first saved as a file.
        path, layer = self.parameterAsCompatibleSourceLayerPathAndLayerName(
            parameters, "INPUT", context, ["gpkg", "shp", "geojson"], "gpkg", feedback
        )
        arguments = ["plan", path, f"--output={output}", "--overwrite"]
        arguments += [f"--layer={layer}"] if layer else []
        crs = self.parameterAsSource(parameters, "INPUT", context).sourceCrs()
        arguments += [f"--crs={crs.authid()}"] if crs.authid().startswith("EPSG") else []
        if settings := self.parameterAsFile(parameters, "SETTINGS", context):
            arguments.append(f"--settings={settings}")
        if kind := list(KINDS.values())[self.parameterAsEnum(parameters, "UNITS", context)]:
            arguments.append(f"--units={kind}")
        for key, (_, flag) in NUMBERS.items():
            if parameters.get(key):
                arguments.append(f"{flag}={self.parameterAsInt(parameters, key, context)}")
        run_forestgis(arguments, feedback)
        if feedback.isCanceled():
            return {}
        for order, (table, name) in enumerate(LAYERS.items()):
            details = QgsProcessingContext.LayerDetails(name, context.project(), table)
            details.forceName, details.layerSortKey = True, order
            STYLERS.append(StoredStyle())
            details.setPostProcessor(STYLERS[-1])
            source = f"{output}|layername={table}"
            context.addLayerToLoadOnCompletion(source, details)
        return {"OUTPUT": output, "REPORT": str(Path(output).with_suffix(".html"))}


def run_forestgis(arguments: list[str], feedback: Any) -> None:
    environment = {key: value for key, value in os.environ.items() if key not in QGIS_VARIABLES}
    try:
        process = subprocess.Popen(
            [*COMMAND, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment | {"PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        raise QgsProcessingException(
            f"{COMMAND[0]} was not found. Install forestgis, "
            "and run 'forestgis qgis-script --overwrite'."
        ) from None
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=pass_on, args=(process.stdout, lines), daemon=True).start()
    said: list[str] = []
    while not feedback.isCanceled():
        with suppress(queue.Empty):
            if (line := lines.get(timeout=0.1)) is None:
                break
            said.append(line)
            show(line, feedback)
    if feedback.isCanceled():
        process.kill()  # safe: a result is put in place only when it is whole
    if process.wait() != 0 and not feedback.isCanceled():
        start = next((n for n, line in enumerate(said) if line.startswith("Error")), -5)
        raise QgsProcessingException("\n".join(said[start:]))


def pass_on(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line.rstrip())
    lines.put(None)


def show(line: str, feedback: Any) -> None:
    progress = re.fullmatch(r"(.+): (\d+) %", line)
    if progress and progress[1] in STAGES:
        start, end = STAGES[progress[1]]
        feedback.setProgress(start + (end - start) * int(progress[2]) / 100)
        if progress[2] == "0":
            feedback.setProgressText(progress[1])
    elif line.startswith("Warning"):
        feedback.pushWarning(line)
    else:
        feedback.pushInfo(line)
