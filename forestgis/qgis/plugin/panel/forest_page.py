"""What is planned: the layer, its columns, the periods and the kind of unit."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtWidgets import QFileDialog

from ..datasets import parts_of
from ..layers import layer_file
from ..stands import name_of
from .column_choices import ColumnChoices
from .draft import Draft
from .job import Job, Steps
from .layer_box import LayerBox
from .widgets import Choice, Number, Page, button, form, label, row
from .wording import LABELS

_KINDS = [
    ("As they are in the layer", None),
    ("Square cells", "square"),
    ("Hexagons", "hex"),
    ("H3 cells", "h3"),
    ("Segments (small stands)", "segments"),
]
_HORIZON = {"periods": 3, "period_length": 10}  # forestgis's defaults
_HAVE_OWN_PERIODS = {"schedules", "fvs", "woodstock"}


class ForestPage(Page):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self.job, self.box = job, LayerBox("Choose a layer", polygons_only=True)
        self.box.activated.connect(self._choose_layer)
        self.rasters_button = button("Rasters…", self._choose_folder)
        choosing = row(self.box, self.rasters_button)
        choosing.layout().setStretch(0, 1)
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText("As in the data")
        self.crs.crsChanged.connect(self._set_crs)
        self.crs_row = form(("Coordinate system", self.crs))
        self.columns = ColumnChoices()
        self.horizon = {
            "periods": Number("", 1, 1000, 0, "Default"),
            "period_length": Number("", 1, 100, 1, "Default"),
        }
        for key, number in self.horizon.items():
            number.valueChanged.connect(partial(self._set_number, ("horizon", key), number))
        self.kind = Choice(_KINDS, self._set_kind)
        self.cell_area = Number("m²", 1, 1e7, 0, "Default")
        self.cell_area.valueChanged.connect(
            partial(self._set_number, ("units", "cell_area"), self.cell_area)
        )
        self.hold(
            label("Layer of stands", bold=True),
            choosing,
            self.crs_row,
            self.columns,
            label("Periods", bold=True),
            form(*((LABELS[key], number) for key, number in self.horizon.items())),
            label("Planning units", bold=True),
            label("Each unit is treated as a whole. Cells let a cutting cross the stand borders."),
            form(("Units", self.kind), (LABELS["cell_area"], self.cell_area)),
        )

    def shown(self) -> list[tuple[str, ...]]:
        keys = {
            "input": "path layer crs id columns",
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
        self.draft = draft
        self._take("", None)
        self.columns.clear()
        has_own = bool(_HAVE_OWN_PERIODS & draft.values.keys())
        for key, number in self.horizon.items():
            number.setSpecialValueText("As in the schedules" if has_own else "Default")
            number.show_amount(draft.get("horizon", key) or (None if has_own else _HORIZON[key]))
        kind, area = draft.get("units", "kind"), draft.get("units", "cell_area")
        self.kind.show_value(None if kind == "stands" else kind or ("square" if area else None))
        self.cell_area.show_amount(area)
        self.cell_area.setEnabled(self.kind.currentIndex() > 0)

    def inspected(self) -> Steps:
        self.columns.clear()
        plan_file, crs = self.draft.path, self.draft.get("input", "crs")
        if self.layer is not None:
            source = layer_file(self.layer, plan_file=plan_file or "").arguments()
            name = "The layer"
        elif self.folder:
            source, name = [str(self.folder)], self.folder.name
        elif plan_file:
            source, name = [str(plan_file)], self.draft.get("input", "path") or "The data"
        else:
            return
        source += [f"--crs={crs}"] if crs and self.layer is None else []
        source += [f"--settings={plan_file}"] if plan_file else []
        facts = yield "Reading the columns", ["inspect", *source, "--json"]
        self.columns.load(self.draft, name, facts)

    def _take(self, layer_id: str, folder: Path | None) -> None:
        """With neither, the plan file's own data is planned."""
        self.layer_id, self.folder = layer_id, folder
        own = "As in the plan file" if self.draft.path else "Choose a layer"
        self.box.setAllowEmptyLayer(True, f"The rasters in {folder.name}" if folder else own)
        if not layer_id:
            self.box.setCurrentIndex(0)
        self.crs_row.setVisible(not layer_id and bool(folder or self.draft.path))
        self.crs.blockSignals(True)
        self.crs.setCrs(QgsCoordinateReferenceSystem(str(self.draft.get("input", "crs") or "")))
        self.crs.blockSignals(False)

    def _choose_layer(self, _place: int) -> None:
        layer = self.box.currentLayer()
        self._take(*(("", self.folder) if layer is None else (layer.id(), None)))
        self.job.start(self.inspected())

    def _choose_folder(self) -> None:
        title = "Choose the folder that holds the rasters of age, volume and so on"
        if name := QFileDialog.getExistingDirectory(self, title, QgsProject.instance().homePath()):
            self.draft.set(("input", "crs"), None)  # it was the earlier data's
            self._take("", Path(name))
            self.job.start(self.inspected())

    def _set_crs(self, crs: Any) -> None:
        self.draft.set(("input", "crs"), name_of(crs) or None)
        self.job.start(self.inspected())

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
