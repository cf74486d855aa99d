"""The window in which the user names an installed forestgis, or has one installed."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt

from .environment import carried_source, find_python, make_environment
from .finding import command_of, find_command, own_environment, remember, works
from .running import Job, Outcome


def ensure_command(parent: Any = None) -> bool:
    """True if forestgis can be run, if need be after the user has set it up."""
    if find_command() is not None:
        return True
    SetupDialog(parent).exec()
    return find_command() is not None


class Installing(Job):
    def __init__(self, python: str, source: str) -> None:
        super().__init__("Installing forestgis")
        self.python, self.source, self.folder = python, source, own_environment()

    def work(self) -> Outcome:
        return make_environment(self.python, self.source, self.folder, self)


class SetupDialog(QtWidgets.QDialog):
    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Set up forestgis")
        self.resize(720, 640)  # Qt leaves too little room for wrapped text
        self.job: Installing | None = None
        self.status = _label("")
        self.program, self.python, self.source = (QgsFileWidget() for _ in range(3))
        self.python.setFilePath(find_python() or "")
        self.python.lineEdit().setPlaceholderText("None was found; install one from python.org")
        self.source.setFilePath(carried_source())
        self.use = QtWidgets.QPushButton("Use this one")
        self.install = QtWidgets.QPushButton("Install")
        self.bar, self.log = QtWidgets.QProgressBar(), QtWidgets.QPlainTextEdit()
        self.bar.setRange(0, 0)
        self.log.setReadOnly(True)
        self.buttons = QtWidgets.QDialogButtonBox(QtWidgets.QDialogButtonBox.StandardButton.Close)
        self._lay_out()
        self.use.clicked.connect(lambda: self.use_program())
        self.install.clicked.connect(lambda: self.start_installing())
        self.buttons.rejected.connect(self.reject)
        self._show_state()

    def _lay_out(self) -> None:
        new = QtWidgets.QGroupBox("Install forestgis for this plugin")
        form = QtWidgets.QFormLayout(new)
        form.addRow(
            _label(
                f"It goes in {own_environment()}, and nothing is added to QGIS's own Python. "
                "The libraries that it needs are fetched from the internet."
            )
        )
        form.addRow("Python 3.11 or later", self.python)
        form.addRow("Wheel, folder or git address", self.source)
        form.addRow("", self.install)
        old = QtWidgets.QGroupBox("Or use one that is installed")
        form = QtWidgets.QFormLayout(old)
        form.addRow("The program, or its Python", self.program)
        form.addRow("", self.use)
        column = QtWidgets.QVBoxLayout(self)
        for widget in (self.status, new, old, self.bar, self.log, self.buttons):
            column.addWidget(widget)

    def use_program(self) -> None:
        program = self.program.filePath().strip().strip('"')
        if program and works(command_of(program)):
            remember(program)
            self._show_state()
        else:
            self._show_state(
                f"'{program}' does not run forestgis, or runs one that is too old. Choose the "
                "forestgis program, or the Python that it was installed in."
            )

    def start_installing(self) -> None:
        # The text as typed, since the widget would take a git address for a path.
        self.job = Installing(self.python.filePath(), self.source.lineEdit().text())
        self.job.said.connect(self.log.appendPlainText)
        self.job.warned.connect(self.log.appendPlainText)
        self.job.succeeded.connect(self._installed)
        self.job.failed.connect(self._ended)
        self.job.cancelled.connect(lambda: self._ended("Cancelled. Nothing was changed."))
        self._show_state("Installing. This takes a few minutes.")
        self.job.start()

    def reject(self) -> None:
        if self.job is None:
            super().reject()
        else:
            self.job.cancel()

    def _installed(self, _: Outcome) -> None:
        remember(own_environment())
        self._ended("")

    def _ended(self, message: str) -> None:
        self.job = None
        self._show_state(message)

    def _show_state(self, message: str = "") -> None:
        if not message and (command := find_command()):
            message = f"forestgis is ready. The plugin runs {command[0]}."
        self.status.setText(message or "The plugin needs the forestgis program, and found none.")
        is_busy = self.job is not None
        self.bar.setVisible(is_busy)
        self.use.setEnabled(not is_busy)
        self.install.setEnabled(not is_busy)
        self.buttons.buttons()[0].setText("Cancel" if is_busy else "Close")


def _label(text: str) -> Any:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label
