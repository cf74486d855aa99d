"""Sliders that make each kind of goal count for more or less than it did."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QSlider, QWidget

from .draft import Draft, Values
from .widgets import Number, Page, Steady, button, column, form, label, refill, row

KINDS = {
    "Income from timber": ("npv", "net_income"),
    "Harvest in each period": ("harvest",),
    "Timber left standing": ("volume",),
    "Area of old forest": ("old_area",),
    "Old forest in large patches": ("old_border", "old_edge", "old_core_area"),
    "Cuttings side by side": ("cut_border", "cut_edge", "final_felling_edge"),
}
OTHER_NAMES = {"overcrowded": "Few overcrowded stands", "carbon": "Carbon in the trees"}
STEPS = {
    "Does not count": 0,
    "An eighth": 1 / 8,
    "A quarter": 1 / 4,
    "Half": 1 / 2,
    "Unchanged": 1,
    "Twice": 2,
    "4 times": 4,
    "8 times": 8,
    "16 times": 16,
}
MIDDLE = list(STEPS).index("Unchanged")
_WEIGHT_FOR_ZERO = 0.1  # a goal that the file leaves at 0 needs something to multiply


def kind_of(goal: Values) -> str:
    variable = goal["variable"]
    is_reversed = goal.get("direction") == ("max" if variable.endswith("_edge") else "min")
    plain = variable.replace("_", " ")
    name = next((name for name, variables in KINDS.items() if variable in variables), None)
    if variable == "overcrowded" or not is_reversed:
        name = name or OTHER_NAMES.get(variable, plain.capitalize())
    else:
        name = f"{'More' if goal['direction'] == 'max' else 'Less'} {plain}"
    return f"{name}, in zone {goal['zone']}" if goal.get("zone") else name


class Slider(Steady, QSlider):
    def __init__(self, position: int) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setRange(0, len(STEPS) - 1)
        self.setPageStep(1)
        self.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.setValue(position)
        self.words = label()
        self.words.setFixedWidth(self.fontMetrics().horizontalAdvance("Does not count (100 %) "))


class GoalsPage(Page):
    def __init__(self, save: Callable[[], None]) -> None:
        super().__init__()
        self.save, self.amounts_button = save, button("Show the amounts", self._ask_for_amounts)
        self.intro, self.body = label(), column()
        self.reset = button("Back to the default goals", self._forget_goals)
        self.hold(self.intro, self.body, row(self.amounts_button, self.reset))

    def load(self, draft: Draft, positions: dict[str, int] | None = None) -> None:
        self.draft, self.sliders, self.wants_amounts = draft, {}, False
        self.goals: dict[str, list[tuple[Values, float]]] = {}
        order = {name: place for place, name in enumerate(KINDS)}
        for goal in sorted(draft.tables("goal"), key=lambda g: order.get(kind_of(g), len(order))):
            self.goals.setdefault(kind_of(goal), []).append((goal, goal.get("weight", 1)))
        parts = []
        for name in self.goals or KINDS:
            is_off = bool(self.goals) and not any(weight for _, weight in self.goals[name])
            if is_off:
                self.goals[name] = [(goal, _WEIGHT_FOR_ZERO) for goal, _ in self.goals[name]]
            slider = self.sliders[name] = Slider(0 if is_off else MIDDLE)
            slider.valueChanged.connect(partial(self._weigh, name))
            parts += [label(name, bold=True), row(slider, slider.words), *self._amounts(name)]
        refill(self.body, *parts)
        for name in self.sliders.keys() & (positions or {}):
            self.sliders[name].setValue((positions or {})[name])
        self.intro.setText(
            "Move a slider to the right to make that goal count for more. "
            + (
                "Its share of all the goals is in brackets. Amounts stay as they are if you "
                "choose another forest or other periods; go back to the default goals then."
                if self.goals
                else "Left alone, the sliders give the default plan: a good income, a steady "
                "harvest, and about as much timber at the end as today."
            )
        )
        self._describe()

    def needs_defaults(self) -> bool:
        """The default goals hold amounts that only forestgis can work out from the stands."""
        is_moved = any(slider.value() != MIDDLE for slider in self.sliders.values())
        return not self.goals and (is_moved or self.wants_amounts)

    def _ask_for_amounts(self) -> None:
        self.wants_amounts = True
        self.save()

    def adopt(self, defaults: Values) -> None:
        """Takes in the default goals, and the rules that are assumed only along with them."""
        for goal in defaults.get("goal", []):
            self.draft.append("goal", goal)
        for key, value in defaults.get("rules", {}).items():
            if self.draft.get("rules", key) is None:
                self.draft.set(("rules", key), value)
        self.load(self.draft, {name: slider.value() for name, slider in self.sliders.items()})

    def _amounts(self, name: str) -> list[QWidget]:
        rows = []
        for goal, _ in self.goals.get(name, []):
            points, period = goal.get("utility", []), goal.get("period")
            is_floor = len(points) == 2 and points[0] == [0, 0] and points[1][1] > 0
            unit = {"harvest": "m³", "volume": "m³", "old_area": "ha"}.get(goal["variable"])
            if unit and ("target" in goal or is_floor):
                number = Number(unit, int(is_floor), 1e12, 0)
                number.setGroupSeparatorShown(True)
                number.show_amount(points[1][0] if is_floor else goal["target"])
                number.valueChanged.connect(partial(self._aim, goal, number))
                whens = {
                    "last": "at the end",
                    "each": "for each period",
                    "all": "in all",
                    None: "in all",
                }
                when = whens.get(period, f"in period {period}")
                rows.append((f"{'Enough' if is_floor else 'Target'} {when}", number))
        return [form(*rows)] if rows else []

    def _aim(self, goal: Values, number: Number, _value: float) -> None:
        if "target" in goal:
            goal["target"] = number.amount()
        else:
            goal["utility"][1][0] = number.amount()

    def _weigh(self, name: str, position: int) -> None:
        factor = list(STEPS.values())[position]
        for goal, weight in self.goals.get(name, []):
            goal["weight"] = weight * factor
        self._describe()

    def _describe(self) -> None:
        total = sum(goal.get("weight", 1) for goal in self.draft.tables("goal"))
        for name, slider in self.sliders.items():
            own = sum(goal.get("weight", 1) for goal, _ in self.goals.get(name, []))
            share = f" ({100 * own / total:.0f} %)" if total else ""
            slider.words.setText(list(STEPS)[slider.value()] + share)
        self.amounts_button.setVisible(not self.goals)
        self.reset.setEnabled(bool(self.goals) or self.needs_defaults())

    def _forget_goals(self) -> None:
        for goal in self.draft.tables("goal"):
            self.draft.remove("goal", goal)
        self.load(self.draft)
