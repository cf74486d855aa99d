"""Runs in QGIS's own Python, and prints what QGIS sees as JSON. test_qgis.py judges it.

python3 inside_qgis.py layers PLAN.gpkg | project PLAN.qgz PICTURE | script SCRIPT IN OUT
"""

import json
import os
import sys

from qgis import core
from qgis.PyQt.QtCore import QSize


def described(layer):
    rules = layer.renderer().rootRule().children() if layer.isSpatial() else []
    return {
        "valid": layer.isValid(),
        "features": layer.featureCount(),
        "crs": layer.crs().authid(),
        "legend": {rule.label(): rule.symbol().color().name() for rule in rules},
        "labelled": layer.labelsEnabled(),
        "aliases": layer.attributeAliases(),
        "editors": {field.name(): field.editorWidgetSetup().type() for field in layer.fields()},
    }


def layers(path):
    found = core.QgsProviderRegistry.instance().querySublayers(path)
    return {s.name(): described(core.QgsVectorLayer(s.uri(), s.name(), "ogr")) for s in found}


def project(path, picture):
    opened = core.QgsProject.instance()
    opened.read(path)
    root, view = opened.layerTreeRoot(), core.QgsMapSettings()
    view.setLayers([layer for layer in root.checkedLayers() if layer.isSpatial()])
    view.setDestinationCrs(opened.crs())
    view.setOutputSize(QSize(1100, 800))
    view.setExtent(extent := opened.viewSettings().defaultViewExtent())
    job = core.QgsMapRendererSequentialJob(view)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(picture)
    return {
        "crs": opened.crs().authid(),
        "extent": [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()],
        "groups": [group.name() for group in root.findGroup("Periods").children()],
        "layers": {name: described(layer) for name, layer in opened.mapLayers().items()},
        "labels": len(job.takeLabelingResults().allLabels()),
    }


def script(path, source, output):
    sys.path.append(f"{core.QgsApplication.pkgDataPath()}/python/plugins")
    from processing.gui.Postprocessing import handleAlgorithmResults
    from processing.script.ScriptUtils import loadAlgorithm

    algorithm, opened = loadAlgorithm("script", path).create(), core.QgsProject.instance()
    layer, answer = core.QgsVectorLayer(source, "stands", "ogr"), {}
    unfit = layer.materialize(core.QgsFeatureRequest())
    unfit.dataProvider().deleteAttributes(unfit.attributeList())
    unfit.updateFields()
    for name, stands in (("done", layer), ("cancelled", layer), ("failed", unfit)):
        context, feedback, shown = core.QgsProcessingContext(), core.QgsProcessingFeedback(), []
        context.setProject(opened)
        feedback.progressChanged.connect(shown.append)
        if name == "cancelled":
            feedback.progressChanged.connect(feedback.cancel)
        parameters = {"INPUT": stands, "PERIODS": 2, "OUTPUT": f"{output}/{name}.gpkg"}
        _, ok = algorithm.run(parameters, context, feedback)
        opened.clear()
        handleAlgorithmResults(algorithm, context, core.QgsProcessingFeedback(), False)
        layers = list(map(described, opened.mapLayers().values()))
        answer[name] = {"ok": ok, "progress": shown, "layers": layers, "log": feedback.textLog()}
    return answer


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])), flush=True)
    application.exitQgis()
    os._exit(0)  # PyQGIS objects that outlive QGIS would crash Python's own shutdown
