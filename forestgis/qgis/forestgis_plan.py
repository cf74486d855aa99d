"""A QGIS Processing script that runs the installed forestgis. 'forestgis qgis-script' installs it.

It runs in QGIS's own Python as a single file, and so imports nothing from forestgis.
"""

from __future__ import annotations

import codecs
import os
import queue
import re
import sqlite3
import subprocess
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import IO, Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputHtml,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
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
    "silviculture": "Silviculture",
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
# The dialog has no place for flags, so a message that names one gets its counterpart.
REMEDIES = {
    "--crs": "In QGIS, set the layer's CRS under Layer Properties > Source.",
    "--units": "In QGIS, choose under Planning units.",
    "--time-limit": "In QGIS, fill in Time limit.",
    "plan file": "In QGIS, give it as Plan file; 'forestgis init' writes one to start from.",
}
READ_IN_PLACE = (".gpkg", ".shp", ".geojson")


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
            "The layer needs columns for age and volume. It is planned as you see it, with its "
            "joins, virtual fields, filter and unsaved edits. A plan file, if given, supplies the "
            "goals and rules. A QGIS project, a report and maps are written beside the result."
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

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        """Layers may be asked about only here, on QGIS's main thread."""
        given = parameters["INPUT"]
        is_part = isinstance(given, QgsProcessingFeatureSourceDefinition)
        layer = self.parameterAsVectorLayer(
            {"INPUT": given.source if is_part else given}, "INPUT", context
        )
        features = self.parameterAsSource(parameters, "INPUT", context)
        if layer is None or features is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, "INPUT"))
        self.output = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        self.settings = self.parameterAsFile(parameters, "SETTINGS", context)
        refuse_to_replace(layer, self.output)
        self.stands = Stands(layer, features, is_part, text_of(self.settings), feedback)
        if self.stands.tree_tables:
            refuse_unsaved_tables(layer, context.project())
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, str]:
        output = self.output
        # forestgis replaces only the files of an earlier plan, and QGIS has asked about that.
        arguments = ["plan", *self.stands.arguments(feedback), f"--output={output}", "--overwrite"]
        if self.settings:
            arguments.append(f"--settings={self.settings}")
        if kind := list(KINDS.values())[self.parameterAsEnum(parameters, "UNITS", context)]:
            arguments.append(f"--units={kind}")
        for key, (_, flag) in NUMBERS.items():
            if parameters.get(key):
                arguments.append(f"{flag}={self.parameterAsInt(parameters, key, context)}")
        if not feedback.isCanceled():
            run_forestgis(arguments, feedback)
        if feedback.isCanceled():
            return {}
        with database(output) as opened:
            written = {
                t: name for t, name in LAYERS.items() if opened.GetLayerByName(t) is not None
            }
        for order, (table, name) in enumerate(written.items()):
            details = QgsProcessingContext.LayerDetails(name, context.project(), table)
            details.forceName, details.layerSortKey = True, order
            STYLERS.append(StoredStyle())
            details.setPostProcessor(STYLERS[-1])
            source = f"{output}|layername={table}"
            context.addLayerToLoadOnCompletion(source, details)
        return {"OUTPUT": output, "REPORT": str(Path(output).with_suffix(".html"))}


class Stands:
    """The layer as the user sees it: its own file where that is the same, and else a copy."""

    def __init__(
        self, layer: Any, features: Any, is_part: bool, plan_file: str, feedback: Any
    ) -> None:
        self.features, self.name, self.parts = features, layer.name(), parts_of(layer)
        self.fields = planned_fields(layer, plan_file, feedback)
        self.in_place = not is_part and shows_its_file(layer)
        self.tree_tables = has_tree_tables(layer)
        # Until it is saved, a new feature holds such text as "Autogenerate" in place of its key.
        self.placeholders = {
            place: clause
            for place in layer.primaryKeyAttributes()
            if (clause := layer.dataProvider().defaultValueClause(place))
        }
        crs = layer.crs()
        self.crs = crs.authid() if crs.authid().startswith("EPSG") else ""
        if not self.crs and crs.isValid() and crs != layer.dataProvider().crs():
            self.crs = crs.toWkt(QgsCoordinateReferenceSystem.WKT_PREFERRED)

    def arguments(self, feedback: Any) -> list[str]:
        if self.in_place:
            path = str(Path(self.parts["path"]).absolute())
            layer = self.parts.get("layerName")
        else:
            stem = re.sub(r"[^\w -]+", "_", self.name).strip()[:60] or "stands"
            path, layer = QgsProcessingUtils.generateTempFilename(f"{stem}.gpkg"), "stand"
            self.save(path, layer, feedback)
        flags = {"--layer": layer, "--crs": self.crs}
        return [path, *(f"{flag}={value}" for flag, value in flags.items() if value)]

    def save(self, path: str, layer: str, feedback: Any) -> None:
        # forestgis mends faulty shapes and counts them; Processing would drop them or stop.
        unchecked = QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks
        rows = list(self.features.getFeatures(QgsFeatureRequest(), unchecked))
        if not rows:
            raise QgsProcessingException(
                f"No stands of {self.name} are left to plan. Check its selection and its filter."
            )
        rows.sort(key=lambda row: (row.id() < 0, abs(row.id())))  # unsaved ones count down from -1
        for row, (place, clause) in product(rows, self.placeholders.items()):
            if row.attribute(place) == clause:
                row.setAttribute(place, None)
        feedback.pushInfo(f"{self.name} is planned as it is shown: {len(rows):,} features.")
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName, options.fileEncoding = "GPKG", layer, "UTF-8"
        options.layerOptions = own_columns(self.fields, rows)
        writer = QgsVectorFileWriter.create(
            path,
            self.fields,
            self.features.wkbType(),
            self.features.sourceCrs(),
            QgsProcessingContext().transformContext(),
            options,
        )
        if writer.hasError() or not all(map(writer.addFeature, rows)):
            raise QgsProcessingException(
                f"{self.name} could not be copied for planning: {writer.errorMessage()}"
            )
        del writer  # closes the file
        if self.tree_tables:
            copy_tables(dataset_of(self.parts), path)
        if any("\ufffd" in str(value) for row in rows for value in row.attributes()):
            feedback.pushWarning(
                f"Warning: QGIS cannot read some letters of {self.name}. Set its data source "
                "encoding under Layer Properties > Source."
            )


def parts_of(layer: Any) -> dict[str, Any]:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return {key: value for key, value in parts.items() if value or value == 0}


def dataset_of(parts: dict[str, Any]) -> str:
    return "".join(parts.get(key, "") for key in ("vsiPrefix", "path", "vsiSuffix"))


def shows_its_file(layer: Any) -> bool:
    """True if nothing that is set in QGIS, but the CRS, makes the layer differ from its file."""
    parts, provider = parts_of(layer), layer.dataProvider()
    if (
        layer.providerType() != "ogr"
        or set(parts) - {"path", "layerName"}
        or not parts["path"].lower().endswith(READ_IN_PLACE)
        or layer.isEditable()
        or layer.fields().names() != provider.fields().names()
    ):
        return False
    afresh = QgsVectorLayer(layer.source(), "", "ogr", QgsVectorLayer.LayerOptions(False))
    is_named = "layerName" in parts or len(provider.subLayers()) == 1
    return is_named and afresh.dataProvider().encoding() == provider.encoding()


def planned_fields(layer: Any, plan_file: str, feedback: Any) -> Any:
    """Joined fields lose QGIS's prefix, which would hide what they hold, unless the plan file
    names them with it.

    A name that is taken gains an underscore. forestgis then sees both columns for what they are.
    """
    prefixes: dict[str, str] = {}
    for join in layer.vectorJoins():
        if join.joinLayer() is None or not join.joinLayer().isValid():
            raise QgsProcessingException(
                f"A table that is joined to {layer.name()} is missing, and it may hold "
                "restrictions. Repair its source, or remove it under Layer Properties > Joins."
            )
        prefixes |= {
            join.prefixedFieldName(field): field.name()
            for field in join.joinLayer().fields()
            if field.name() != "fid"
        }
    shown = layer.fields()
    joined = [n for n in range(len(shown)) if shown.fieldOrigin(n) == QgsFields.OriginJoin]
    names: dict[int, str] = {}
    for place in sorted(range(len(shown)), key=joined.__contains__):
        name = shown[place].name()
        if place in joined and not re.search(f"""["']{re.escape(name)}["']""", plan_file, re.I):
            name = prefixes.get(name, name)
        names[place] = unused(name, names.values())
    fields, renamed = QgsFields(), []
    for place, field in enumerate(map(QgsField, shown)):
        if field.name() != names[place]:
            renamed.append(f"{field.name()} as {names[place]}")
        field.setName(names[place])
        fields.append(field)
    if renamed:
        feedback.pushInfo(f"These fields are read by their own names: {', '.join(renamed)}.")
    return fields


def unused(name: str, taken: Iterable[str]) -> str:
    lowered = {other.lower() for other in taken}
    while name.lower() in lowered:
        name += "_"
    return name


def own_columns(fields: Any, rows: list[Any]) -> list[str]:
    """The copy's key and geometry give way to the user's fields. Merged layers repeat `fid`."""
    key, place = "fid", fields.indexOf("fid")
    values = [row.attribute(place) for row in rows] if place >= 0 else []
    if len({value for value in values if isinstance(value, int) and value >= 0}) < len(rows):
        key = unused(key, fields.names())
    return [f"FID={key}", f"GEOMETRY_NAME={unused('geom', fields.names())}"]


@contextmanager
def database(dataset: str) -> Iterator[Any]:
    """The GeoPackage, or None. Real ones list tables that they lack, which GDAL warns about."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        opened = None
        with suppress(RuntimeError):  # raised only where a plugin has asked GDAL for exceptions
            opened = gdal.OpenEx(dataset, gdal.OF_VECTOR, ["GPKG"], ["LIST_ALL_TABLES=YES"])
        yield opened
    finally:
        gdal.PopErrorHandler()


def has_tree_tables(layer: Any) -> bool:
    """The Forest Centre keeps trees, restrictions and habitats in tables beside the stands."""
    if layer.providerType() != "ogr" or layer.fields().lookupField("standid") < 0:
        return False
    with database(dataset_of(parts_of(layer))) as opened:
        return opened is not None and opened.GetLayerByName("treestand") is not None


def copy_tables(dataset: str, path: str) -> None:
    """Adds the tables that `path` lacks, value for value.

    GDAL fetches them, as they may be in a zip. SQLite adds them, without their foreign keys.
    """
    whole = f"{path}.whole"
    with database(dataset) as opened:
        gdal.ErrorReset()
        if opened is not None:
            opened.ExecuteSQL("VACUUM INTO '{}'".format(whole.replace("'", "''")))
        if gdal.GetLastErrorType() >= gdal.CE_Failure or not Path(whole).exists():
            raise QgsProcessingException(
                f"The tree tables of {dataset} could not be copied: {gdal.GetLastErrorMsg()}"
            )
    with closing(sqlite3.connect(path, isolation_level=None)) as copy:
        copy.execute("ATTACH ? AS whole", [whole])
        for (name,) in copy.execute(
            "SELECT name FROM whole.sqlite_master WHERE type IN ('table', 'view')"
        ).fetchall():
            if not re.match(r"(gpkg|rtree|sqlite)_", name):
                table = '"{}"'.format(name.replace('"', '""'))
                copy.execute(f"CREATE TABLE IF NOT EXISTS {table} AS SELECT * FROM whole.{table}")
    Path(whole).unlink()


def refuse_unsaved_tables(layer: Any, project: Any) -> None:
    for other in project.mapLayers().values() if project else ():
        is_edited = isinstance(other, QgsVectorLayer) and other.isModified()
        if is_edited and other != layer and parts_of(other).get("path") == parts_of(layer)["path"]:
            raise QgsProcessingException(
                f"{other.name()} has unsaved edits, and the stands' trees and restrictions are "
                "read from the file. Save the edits, or undo them."
            )


def refuse_to_replace(layer: Any, output: str) -> None:
    """forestgis sees only the copy, and cannot know which files the layer came from."""
    for source in filter(None, [layer, *(join.joinLayer() for join in layer.vectorJoins())]):
        with suppress(OSError):  # one of the two is no file, so they are not the same
            if Path(output).samefile(parts_of(source).get("path", "")):
                raise QgsProcessingException(
                    f"{output} holds the layer {source.name()}, and an input is never "
                    "overwritten. Choose another name."
                )


def text_of(path: str) -> str:
    """Enough to look for a name in. forestgis itself reports a plan file that cannot be read."""
    try:
        raw = Path(path).read_bytes()
    except OSError:
        return ""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    return raw.decode("utf-8", "replace") + raw.decode("cp1252", "replace")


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
        error = "\n".join(said[start:])
        remedies = [remedy for flag, remedy in REMEDIES.items() if flag in error]
        raise QgsProcessingException("\n".join([error, *remedies]))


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
