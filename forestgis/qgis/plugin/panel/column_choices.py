"""The columns that were recognised, each in a list from which another can be chosen."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from .draft import Draft
from .widgets import Choice, column, form, label, refill, tell, warning_label
from .wording import LABELS, in_panel_words

_USUAL = {
    "age": "Age, years",
    "volume": "Volume, m³/ha",
    "species": "Main species",
    "site": "Site class",
    "restriction": "Cutting restriction",
}
_OTHER_GROWTH = {"schedules", "yield_curves", "fvs", "woodstock"}
_NEEDS = "Each stand should have an age and a volume."


class ColumnChoices(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.found, self.warnings, self.body = label(), warning_label(), column()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (self.found, self.warnings, self.body):
            layout.addWidget(part)

    def clear(self) -> None:
        self.boxes: dict[str, Choice] = {}
        self.found.setText(_NEEDS)
        tell(self.warnings, "")
        refill(self.body)

    def load(self, draft: Draft, name: str, facts: dict[str, Any]) -> None:
        """`facts` is the answer of `forestgis inspect`."""
        self.draft, self.facts = draft, facts
        is_simulated = not _OTHER_GROWTH & draft.values.keys()
        said = f"{name} has {facts['units']:,} units. Check that the right columns are used."
        self.found.setText(f"{said} {_NEEDS}" if is_simulated else said)
        self._warn()
        usual = list(_USUAL) if is_simulated else ["restriction"]
        self._list([*usual, *facts["recognised"], *self._mapped()])

    def _warn(self, *heading: str) -> None:
        warnings = self.facts["warnings"]
        if warnings:
            tell(self.warnings, "\n".join([*heading, *map(in_panel_words, warnings)]))

    def _mapped(self) -> dict[str, str]:
        return self.draft.get("input", "columns") or {}

    def _list(self, attributes: list[str]) -> None:
        options = [("(none)", ""), *((name, name) for name in self.facts["columns"])]
        self.boxes = {
            name: Choice(options, partial(self._set, "columns", name)) for name in attributes
        }
        used = {**self.facts["recognised"], **self._mapped()}
        for attribute, box in self.boxes.items():
            box.show_value(used.get(attribute, ""))
        self.id_box = Choice(options, partial(self._set, "id"))
        key = self.draft.get("input", "id")
        found = self.facts.get("id") or [""]
        self.id_box.show_value(key if key is not None else found[0] if len(found) == 1 else found)
        more = sorted(set(self.facts["attributes"]) - set(attributes))
        adding = Choice(
            [("Choose what it holds", None), *((_words(name), name) for name in more)],
            lambda name: self._list([*attributes, name] if name else attributes),
        )
        rows = [(_words(name), box) for name, box in self.boxes.items()]
        refill(self.body, form((LABELS["id"], self.id_box), *rows, ("Another column", adding)))

    def _set(self, *keys_and_value: Any) -> None:
        self.draft.set(("input", *keys_and_value[:-1]), keys_and_value[-1])
        self._warn("Before your correction, which is checked when you plan:")


def _words(attribute: str) -> str:
    return _USUAL.get(attribute, attribute.replace("_", " ").capitalize())
