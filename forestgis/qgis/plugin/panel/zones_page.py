"""Zones: where cutting is barred or limited, drawn by the project's layers."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtWidgets import QWidget

from .draft import Draft, Values, put
from .layer_box import LayerBox
from .widgets import Choice, Number, Page, button, column, form, label, refill, row

ALLOWED = [
    ("No cutting", []),
    ("Thinning only", ["thinning"]),
    ("Selection cutting only", ["selection"]),
    ("Thinning or selection cutting", ["thinning", "selection"]),
    ("Any cutting", None),
]
_SHOWN = {"name", "path", "layer", "crs", "column", "values", "buffer", "allow"}


class ZonesPage(Page):
    def __init__(self) -> None:
        super().__init__()
        self.box, self.body = LayerBox("Choose a layer", polygons_only=False), column()
        self.add = button("Add as a zone", self._add)
        self.box.currentIndexChanged.connect(lambda place: self.add.setEnabled(place > 0))
        self.add.setEnabled(False)
        adding = row(self.box, self.add)
        adding.layout().setStretch(0, 1)
        self.hold(
            label(
                "A zone limits cutting in and around the shapes of a layer, such as lakes or "
                "reserves. A stand that touches the zone is limited as a whole. Lines and points "
                "need a buffer."
            ),
            adding,
            self.body,
        )

    def load(self, draft: Draft) -> None:
        self.draft = draft
        self.layer_ids: dict[str, str] = {}  # by zone name, of those that were added here
        self._list()

    def unshown(self) -> list[str]:
        return [
            f"zone {zone['name']} ({', '.join(keys)})"
            for zone in self.draft.tables("zone")
            if (keys := [key for key in zone if key not in _SHOWN])
        ]

    def _list(self) -> None:
        refill(self.body, *map(self._editor, self.draft.tables("zone")))

    def _editor(self, zone: Values) -> QWidget:
        buffer = Number("m", 0, 1e5, 1)
        buffer.show_amount(zone.get("buffer", 0))
        buffer.valueChanged.connect(lambda _: put(zone, "buffer", buffer.amount()))
        allowed = Choice(ALLOWED, partial(put, zone, "allow"))
        allowed.show_value(zone.get("allow"))
        heading = row(label(zone["name"], True), button("Remove", partial(self._remove, zone)))
        heading.layout().setStretch(0, 1)
        origin = [f"{key} {zone[key]}" for key in ("layer", "column", "values") if key in zone]
        if "path" in zone:
            origin.insert(0, zone["path"].replace("\\", "/").rsplit("/", 1)[-1])
        return column(
            heading,
            label(f"From {', '.join(origin) or 'the layer of that name'}"),
            form(("Buffer", buffer), ("Allowed", allowed)),
        )

    def _add(self) -> None:
        layer = self.box.currentLayer()
        taken = {zone["name"].lower() for zone in self.draft.tables("zone")}
        name = stem = layer.name().strip() or "zone"
        number = 1
        while name.lower() in taken:
            number += 1
            name = f"{stem} {number}"
        self.draft.append("zone", {"name": name, "allow": []})
        self.layer_ids[name] = layer.id()
        self.box.setCurrentIndex(0)
        self._list()

    def _remove(self, zone: Values) -> None:
        self.draft.remove("zone", zone)
        self.layer_ids.pop(zone["name"], None)
        self._list()
