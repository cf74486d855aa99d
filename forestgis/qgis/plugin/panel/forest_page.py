"""What is planned: the layer, its columns, the periods and the kind of unit."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from ..datasets import parts_of
from ..layers import layer_file
from .draft import Draft
from .job import Job, Steps
from .layer_box import LayerBox
from .widgets import Choice, Number, Page, column, form, label, refill, tell

_USUAL = {
    "age": "Age, years",
    "volume": "Volume, m³/ha",
    "species": "Main species",
    "site": "Site class",
    "restriction": "Cutting restriction",
}
_KINDS = [
    ("As they are in the layer", None),
    ("Square cells", "square"),
    ("Hexagons", "hex"),
    ("H3 cells", "h3"),
    ("Segments (small stands)", "segments"),
]
_HORIZON = {"periods": 3, "period_length": 10}  # forestgis's defaults


class ForestPage(Page):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self.job, self.box = job, LayerBox("Choose a layer", polygons_only=True)
        self.box.activated.connect(self._choose_layer)
        self.found, self.warnings, self.mapping = label(), label(bold=True), column()
        self.horizon = {"periods": Number("", 1, 1000, 0), "period_length": Number("", 1, 100, 1)}
        for key, number in self.horizon.items():
            number.valueChanged.connect(partial(self._set_number, ("horizon", key), number))
        self.kind = Choice(_KINDS, self._set_kind)
        self.cell_area = Number("m²", 1, 1e7, 0, "Default")
        self.cell_area.valueChanged.connect(
            partial(self._set_number, ("units", "cell_area"), self.cell_area)
        )
        self.hold(
            label("Layer of stands", bold=True),
            self.box,
            self.found,
            self.warnings,
            self.mapping,
            label("Periods", bold=True),
            form(
                ("Number of periods", self.horizon["periods"]),
                ("Years in a period", self.horizon["period_length"]),
            ),
            label("Planning units", bold=True),
            label("Each unit is treated as a whole. Cells let a cutting cross the stand borders."),
            form(("Units", self.kind), ("Area of a cell", self.cell_area)),
        )

    def shown(self) -> list[tuple[str, ...]]:
        keys = {
            "input": "path layer columns",
            "units": "kind cell_area",
            "horizon": " ".join(_HORIZON),
        }
        return [(table, key) for table, names in keys.items() for key in names.split()]

    @property
    def layer(self) -> Any:
        """None while the plan file's own data is planned."""
        return QgsProject.instance().mapLayer(self.layer_id)

    def file(self) -> Path | None:
        path = Path(parts_of(self.layer).get("path", "")) if self.layer is not None else None
        return path if path and path.is_file() else None

    def load(self, draft: Draft) -> None:
        self.draft, self.layer_id = draft, ""
        self.box.setAllowEmptyLayer(True, "As in the plan file" if draft.path else "Choose a layer")
        self.box.setCurrentIndex(0)
        self._forget_columns()
        for key, number in self.horizon.items():
            number.show_amount(draft.get("horizon", key) or _HORIZON[key])
        kind, area = draft.get("units", "kind"), draft.get("units", "cell_area")
        self.kind.show_value(None if kind == "stands" else kind or ("square" if area else None))
        self.cell_area.show_amount(area)
        self.cell_area.setEnabled(self.kind.currentIndex() > 0)

    def inspected(self) -> Steps:
        self._forget_columns()
        plan_file = self.draft.path
        if self.layer is not None:
            source, name = (
                layer_file(self.layer, plan_file=plan_file or "").arguments(),
                "The layer",
            )
            source += [f"--settings={plan_file}"] if plan_file else []
        elif plan_file:
            source, name = [str(plan_file)], self.draft.get("input", "path") or "The data"
        else:
            return
        self.facts = yield "Reading the columns", ["inspect", *source, "--json"]
        self.found.setText(
            f"{name} has {self.facts['units']:,} units. Check that the right columns are used. "
            "A plan needs at least an age and a volume."
        )
        tell(self.warnings, "\n".join(self.facts["warnings"]))
        self._list_columns([*_USUAL, *self.facts["recognised"], *self._mapped()])

    def _mapped(self) -> dict[str, str]:
        return self.draft.get("input", "columns") or {}

    def _forget_columns(self) -> None:
        self.columns: dict[str, Choice] = {}
        self.found.setText("Each stand needs an age and a volume.")
        tell(self.warnings, "")
        refill(self.mapping)

    def _list_columns(self, attributes: list[str]) -> None:
        options = [("(none)", ""), *((name, name) for name in self.facts["columns"])]
        self.columns = {name: Choice(options, partial(self._map, name)) for name in attributes}
        used = {**self.facts["recognised"], **self._mapped()}
        for attribute, box in self.columns.items():
            box.show_value(used.get(attribute, ""))
        more = sorted(set(self.facts["attributes"]) - set(attributes))
        adding = Choice(
            [("Choose what it holds", None), *((_words(name), name) for name in more)],
            lambda name: self._list_columns([*attributes, name] if name else attributes),
        )
        rows = [(_words(name), box) for name, box in self.columns.items()]
        refill(self.mapping, form(*rows, ("Another column", adding)))

    def _choose_layer(self, _place: int) -> None:
        layer = self.box.currentLayer()
        self.layer_id = "" if layer is None else layer.id()
        self.job.start(self.inspected())

    def _map(self, attribute: str, name: str) -> None:
        self.draft.set(("input", "columns", attribute), name)
        if self.facts["warnings"]:
            said = ["Before your correction, which is checked when you plan:"]
            tell(self.warnings, "\n".join([*said, *self.facts["warnings"]]))

    def _set_number(self, keys: tuple[str, ...], number: Number, _value: float) -> None:
        self.draft.set(keys, number.amount())

    def _set_kind(self, kind: str | None) -> None:
        self.draft.set(("units", "kind"), kind)
        self.cell_area.setEnabled(kind is not None)
        if kind != "h3":
            self.draft.set(("units", "h3_resolution"), None)
        if kind is None:  # a cell area alone would ask for squares
            self.draft.set(("units", "cell_area"), None)
            self.cell_area.show_amount(None)


def _words(attribute: str) -> str:
    return _USUAL.get(attribute, attribute.replace("_", " ").capitalize())
