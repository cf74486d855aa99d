"""Runs in QGIS's own Python, and prints what QGIS sees as JSON. test_qgis.py judges it.

python3 inside_qgis.py layers PLAN.gpkg | project PLAN.qgz PICTURE [HIDDEN_LAYER]
    | script SCRIPT IN OUT | views SCRIPT FOLDER | provider FOLDER PYTHON
"""

import json
import os
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QEventLoop, QSize, QVariant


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


def project(path, picture, hidden=""):
    opened = core.QgsProject.instance()
    opened.read(path)
    root, view = opened.layerTreeRoot(), core.QgsMapSettings()
    view.setLayers(
        [layer for layer in root.checkedLayers() if layer.isSpatial() and layer.name() != hidden]
    )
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


def loaded(path):
    sys.path.append(f"{core.QgsApplication.pkgDataPath()}/python/plugins")
    from processing.script.ScriptUtils import loadAlgorithm

    return loadAlgorithm("script", path).create()


def script(path, source, output):
    algorithm, opened = loaded(path), core.QgsProject.instance()
    from processing.gui.Postprocessing import handleAlgorithmResults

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
        parameters["SETTINGS"] = f"{output}/quick.toml"
        _, ok = algorithm.run(parameters, context, feedback)
        opened.clear()
        handleAlgorithmResults(algorithm, context, core.QgsProcessingFeedback(), False)
        layers = list(map(described, opened.mapLayers().values()))
        answer[name] = {"ok": ok, "progress": shown, "layers": layers, "log": feedback.textLog()}
    return answer


def views(path, folder):
    """Plans layers that differ from their files, each as a background task, as the dialog does."""
    algorithm, opened, answer = loaded(path), core.QgsProject.instance(), {}

    def added(source, name="stands", provider="ogr"):
        source = source.replace("./", f"{folder}/", 1)
        return opened.addMapLayer(core.QgsVectorLayer(source, name, provider))

    def joined(layer, table, key="id", prefix=None):
        join = core.QgsVectorLayerJoinInfo()
        join.setJoinLayer(table)
        join.setJoinFieldName(key)
        join.setTargetFieldName(key)
        join.setUsingMemoryCache(True)
        if prefix is not None:
            join.setPrefix(prefix)
        layer.addJoin(join)
        return layer

    def selected(layer, expression):
        layer.selectByExpression(expression)
        return core.QgsProcessingFeatureSourceDefinition(layer.id(), True)

    def plan(name, stands, **more):
        context, feedback = core.QgsProcessingContext(), core.QgsProcessingFeedback()
        context.setProject(opened)
        parameters = {"INPUT": stands, "OUTPUT": f"{folder}/{name}.gpkg", "PERIODS": 1}
        parameters |= {"SETTINGS": f"{folder}/quick.toml"} | more
        task = core.QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        ended, loop = [], QEventLoop()
        task.executed.connect(lambda ok, _: (ended.append(ok), loop.quit()))
        if not task.isCanceled():  # as it is when the preparation fails
            core.QgsApplication.taskManager().addTask(task)
            loop.exec()
        answer[name] = {"ok": any(ended), "log": feedback.textLog()}

    register = added("./register.gpkg", "register 2026")
    layer = joined(added("./edited.gpkg"), register)
    layer.addExpressionField('"id" * 10', core.QgsField("tenfold", QVariant.Int))
    layer.setSubsetString('"id" <> 6')
    layer.startEditing()
    layer.changeAttributeValue(3, layer.fields().indexOf("volume"), 123.0)
    layer.deleteFeature(5)
    new = core.QgsVectorLayerUtils.createFeature(layer, layer.getFeature(4).geometry())
    shape = new.geometry()
    shape.translate(0, 100)
    new.setGeometry(shape)
    for name, value in {"id": 7, "age": 50, "volume": 77.0}.items():
        new[name] = value
    layer.addFeature(new)
    plan("joined", layer.id())
    layer.rollBack()

    layer = joined(added("./stands.gpkg|layername=stands"), register, prefix="r_")
    plan("selected", selected(layer, '"id" IN (4, 2, 1)'), SETTINGS=f"{folder}/prefixed.toml")
    plan("none selected", selected(layer, '"id" = 0'))
    plan("onto the join", layer.id(), OUTPUT=f"{folder}/register.gpkg")
    plan("twice", joined(added("./restricted.gpkg"), register).id())

    layer = added("./baltic.shp")
    layer.setProviderEncoding("windows-1257")
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:3067"))
    plan("baltic", layer.id())

    layer = opened.addMapLayer(added("./stands.gpkg").materialize(core.QgsFeatureRequest()))
    layer.dataProvider().changeAttributeValues({row.id(): {0: 1} for row in layer.getFeatures()})
    bow_tie = "Polygon((500000 6950000, 500100 6950100, 500100 6950000, 500000 6950100))"
    layer.dataProvider().changeGeometryValues({1: core.QgsGeometry.fromWkt(bow_tie)})
    plan("memory", layer.id())

    plan("centre", selected(added("./MV.gpkg|layername=stand"), '"standid" > 1'))
    layer = added("/vsizip/./MV.zip/MV.gpkg|layername=stand")
    layer.setSubsetString('"standid" > 1')
    plan("zipped centre", layer.id())
    table = added("./edited_MV.gpkg|layername=restriction", "limits")
    table.startEditing()
    table.deleteFeature(1)
    plan("edited table", added("./edited_MV.gpkg|layername=stand").id())
    table.rollBack()

    plan("new!stands", added("./stands.gpkg|layername=stands").id())
    plan("estate", added("./stands.gpkg|layername=stands").id())
    return answer


def provider(folder, python):
    """The plugin that is unpacked in FOLDER: its algorithms, and then an environment of its own."""
    os.chdir(folder)
    sys.path.insert(0, folder)
    from forestgis_qgis import classFactory, environment, finding, running

    plugin = classFactory(None)
    plugin.initProcessing()
    opened, answer = core.QgsProject.instance(), {}
    # As on Windows. No other Python starts with these.
    os.environ.update(dict.fromkeys(("PYTHONHOME", "PYTHONPATH"), f"{folder}/nowhere"))

    def run(name, algorithm, **parameters):
        context, feedback = core.QgsProcessingContext(), core.QgsProcessingFeedback()
        context.setProject(opened)
        found = core.QgsApplication.processingRegistry().algorithmById(f"forestgis:{algorithm}")
        results, ok = found.run(parameters, context, feedback)
        loaded = sorted(details.name for details in context.layersToLoadOnCompletion().values())
        answer[name] = results | {"ok": ok, "log": feedback.textLog(), "layers": loaded}

    given = {"INPUT": f"{folder}/stands.gpkg", "SETTINGS": f"{folder}/rules.toml"}
    run("units", "units", **given, UNITS=1, CELL_AREA=2500, OUTPUT=f"{folder}/cells.gpkg")
    run("tradeoff", "tradeoff", **given, AGAINST="volume", POINTS=2, OUTPUT=f"{folder}/curve")
    run("plan", "plan", **given, OUTPUT=f"{folder}/first.gpkg")
    units = opened.addMapLayer(core.QgsVectorLayer(f"{folder}/first.gpkg|layername=units", "u"))
    units.startEditing()
    row = units.getFeature(2)
    row["treatment_1"], row["locked"] = "final_felling", True
    units.updateFeature(row)
    run("unsaved", "check", PLAN=units.id())
    units.commitChanges()
    run("check", "check", PLAN=units.id())
    run("no plan", "check", PLAN=given["INPUT"])
    run("replan", "replan", PLAN=units.id(), OUTPUT=f"{folder}/second.gpkg")

    home = Path(folder, "environment")
    for name, source in {"made": "forestgis-0-py3-none-any.whl", "bare name": "forestgis"}.items():
        try:
            answer[name] = environment.make_environment(python, source, home).status
        except running.RunError as error:
            answer[name] = str(error)
    os.environ.update(dict.fromkeys(("PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), "nowhere"))
    answer["variables"] = running.run(["--json"], command=finding.command_of(home)).json
    plugin.unload()
    answer["unloaded"] = core.QgsApplication.processingRegistry().providerById("forestgis") is None
    return answer


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])), flush=True)
    application.exitQgis()
    os._exit(0)  # PyQGIS objects that outlive QGIS would crash Python's own shutdown
