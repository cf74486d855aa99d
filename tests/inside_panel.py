"""Uses the panel in the real QGIS as a forester would, and writes what it saw to seen.json.

test_plugin.py starts it with `qgis --code` in a folder that holds the zip and the sample.
"""

import json
import os
import time
import traceback
from contextlib import suppress
from pathlib import Path

import pyplugin_installer
from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, Qt, QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog, QLabel, QToolBar

HERE, iface, seen = Path.cwd(), utils.iface, {}
window = iface.mainWindow()


def pause(milliseconds=50):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait(done):
    end = time.monotonic() + 400
    while not done():
        assert time.monotonic() < end, "waited in vain"
        pause()


def finish(panel):
    wait(lambda: not panel.job.is_busy)
    assert not panel.job.problem.text(), panel.job.problem.text()


def picture(panel, page, name):
    panel.tabs.setCurrentWidget(page)
    if folder := os.environ.get("PANEL_PICTURES"):
        iface.messageBar().clearWidgets()
        pause(900)
        window.grab().save(f"{folder}/{name}.png")


def type_in(number, text):
    number.selectAll()
    QTest.keyClicks(number, text)


def choose(box, text):
    assert box.findText(text) >= 0, text
    box.setCurrentIndex(box.findText(text))
    box.activated.emit(box.currentIndex())


def answer_dialogs(name):
    QFileDialog.getOpenFileName = QFileDialog.getSaveFileName = lambda *_, **__: (
        str(HERE / name),
        "",
    )


def files():
    found = (str(path.relative_to(HERE)) for path in HERE.rglob("*"))
    return sorted(name for name in found if not name.endswith(("-wal", "-shm")))


def parents_of_living():
    """By process. One that has ended may be listed a while, as Z, until the system collects it."""
    parents = {}
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, parent = status.read_text().rsplit(")")[-1].split()[:2]
            parents |= {} if state == "Z" else {int(status.parent.name): int(parent)}
    return parents


def workers():
    """The processes that this QGIS has started, and theirs."""
    parents, family = parents_of_living(), [os.getpid()]
    for member in family:
        family.extend(pid for pid, parent in parents.items() if parent == member)
    return family[1:]


def installed_panel():
    pyplugin_installer.instance().installFromZipFile(str(next(HERE.glob("*.zip"))))
    [name] = [name for name in utils.active_plugins if "forestgis" in name]
    seen["plugin"] = utils.pluginMetadata(name, "name")
    for bar in window.findChildren(QToolBar):
        bar.setVisible(bar.objectName() in ("mMapNavToolBar", "mPluginToolBar"))
    window.findChild(QDockWidget, "Browser").hide()
    window.setGeometry(0, 0, 1360, 860)
    [action] = [a for a in iface.pluginToolBar().actions() if "forest" in a.text().lower()]
    action.trigger()
    return window.findChild(QDockWidget, "forestgis_panel")


def first_plan(panel):
    project, added = QgsProject.instance(), []
    for source, name in (("stands.gpkg", "Stands"), ("landscape.gpkg|layername=lake", "<b>Lake")):
        name = name.replace("<b>", "") if "PANEL_PICTURES" in os.environ else name
        added.append(QgsVectorLayer(str(HERE / "sample_data" / source), name, "ogr"))
        project.addMapLayer(added[-1])
    for layer, colour in zip(added, ("#f1f0e8", "#a9cfe8"), strict=True):
        layer.renderer().symbol().setColor(QColor(colour))
        iface.layerTreeView().refreshLayerSymbology(layer.id())
    pause(300)
    iface.mapCanvas().setExtent(added[0].extent().buffered(40))
    picture(panel, panel.forest, "0_empty")
    choose(panel.forest.box, "Stands")
    finish(panel)
    seen["columns"] = {name: box.currentText() for name, box in panel.forest.columns.boxes.items()}
    picture(panel, panel.forest, "1_forest")
    picture(panel, panel.goals, "2_goals")
    type_in(panel.limits.numbers["max_opening_ha"], "5")
    picture(panel, panel.limits, "3_limits")
    choose(panel.zones.box, name)
    panel.zones.add.click()
    type_in(panel.zones.body.findChild(type(panel.limits.flow)), "20")
    picture(panel, panel.zones, "4_zones")
    answer_dialogs("estate.toml")
    panel.save_button.click()
    finish(panel)
    seen["untouched sliders"] = (HERE / "estate.toml").read_text("utf-8")

    before = files()
    panel.run_button.click()
    wait(lambda: panel.job.bar.value() > 5 or not panel.job.is_busy)
    running = workers()
    picture(panel, panel.limits, "5_running")
    panel.job.cancel_button.click()
    finish(panel)
    left = sorted({*running, *workers()} & parents_of_living().keys())
    seen["cancel"] = {"running": running, "left": left, "new": sorted({*files()} - {*before})}

    panel.goals.sliders["Area of old forest"].setValue(6)
    if "PANEL_PICTURES" not in os.environ:  # quicker; the cancelled run had its helper for maps
        panel.draft.set(("solver", "target_gap"), 0.05)
        panel.draft.set(("output", "maps"), False)
    panel.run_button.click()
    finish(panel)
    seen["gap"], seen["messages"] = panel.result.gap.text(), panel.job.log.toPlainText()
    seen["report"] = panel.result.report.isEnabled()
    seen["markup"] = [
        shown.text()
        for shown in panel.findChildren(QLabel)
        if "Lake" in shown.text() and shown.textFormat() != Qt.TextFormat.PlainText
    ]
    picture(panel, panel.goals, "6_goals")
    picture(panel, panel.result, "7_result")


def replan(panel):
    page = panel.change
    panel.tabs.setCurrentWidget(page)
    page.select_button.click()
    units = iface.activeLayer()
    stand = next(units.getFeatures("treatment_1 = 'final_felling' AND area_ha > 2"))
    canvas = iface.mapCanvas()
    pause(300)
    spot = canvas.getCoordinateTransform().transform(stand.geometry().pointOnSurface().asPoint())
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=spot.toQPointF().toPoint())
    wait(lambda: page.schedules.rowCount() or page.job.problem.text())
    offered = [page.schedules.item(n, 0).text() for n in range(page.schedules.rowCount())]
    later = next(n for n, text in enumerate(offered) if text.startswith("Years 10–20: clear"))
    page.schedules.selectRow(later)
    page.lock_button.click()
    seen["lock"] = {"unit": stand["unit_id"], "words": offered[later]}
    picture(panel, page, "8_lock")
    panel.replan_button.click()
    finish(panel)
    layers = QgsProject.instance().mapLayers().values()
    [changed] = [layer for layer in layers if layer.source().endswith("=changed_units")]
    seen["changed"] = sorted(unit["unit_id"] for unit in changed.getFeatures())
    seen["legend"] = [rule.label() for rule in changed.renderer().rootRule().children()]
    totals = panel.result.totals
    seen["totals"] = {
        totals.item(n, 0).text(): [totals.item(n, side).text() for side in (1, 2)]
        for n in range(totals.rowCount())
    }
    picture(panel, panel.result, "9_changes")


def edit_a_commented_file(panel):
    answer_dialogs("sample_data/commented.toml")
    panel.open_button.click()
    finish(panel)
    seen["kept"] = panel.kept.text()
    type_in(panel.limits.numbers["min_treatment_unit_ha"], "9")
    panel.save_button.click()
    wait(lambda: not panel.job.is_busy)
    seen["refusal"] = panel.job.problem.text()
    panel.limits.numbers["min_treatment_unit_ha"].setValue(-1)
    type_in(panel.limits.numbers["max_opening_ha"], "4")
    panel.save_button.click()
    finish(panel)
    for name in ("forest", "goals", "zones"):
        picture(panel, getattr(panel, name), f"a_{name}")


def save_elsewhere(panel):
    type_in(panel.zones.body.findChild(type(panel.limits.flow)), "30")
    answer_dialogs("metsä 2.toml")
    panel.save_as_button.click()
    finish(panel)


def choose_rasters(panel):
    """While the plan file still names the layer and the system of other data."""
    answer_dialogs("rasters.toml")
    panel.open_button.click()
    finish(panel)
    QFileDialog.getExistingDirectory = lambda *_: str(HERE / "cells")
    panel.forest.rasters_button.click()
    finish(panel)
    seen["rasters"] = panel.forest.columns.found.text()
    panel.save_button.click()
    finish(panel)


def session():
    try:
        panel = installed_panel()
        for step in (first_plan, replan, edit_a_commented_file, save_elsewhere, choose_rasters):
            step(panel)
    except Exception:
        seen["error"] = traceback.format_exc()
        window.grab().save(str(HERE / "error.png"))
    (HERE / "seen.json").write_text(json.dumps(seen))
    QgsApplication.taskManager().cancelAll()
    os._exit(0)  # or QGIS would ask whether to save the project


QTimer.singleShot(0, session)
