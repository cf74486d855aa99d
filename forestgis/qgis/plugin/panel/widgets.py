"""Small parts that the pages share. Text from users and files is never read as HTML."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QPushButton,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)


def label(text: str = "", bold: bool = False) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    made.setWordWrap(True)
    made.setText(text)
    font = made.font()
    font.setBold(bold)
    made.setFont(font)
    return made


def coloured_label(background: str, colour: str) -> QLabel:
    made = label()
    made.setStyleSheet(f"background: {background}; color: {colour}; padding: 6px")
    return made


def warning_label() -> QLabel:
    return coloured_label("#fff3d1", "#4d3800")


def tell(shown: QLabel, text: str) -> None:
    """A label with nothing to say takes no room."""
    shown.setText(text)
    shown.setVisible(bool(text))


def button(text: str, action: Callable[[], Any]) -> QPushButton:
    made = QPushButton(text)
    made.clicked.connect(lambda _checked=False: action())
    return made


def row(*parts: QWidget) -> QWidget:
    return _filled(QHBoxLayout(), parts)


def column(*parts: QWidget) -> QWidget:
    return _filled(QVBoxLayout(), parts)


def _filled(layout: Any, parts: Sequence[QWidget]) -> QWidget:
    made = QWidget()
    made.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        layout.addWidget(part)
    return made


def form(*rows: tuple[str, QWidget]) -> QWidget:
    made = _filled(QFormLayout(), ())
    made.layout().setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for text, field in rows:
        name = label(text)
        name.setWordWrap(False)
        made.layout().addRow(name, field)
    return made


def refill(holder: QWidget, *parts: QWidget) -> None:
    while holder.layout().count():
        old = holder.layout().takeAt(0).widget()
        old.hide()
        old.deleteLater()
    for part in parts:
        holder.layout().addWidget(part)


class Page(QScrollArea):
    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def hold(self, *parts: QWidget) -> None:
        body = column(*parts)
        body.layout().setContentsMargins(8, 8, 8, 8)
        body.layout().addStretch()
        self.setWidget(body)


class Steady:
    """The wheel scrolls the page, and does not change a setting that passes under the pointer."""

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


class Number(Steady, QDoubleSpinBox):
    """With `unset`, a step below the least value shows that word, and stands for no value."""

    def __init__(
        self, suffix: str, least: float, most: float, digits: int, unset: str = ""
    ) -> None:
        super().__init__()
        self.least = least
        self.setDecimals(digits)
        self.setRange(least - bool(unset) * 10**-digits, most)
        self.setSuffix(f" {suffix}".rstrip())
        self.setSpecialValueText(unset)

    def stepBy(self, steps: int) -> None:
        if steps > 0 and self.amount() is None:
            self.setValue(max(self.least, 1))
        else:
            super().stepBy(steps)

    def amount(self) -> float | None:
        value = self.value()
        if value < self.least - 1e-9:
            return None
        return int(value) if value.is_integer() else value

    def show_amount(self, amount: float | None) -> None:
        self.blockSignals(True)
        self.setValue(self.minimum() if amount is None else amount)
        self.blockSignals(False)


class Choice(Steady, QComboBox):
    """Words for values. A value that has no words is shown as it is, and kept."""

    def __init__(self, options: Sequence[tuple[str, Any]], chosen: Callable[[Any], Any]) -> None:
        super().__init__()
        self.values = [value for _, value in options]
        self.addItems([words for words, _ in options])
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(10)
        self.activated.connect(lambda place: chosen(self.values[place]))

    def show_value(self, value: Any) -> None:
        if value not in self.values:
            self.values.append(value)
            self.addItem(", ".join(map(str, value)) if isinstance(value, list) else str(value))
        self.setCurrentIndex(self.values.index(value))


class Table(QTableWidget):
    """Rows to read or to pick one of, as tall as they need. Figures follow the first column."""

    def __init__(self, most_lines: int = 40) -> None:
        super().__init__()
        self.most_lines = most_lines
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)

    def fill(self, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.clear()
        self.setColumnCount(len(headings))
        self.setRowCount(len(rows))
        self.setHorizontalHeaderLabels(list(headings))
        for down, cells in enumerate(rows):
            for across, text in enumerate(cells):
                item = QTableWidgetItem(text)
                if across:
                    item.setTextAlignment(
                        Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                    )
                self.setItem(down, across, item)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self._fit()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        self.resizeRowsToContents()
        needed = self.verticalHeader().length() + self.horizontalHeader().sizeHint().height()
        self.setFixedHeight(
            min(needed + 2 * self.frameWidth(), self.most_lines * self.fontMetrics().height())
        )
