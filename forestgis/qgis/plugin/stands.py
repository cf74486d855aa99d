"""A layer of the project as a file that forestgis can read."""

from __future__ import annotations

import re
import shutil
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsVectorFileWriter,
)

from .datasets import database, dataset_of, parts_of, shows_its_file
from .fields import own_columns, planned_fields
from .tree_tables import copy_tables, has_tree_tables

COPY_MARK = "A copy that forestgis made for planning"


class LayerFile(NamedTuple):
    path: str
    layer: str | None
    crs: str
    is_copy: bool

    def arguments(self) -> list[str]:
        flags = {"--layer": self.layer, "--crs": self.crs}
        return [self.path, *(f"{flag}={value}" for flag, value in flags.items() if value)]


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
        is_told = crs.authid().startswith("EPSG") or crs != layer.dataProvider().crs()
        self.crs = name_of(crs) if is_told else ""

    def file(self, feedback: Any, copy_to: str | None = None) -> LayerFile:
        if self.in_place:
            path = str(Path(self.parts["path"]).absolute())
            return LayerFile(path, self.parts.get("layerName"), self.crs, False)
        stem = re.sub(r"[^\w -]+", "_", self.name).strip()[:60] or "stands"
        path = QgsProcessingUtils.generateTempFilename(f"{stem}.gpkg")
        self.save(path, "stand", feedback)
        if copy_to:
            keep_copy(path, copy_to)
        return LayerFile(copy_to or path, "stand", self.crs, True)

    def save(self, path: str, layer: str, feedback: Any) -> None:
        # forestgis mends faulty shapes and counts them; Processing would drop them or stop.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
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
        options.layerOptions = [*own_columns(self.fields, rows), f"DESCRIPTION={COPY_MARK}"]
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


def name_of(crs: Any) -> str:
    """As forestgis takes it; empty if there is no system."""
    if crs.authid().startswith("EPSG") or not crs.isValid():
        return str(crs.authid())
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def keep_copy(copy: str, path: str) -> None:
    """It replaces only an earlier copy."""
    target = Path(path)
    if target.exists():
        with database(path) as opened:
            layer = None if opened is None else opened.GetLayerByName("stand")
            is_ours = layer is not None and layer.GetMetadataItem("DESCRIPTION") == COPY_MARK
        del layer, opened  # Windows replaces no open file
        if not is_ours or Path(f"{path}-wal").exists():
            raise QgsProcessingException(
                f"{path} is open, or is not a copy that forestgis made, so it is not replaced. "
                "Close or move it, or choose another name."
            )
    aside = target.with_name(f".{target.name}.copy")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(copy, aside)
        aside.replace(target)
    except OSError as error:
        aside.unlink(missing_ok=True)
        raise QgsProcessingException(
            f"Could not write {path} ({error.strerror}). Close it, or choose another folder."
        ) from None
