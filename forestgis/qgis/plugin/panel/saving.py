"""The steps that bring the plan file up to date with the panel."""

from __future__ import annotations

import json
import re
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory

from qgis.core import QgsProject

from ..layers import layer_file
from .draft import Draft, Values, put
from .forest_page import ForestPage
from .goals_page import GoalsPage
from .job import Problem, Steps
from .zones_page import ZonesPage


def saved(draft: Draft, forest: ForestPage, goals: GoalsPage, zones: ZonesPage) -> Steps:
    assert draft.path is not None
    _refuse_outside_changes(draft)
    if forest.layer_id or forest.folder:
        source = draft.values.setdefault("input", {})
        source.pop("rasters", None)
        if forest.folder:
            source["path"] = draft.spelling_of(forest.folder)
            source.pop("layer", None)
        else:
            _point(draft, source, forest.layer_id, "stands")
    for zone in draft.tables("zone"):
        if zone["name"] in zones.layer_ids:
            _point(draft, zone, zones.layer_ids[zone["name"]], f"zone {zone['name']}")
    with TemporaryDirectory() as folder:
        yield from _written(draft, Path(folder))
        if goals.needs_defaults():
            defaults = str(Path(folder, "defaults.toml"))
            title = "Working out the default goals"
            warnings = yield title, ["init", str(draft.path), f"--output={defaults}"]
            found = yield title, ["settings", defaults, "--json"]
            if not found.get("goal"):  # init writes a file even of data that cannot be planned
                raise Problem(warnings[-1].removeprefix("Warning: "))
            goals.adopt(found)
            yield from _written(draft, Path(folder))


def moved(draft: Draft, path: Path) -> Steps:
    """The draft goes on in a copy of its file, with the comments. The file itself is left."""
    if draft.path is None:
        draft.path = path
        return
    _refuse_outside_changes(draft)
    arguments = ["settings", str(draft.path), f"--output={path}", "--json"]
    draft.move_to(path, (yield "Copying the plan file", arguments) or {})


def _refuse_outside_changes(draft: Draft) -> None:
    if draft.path and draft.was_changed_elsewhere():
        raise Problem(
            f"{draft.path.name} has been changed outside this panel. Open it again, so that "
            "those changes are not lost."
        )


def _written(draft: Draft, folder: Path) -> Steps:
    if edits := draft.edits():
        file = folder / "edits.json"
        file.write_text(json.dumps(edits), "utf-8")
        try:
            yield "Saving the plan file", ["settings", str(draft.path), f"--edit={file}"]
            draft.mark_saved()
        finally:
            if draft.was_changed_elsewhere():  # a cancel came just after the writing
                draft.mark_saved()


def _point(draft: Draft, table: Values, layer_id: str, what: str) -> None:
    """A layer that differs from its file is copied, so that the plan file works without QGIS."""
    assert draft.path is not None
    layer = QgsProject.instance().mapLayer(layer_id)
    if layer is None:
        raise Problem(f"The layer for the {what} has left the project. Choose another.")
    stem = re.sub(r"\W+", "_", what)[:40] + f"_{zlib.crc32(what.encode()):08x}" * (what != "stands")
    copy = draft.path.with_name(f"{draft.path.stem}_layers") / f"{stem}.gpkg"
    file = layer_file(layer, copy, plan_file=draft.path)
    table["path"] = draft.spelling_of(file.path)
    put(table, "layer", file.layer)
    put(table, "crs", file.crs or None if layer.crs() != layer.dataProvider().crs() else None)
