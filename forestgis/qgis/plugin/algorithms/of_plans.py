"""The algorithms that begin from a written plan."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterVectorLayer,
    QgsProcessingUtils,
)

from ..datasets import parts_of, refuse_to_replace
from ..layers import refuse_unsaved, tables_in
from .base import REMEDIES, Algorithm, load_on_completion

_BROKEN = 3  # the exit status of a check that finds faults


class OfPlan(Algorithm):
    def add_plan(self) -> None:
        any_table = [QgsProcessing.SourceType.TypeVector]
        self.addParameter(
            QgsProcessingParameterVectorLayer("PLAN", "Plan (any of its layers)", any_table)
        )

    def plan_of(self, parameters: Any, context: Any, *outputs: str) -> str:
        layer = self.parameterAsVectorLayer(parameters, "PLAN", context)
        if layer is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, "PLAN"))
        path = parts_of(layer).get("path", "")
        if not tables_in(path, {"run": ""}):
            raise QgsProcessingException(
                f"{layer.name()} is not a layer of a plan. Choose the Planning units of a plan "
                "that forestgis wrote."
            )
        for output in outputs:
            refuse_to_replace(layer, output)
        refuse_unsaved(path, context.project())
        return str(Path(path).absolute())


class Check(OfPlan):
    key, title = "check", "Check a plan"
    about = (
        "Counts a plan again after you have edited its treatments, and lists the rules and "
        "limits that it now breaks, with the units at fault. Save your edits first. The plan is "
        "held to the settings that it was made with, unless you give a plan file."
    )
    remedies = {"--source": "In QGIS, give it as Plan file."}

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_plan()
        self.add_plan_file()
        self.addOutput(QgsProcessingOutputBoolean("OK", "The plan breaks nothing"))
        self.addOutput(QgsProcessingOutputNumber("FAULTS", "Number of faults"))
        self.addOutput(QgsProcessingOutputNumber("UTILITY", "Utility as recounted"))
        self.addOutput(QgsProcessingOutputString("EXPRESSION", "Selects the units at fault"))

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        self.plan = self.plan_of(parameters, context)
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        settings = self.parameterAsFile(parameters, "SETTINGS", context)
        arguments = ["check", self.plan, "--json", *([f"--source={settings}"] if settings else [])]
        outcome = self.forestgis(arguments, feedback, accept=(0, _BROKEN))
        if outcome.cancelled:
            return {}
        if outcome.json is None:
            raise QgsProcessingException("\n".join(outcome.notices[-5:]))
        breaches, at_fault = outcome.json["breaches"], {}
        for breach in breaches:
            ids = list(map(str, breach["unit_ids"]))
            at_fault.update(dict.fromkeys(ids))
            when = f", period {breach['period']}" if breach["period"] else ""
            where = f" Units: {', '.join(ids)}." if ids else ""
            feedback.pushWarning(f"{breach['rule']}{when}: {breach['message'].rstrip('.')}.{where}")
        if not breaches:
            feedback.pushInfo(f"{Path(self.plan).name} breaks nothing.")
        quoted = ", ".join(map(QgsExpression.quotedString, at_fault))
        return {
            "OK": not breaches,
            "FAULTS": len(breaches),
            "UTILITY": outcome.json["utility"],
            "EXPRESSION": f'"unit_id" IN ({quoted})' if quoted else "FALSE",
        }


class Replan(OfPlan):
    key, title = "replan", "Replan around locks"
    about = (
        "Plans again, and keeps the treatments of every unit whose 'locked' field is ticked in "
        "the plan's Planning units. Save your edits first. The stands, goals and rules are those "
        "that the plan was made with, unless you give others. The units that changed come as a "
        "layer, and the log shows the totals of both plans."
    )
    remedies = REMEDIES | {"does not exist": "In QGIS, stands that have moved go in Stands."}

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_plan()
        self.add_stands("Stands, if not those that the plan was made from", optional=True)
        self.add_plan_file()
        self.add_numbers("TIME_LIMIT")
        self.add_geopackage("New plan")
        self.add_geopackage("Difference", "DIFFERENCE", optional=True)
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        self.output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        self.difference = self.parameterAsFileOutput(
            parameters, "DIFFERENCE", context
        ) or QgsProcessingUtils.generateTempFilename("difference.gpkg")
        outputs = self.output, self.difference
        if Path(self.output) == Path(self.difference):
            raise QgsProcessingException("Give the new plan and the difference a file each.")
        self.plan = self.plan_of(parameters, context, *outputs)
        self.stands = None
        if parameters.get("INPUT"):
            self.stands = self.stands_of(parameters, context, feedback, *outputs)
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        settings = self.parameterAsFile(parameters, "SETTINGS", context)
        if not settings:
            settings = QgsProcessingUtils.generateTempFilename("plan.toml")
            export = ["settings", self.plan, f"--output={settings}"]
            if self.stands is not None:  # the earlier file's layer is not theirs
                edits = Path(settings).with_suffix(".json")
                edits.write_text(json.dumps([{"op": "remove", "path": ["input", "layer"]}]))
                export.append(f"--edit={edits}")
            self.forestgis(export, feedback)
        source = [settings]
        if self.stands is not None:
            source = [*self.stands.file(feedback).arguments(), f"--settings={settings}"]
        flags = [f"--warm-start={self.plan}", *self.flags_of(parameters, context)]
        self.forestgis(
            ["plan", *source, f"--output={self.output}", "--overwrite", *flags], feedback
        )
        compare = ["diff", self.plan, self.output, f"--output={self.difference}", "--overwrite"]
        if self.forestgis(compare, feedback).cancelled:
            return {}
        for path in (self.output, self.difference):
            load_on_completion(path, context)
        report = str(Path(self.output).with_suffix(".html"))
        return {"OUTPUT": self.output, "DIFFERENCE": self.difference, "REPORT": report}
