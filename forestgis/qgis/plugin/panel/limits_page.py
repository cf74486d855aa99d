"""The limits on harvest flow, openings and the size of cuttings, and thinning when due."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtWidgets import QCheckBox

from .draft import Draft, Values, put
from .widgets import Choice, Number, Page, form, label
from .wording import LABELS

_FLOW_KEYS = ("even_flow", "non_declining")


class LimitsPage(Page):
    def __init__(self) -> None:
        super().__init__()
        self.flow = Number("%", 0, 100, 0, "No limit")
        self.flow.setPrefix("± ")
        self.flow.valueChanged.connect(self._set_flow)
        self.flow_from = Choice(
            [("The period before", None), ("The first period", "first")],
            partial(self._constrain, "flow_from"),
        )
        self.rising = QCheckBox(LABELS["non_declining"])
        self.rising.clicked.connect(lambda on: self._constrain("non_declining", on or None))
        self.numbers = {
            "max_opening_ha": Number("ha", 0.01, 1e5, 2, "No limit"),
            "green_up_years": Number("years", 0, 200, 0, "Only in its period"),
            "opening_distance": Number("m", 0, 1000, 0, "Default"),
            "min_treatment_unit_ha": Number("ha", 0, 1e5, 2, "Default"),
            "min_width": Number("m", 0, 500, 0, "Default"),
        }
        for key, number in self.numbers.items():
            number.valueChanged.connect(lambda _, k=key, n=number: self._rule(k, n.amount()))
        self.oversize = Choice(
            [("Is never felled", None), ("May be felled by itself", "alone")],
            partial(self._rule, "oversize"),
        )
        self.thinning = Choice(
            [("Only with the default goals", None), ("Yes", True), ("No", False)],
            partial(self._rule, "thin_when_due"),
        )
        self.time_limit = Number("s", 1, 1e6, 0, "Default")
        self.time_limit.valueChanged.connect(
            lambda _: self.draft.set(("solver", "time_limit"), self.time_limit.amount())
        )
        fields = self.numbers | {
            "even_flow": self.flow,
            "flow_from": self.flow_from,
            "oversize": self.oversize,
            "thin_when_due": self.thinning,
            "time_limit": self.time_limit,
        }

        def rows(*keys: str) -> Any:
            return form(*((LABELS[key], fields[key]) for key in keys))

        self.hold(
            label("Every plan keeps these limits, whatever they cost."),
            label("Flow of timber", bold=True),
            rows("even_flow", "flow_from"),
            self.rising,
            label("Openings", bold=True),
            label("An opening is a final felling, or several that lie side by side."),
            rows("max_opening_ha", "oversize", "green_up_years", "opening_distance"),
            label("Size of cuttings", bold=True),
            rows("min_treatment_unit_ha", "min_width"),
            label(
                "On stands, Default means no limit. On cells with the default goals, forestgis "
                "assumes workable sizes, and names them in the messages."
            ),
            label("Thinning", bold=True),
            rows("thin_when_due"),
            label("Search", bold=True),
            label("More time may give a better plan, or a smaller gap."),
            rows("time_limit"),
        )

    def shown(self) -> list[tuple[str, ...]]:
        rules = [("rules", key) for key in (*self.numbers, "oversize", "thin_when_due")]
        return [*rules, ("solver", "time_limit")]

    def load(self, draft: Draft) -> None:
        self.draft = draft
        self.constraint: Values | None = next(filter(_is_flow, draft.tables("constraint")), None)
        flow = self.constraint or {}
        self.flow.show_amount(100 * flow["even_flow"] if "even_flow" in flow else None)
        self.flow_from.show_value("first" if flow.get("flow_from") == "first" else None)
        self.flow_from.setEnabled("even_flow" in flow)
        self.rising.setChecked(bool(flow.get("non_declining")))
        for key, number in self.numbers.items():
            number.show_amount(draft.get("rules", key))
        self.oversize.show_value("alone" if draft.get("rules", "oversize") == "alone" else None)
        self.thinning.show_value(draft.get("rules", "thin_when_due"))
        self.time_limit.show_amount(draft.get("solver", "time_limit"))

    def unshown(self) -> list[str]:
        return [
            f"a limit on {table['variable']}"
            for table in self.draft.tables("constraint")
            if table is not self.constraint or {"min", "max"} & set(table)
        ]

    def _rule(self, key: str, value: Any) -> None:
        self.draft.set(("rules", key), value)

    def _set_flow(self, _value: float) -> None:
        amount = self.flow.amount()
        if amount is None:
            self._constrain("flow_from", None)
            self.flow_from.show_value(None)
        self._constrain("even_flow", None if amount is None else amount / 100)
        self.flow_from.setEnabled(amount is not None)

    def _constrain(self, key: str, value: Any) -> None:
        table = self.constraint = self.constraint or {"variable": "harvest"}
        put(table, key, value)
        if not (table.get("non_declining") or {"even_flow", "min", "max"} & set(table)):
            self.draft.remove("constraint", table)
        elif not any(table is other for other in self.draft.tables("constraint")):
            self.draft.append("constraint", table)


def _is_flow(table: Values) -> bool:
    is_whole_harvest = table["variable"] == "harvest" and "zone" not in table
    return is_whole_harvest and any(key in table for key in _FLOW_KEYS)
