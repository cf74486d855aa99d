"""The algorithms that begin from a layer of stands."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
)

from .base import REMEDIES, Algorithm, load_on_completion


class OfStands(Algorithm):
    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        self.output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        self.settings = self.parameterAsFile(parameters, "SETTINGS", context)
        self.stands = self.stands_of(parameters, context, feedback, self.output)
        return True

    def arguments(self, parameters: Any, context: Any, feedback: Any) -> list[str]:
        # forestgis replaces only the files of an earlier result, and QGIS has asked about that.
        return [
            *self.stands.file(feedback).arguments(),
            f"--output={self.output}",
            "--overwrite",
            *([f"--settings={self.settings}"] if self.settings else []),
            *self.flags_of(parameters, context),
        ]


class Plan(OfStands):
    key, title = "plan", "Plan a forest"
    about = (
        "Chooses treatments for the stands of a layer, so that cuttings and old forest gather. "
        "The layer needs columns for age and volume. It is planned as you see it, with its "
        "joins, virtual fields, filter and unsaved edits. A plan file, if given, supplies the "
        "goals and rules. A QGIS project, a report and maps are written beside the result."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_stands()
        self.add_plan_file()
        self.add_kind()
        self.add_numbers("CELL_AREA", "PERIODS", "PERIOD_LENGTH", "TIME_LIMIT")
        self.add_geopackage("Plan")
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        arguments = ["plan", *self.arguments(parameters, context, feedback)]
        if self.forestgis(arguments, feedback).cancelled:
            return {}
        load_on_completion(self.output, context)
        return {"OUTPUT": self.output, "REPORT": str(Path(self.output).with_suffix(".html"))}


class MakeUnits(OfStands):
    key, title = "units", "Make planning units"
    about = (
        "Divides the stands into squares, hexagons, H3 cells or segments, and finds the borders "
        "between them, without planning. Use it to look at the units before you plan on them."
    )

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_stands()
        self.add_plan_file()
        self.add_kind("Hexagons")
        self.add_numbers("CELL_AREA")
        self.add_geopackage("Units")

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        arguments = ["units", *self.arguments(parameters, context, feedback)]
        if self.forestgis(arguments, feedback).cancelled:
            return {}
        load_on_completion(self.output, context)
        return {"OUTPUT": self.output}


class TradeOff(OfStands):
    key, title = "tradeoff", "Trade one goal against another"
    about = (
        "Makes several plans that demand more and more of one thing, such as old forest "
        "(old_area) or carbon, and shows how much of another, such as net present value (npv), "
        "each gives up. The folder gets the curve as a table and a picture, and the plan at each "
        "point. A run that was cancelled goes on from its finished plans."
    )
    remedies = REMEDIES | {"--overwrite": "In QGIS, choose another Folder."}
    VARIABLES = {
        "GOAL": "What is given up (npv, or else harvest, if not set)",
        "AGAINST": "What is demanded (old_area, or else volume, if not set)",
    }

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_stands()
        self.add_plan_file()
        for key, label in self.VARIABLES.items():
            self.addParameter(QgsProcessingParameterString(key, label, optional=True))
        self.addParameter(QgsProcessingParameterBoolean("ALONE", "Drop the other goals", False))
        self.add_kind()
        self.add_numbers("POINTS", "CELL_AREA", "PERIODS", "PERIOD_LENGTH", "TIME_LIMIT")
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Folder"))
        self.addOutput(QgsProcessingOutputFile("CURVE", "The curve as a table"))
        self.addOutput(QgsProcessingOutputFile("PICTURE", "The curve as a picture"))

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        arguments = ["tradeoff", *self.arguments(parameters, context, feedback)]
        arguments.remove("--overwrite")  # QGIS does not ask before it uses a folder again
        for key in self.VARIABLES:
            if variable := self.parameterAsString(parameters, key, context).strip():
                arguments.append(f"--{key.lower()}={variable}")
        if self.parameterAsBoolean(parameters, "ALONE", context):
            arguments.append("--alone")
        if self.forestgis(arguments, feedback).cancelled:
            return {}
        curve, picture = (str(Path(self.output, name)) for name in ("curve.csv", "curve.png"))
        details = QgsProcessingContext.LayerDetails("Trade-off", context.project(), "CURVE")
        details.forceName = True
        context.addLayerToLoadOnCompletion(curve, details)
        return {"OUTPUT": self.output, "CURVE": curve, "PICTURE": picture}
