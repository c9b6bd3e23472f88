"""The panel's inputs, as parameters of `pack:placeservers`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsVectorLayer
from qgis.gui import QgsDoubleSpinBox, QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QHBoxLayout, QLabel, QSpinBox, QWidget

from ...core.checks.size import MOST_SERVERS
from ..qgis_versions import tr


class OptionalNumber(QgsDoubleSpinBox):
    """A number of 0 or more. Its lowest step stands for "not set"."""

    def __init__(self, unset: str, suffix: str = "") -> None:
        super().__init__()
        self.setDecimals(9)
        self.setRange(-1, 1e15)
        self.setSuffix(suffix)
        self.setClearValue(-1, unset)
        self.setValue(-1)
        self.setMinimumWidth(80)

    def textFromValue(self, value: float) -> str:
        """Without the idle zeros of nine decimals."""
        return str(
            super().textFromValue(value).rstrip("0").rstrip(str(self.locale().decimalPoint()))
        )

    def number(self) -> float | None:
        return float(self.value()) if self.value() >= 0 else None


class Form(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.layers = QgsMapLayerComboBox()
        kinds = QgsMapLayerProxyModel.Filter
        self.layers.setFilters(kinds.PointLayer | kinds.PolygonLayer)
        self.fields = {
            f"{name}_FIELD": QgsFieldComboBox()
            for name in ("ID", "WORKLOAD", "PRIORITY", "CRITICAL")
        }
        self.count = QSpinBox()
        self.count.setRange(1, MOST_SERVERS)
        self.numbers = {
            "BALANCE": OptionalNumber(tr("none"), " %"),
            "MIN_LOAD": OptionalNumber(tr("no lower")),
            "MAX_LOAD": OptionalNumber(tr("no upper")),
        }
        self.choices = {"MEMBERSHIP": QComboBox(), "EFFORT": QComboBox()}
        self.choices["MEMBERSHIP"].addItems([tr("Hard"), tr("Fractional")])
        self.choices["EFFORT"].addItems([tr("Quick"), tr("Normal"), tr("Thorough")])
        self.outlook = QLabel()
        self.outlook.setTextFormat(Qt.TextFormat.PlainText)
        self.outlook.setWordWrap(True)
        self._lay_out()
        for box in self.fields.values():
            box.setAllowEmptyFieldName(True)
            box.fieldChanged.connect(self.changed)
        for spin in (self.count, *self.numbers.values()):
            spin.valueChanged.connect(self.changed)
        for choice in self.choices.values():
            choice.currentIndexChanged.connect(self.changed)
        self.layers.layerChanged.connect(self._use_layer)
        self.restore({})

    def layer(self) -> QgsVectorLayer | None:
        return self.layers.currentLayer()

    def parameters(self) -> dict[str, Any]:
        """Those that are set. `INPUT` is the layer's id."""
        layer = self.layer()
        values = {
            "INPUT": None if layer is None else layer.id(),
            **{name: box.currentField() or None for name, box in self.fields.items()},
            "SERVER_COUNT": self.count.value(),
            **{name: spin.number() for name, spin in self.numbers.items()},
            **{name: choice.currentIndex() for name, choice in self.choices.items()},
        }
        return {name: value for name, value in values.items() if value is not None}

    def restore(self, parameters: dict[str, Any]) -> None:
        """The reverse of `parameters`. A layer or field that is gone is left unset."""
        layer = QgsProject.instance().mapLayer(parameters.get("INPUT", ""))
        if layer is not None:
            self.layers.setLayer(layer)
        self._use_layer()
        for name, box in self.fields.items():
            box.setField(parameters.get(name, ""))
        self.count.setValue(int(parameters.get("SERVER_COUNT", 10)))
        for name, spin in self.numbers.items():
            spin.setValue(parameters.get(name, -1))
        for name, choice in self.choices.items():
            choice.setCurrentIndex(parameters.get(name, 0))

    def _use_layer(self) -> None:
        for box in self.fields.values():
            field = box.currentField()
            box.setLayer(self.layer())
            box.setField(field)
        self.changed.emit()

    def _lay_out(self) -> None:
        def pair(*widgets: QWidget) -> QHBoxLayout:
            row = QHBoxLayout()
            for widget in widgets:
                row.addWidget(widget, 1)
            return row

        fields, layout = self.fields, QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(4)
        layout.addRow(tr("Points"), self.layers)
        layout.addRow(tr("Point id"), fields["ID_FIELD"])
        layout.addRow(tr("Workload"), fields["WORKLOAD_FIELD"])
        layout.addRow(
            tr("Priority, critical"), pair(fields["PRIORITY_FIELD"], fields["CRITICAL_FIELD"])
        )
        layout.addRow(tr("Servers"), self.count)
        layout.addRow(tr("Balance (±)"), self.numbers["BALANCE"])
        layout.addRow(tr("Load limits"), pair(self.numbers["MIN_LOAD"], self.numbers["MAX_LOAD"]))
        layout.addRow(tr("Membership, effort"), pair(*self.choices.values()))
        layout.addRow(self.outlook)
