"""Between the project's layers and forestgis's files, in both directions."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)

from .datasets import database, layers_of, refuse_to_replace, unsaved_layers
from .fields import text_of
from .stands import LayerFile, Stands
from .tree_tables import refuse_unsaved_tables

# From the bottom of the map to the top.
LAYERS = {
    "forest": "Forest",
    "old_forest_patches": "Old forest",
    "silviculture": "Silviculture",
    "treatment_units": "Treatments",
    "units": "Planning units",
    "changed_units": "Changed units",
}


def layer_file(
    layer: Any,
    copy_to: str | Path | None = None,
    selected_only: bool = False,
    plan_file: str | Path = "",
    feedback: Any = None,
) -> LayerFile:
    """The layer's own file if it shows just that, and else a copy. Call it on the main thread."""
    project, context = QgsProject.instance(), QgsProcessingContext()
    context.setProject(project)
    feedback = feedback or QgsProcessingFeedback()
    given = QgsProcessingFeatureSourceDefinition(layer.id(), True) if selected_only else layer
    features = QgsProcessingUtils.variantToSource(given, context)
    if features is None or not layer.isValid():
        raise QgsProcessingException(f"{layer.name()} cannot be read. Repair its data source.")
    stands = Stands(layer, features, selected_only, text_of(str(plan_file)), feedback)
    if stands.tree_tables:
        refuse_unsaved_tables(layer, project)
    if copy_to and not stands.in_place:
        refuse_to_replace(layer, str(copy_to))
    return stands.file(feedback, str(copy_to) if copy_to else None)


def tables_in(path: str | Path, names: Mapping[str, str] = LAYERS) -> dict[str, str]:
    with database(str(path)) as opened:
        if opened is None:
            return {}
        return {t: name for t, name in names.items() if opened.GetLayerByName(t) is not None}


def load_plan(path: str | Path, group_name: str | None = None) -> dict[str, Any]:
    """The map layers of a plan or of a difference, by table."""
    return load_layers(path, LAYERS, group_name)


def load_layers(
    path: str | Path, names: Mapping[str, str], group_name: str | None = None
) -> dict[str, Any]:
    """Those of the tables that the file has, with their stored styles, in a group at the top."""
    project, loaded = QgsProject.instance(), {}
    root, group_name = project.layerTreeRoot(), group_name or Path(path).stem
    for table, name in tables_in(path, names).items():
        group = root.findGroup(group_name)
        if group is None:
            group = root.insertGroup(0, group_name)
        layer = QgsVectorLayer(f"{path}|layername={table}", name, "ogr")
        loaded[table] = project.addMapLayer(layer, False)
        group.insertLayer(0, layer)
    return loaded


def release(path: str | Path) -> None:
    """Takes the file's layers out of the project, as an open file cannot be replaced."""
    project = QgsProject.instance()
    refuse_unsaved(str(path), project)
    root = project.layerTreeRoot()
    for layer in layers_of(str(path), project):
        node = root.findLayer(layer.id())
        group = None if node is None else node.parent()
        project.removeMapLayer(layer.id())
        if group is not None and group.parent() is not None and not group.children():
            group.parent().removeChildNode(group)


def refuse_unsaved(path: str, project: Any) -> None:
    for layer in unsaved_layers(path, project):
        raise QgsProcessingException(
            f"{layer.name()} has edits that are not yet in {Path(path).name}. "
            "Save the edits, or undo them."
        )
