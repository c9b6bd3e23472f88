"""A small widget for each kind of Processing parameter."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProcessing, QgsProject, QgsVectorLayer
from qgis.gui import (
    QgsCheckableComboBox,
    QgsDoubleSpinBox,
    QgsFieldComboBox,
    QgsFileWidget,
    QgsMapLayerComboBox,
)
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSizePolicy

from ..qgis_versions import tr
from .questions import is_optional

# The providers of rasters that are pictures, and hold no counts.
BASE_MAPS = ("wms", "arcgismapserver")


class Field:
    """A value of None means unset."""

    widget: Any
    #: The widget's signal for a new value.
    changed: Any

    def value(self) -> Any:
        raise NotImplementedError

    def set(self, value: Any) -> None:
        raise NotImplementedError

    def use(self, layer: QgsVectorLayer | None) -> None:
        """The layer that the parameter depends on has changed."""


class LayerField(Field):
    """The value is the layer's id."""

    def __init__(self, definition: Any) -> None:
        types, filters = QgsProcessing.SourceType, QgsMapLayerProxyModel.Filter
        wanted = [
            choice
            for kind, choice in (
                (types.TypeVectorPoint, filters.PointLayer),
                (types.TypeVectorLine, filters.LineLayer),
                (types.TypeVectorPolygon, filters.PolygonLayer),
            )
            if kind in definition.dataTypes()
        ] or [filters.VectorLayer]
        self.widget = QgsMapLayerComboBox()
        self.widget.setFilters(wanted[0] | wanted[-1])
        if definition.name() == "INPUT":
            shapes = filters.PointLayer | filters.PolygonLayer
            self.widget.setFilters(shapes | filters.NoGeometry | filters.RasterLayer)
            self.widget.setExcludedProviders(list(BASE_MAPS))
        self.widget.setAllowEmptyLayer(definition.name() != "INPUT")
        self.changed = self.widget.layerChanged
        #: The layer was chosen, and not merely offered.
        self.settled = False
        self.widget.activated.connect(lambda _row: setattr(self, "settled", True))

    def value(self) -> str | None:
        layer = self.widget.currentLayer()
        return None if layer is None else str(layer.id())

    def offer(self, layer: Any) -> None:
        """Show this layer if the list has it, unless one has been settled on."""
        listed = any(self.widget.layer(row) is layer for row in range(self.widget.count()))
        if listed and not self.settled:
            self.widget.setLayer(layer)

    def set(self, value: Any) -> None:
        layer = QgsProject.instance().mapLayer(value or "")
        self.settled = layer is not None
        if layer is not None or self.widget.allowEmptyLayer():
            self.widget.setLayer(layer)


class ColumnField(Field):
    def __init__(self, _definition: Any) -> None:
        self.widget = QgsFieldComboBox()
        self.widget.setAllowEmptyFieldName(True)
        self.changed = self.widget.fieldChanged

    def value(self) -> str | None:
        return self.widget.currentField() or None

    def set(self, value: Any) -> None:
        self.widget.setField(value or "")

    def use(self, layer: QgsVectorLayer | None) -> None:
        chosen = self.value()
        self.widget.setLayer(layer)
        self.set(chosen)


class ColumnsField(Field):
    def __init__(self, _definition: Any) -> None:
        self.widget = QgsCheckableComboBox()
        self.changed = self.widget.checkedItemsChanged

    def value(self) -> list[str] | None:
        return list(self.widget.checkedItems()) or None

    def set(self, value: Any) -> None:
        self.widget.deselectAllOptions()
        self.widget.setCheckedItems(value or [])

    def use(self, layer: QgsVectorLayer | None) -> None:
        chosen = self.value()
        self.widget.clear()
        self.widget.addItems([] if layer is None else layer.fields().names())
        self.set(chosen)


class _NumberBox(QgsDoubleSpinBox):
    def textFromValue(self, value: float) -> str:
        """Without idle zeros."""
        text = str(super().textFromValue(value))
        return text.rstrip("0").rstrip(self.locale().decimalPoint()) if self.decimals() else text


class NumberField(Field):
    """If the number is optional, the step below its least value stands for unset."""

    def __init__(self, definition: Any) -> None:
        self._whole = definition.dataType() == definition.Type.Integer
        self._least, optional = definition.minimum(), is_optional(definition)
        self.widget = _NumberBox()
        self.widget.setDecimals(0 if self._whole else 9)
        most = min(definition.maximum(), 2**31 - 1 if self._whole else 1e15)
        self.widget.setRange(self._least - optional, most)
        self.widget.setShowClearButton(optional)
        if optional:
            self.widget.setClearValue(self._least - 1, tr("not set"))
        self.changed = self.widget.valueChanged

    def value(self) -> float | None:
        value = float(self.widget.value())
        return None if value < self._least else int(value) if self._whole else value

    def set(self, value: Any) -> None:
        # A data-defined value, which only the dialog can set, shows as the least one.
        is_number = value is not None and not isinstance(value, dict)
        self.widget.setValue(float(value) if is_number else self.widget.minimum())


class ChoiceField(Field):
    def __init__(self, definition: Any) -> None:
        self.widget = QComboBox()
        self.widget.addItems(definition.options())
        self.changed = self.widget.currentIndexChanged

    def value(self) -> int:
        return max(0, int(self.widget.currentIndex()))

    def set(self, value: Any) -> None:
        self.widget.setCurrentIndex(int(value or 0) % self.widget.count())


class FlagField(Field):
    def __init__(self, _definition: Any) -> None:
        self.widget = QCheckBox()
        self.changed = self.widget.toggled

    def value(self) -> bool:
        return bool(self.widget.isChecked())

    def set(self, value: Any) -> None:
        self.widget.setChecked(bool(value))


class TextField(Field):
    def __init__(self, _definition: Any) -> None:
        self.widget = QLineEdit()
        self.changed = self.widget.textChanged

    def value(self) -> str | None:
        return self.widget.text() or None

    def set(self, value: Any) -> None:
        self.widget.setText(value or "")


class FileField(Field):
    def __init__(self, definition: Any) -> None:
        self.widget = QgsFileWidget()
        self.widget.setFilter(definition.fileFilter())
        self.changed = self.widget.fileChanged

    def value(self) -> str | None:
        return self.widget.filePath() or None

    def set(self, value: Any) -> None:
        self.widget.setFilePath(value or "")


_FIELDS: dict[str, Any] = {
    "source": LayerField,
    "field": ColumnField,
    "number": NumberField,
    "distance": NumberField,
    "enum": ChoiceField,
    "boolean": FlagField,
    "string": TextField,
    "file": FileField,
}


def field_for(definition: Any) -> Field:
    several = definition.type() == "field" and definition.allowMultiple()
    field: Field = (ColumnsField if several else _FIELDS[definition.type()])(definition)
    # A long layer name must not widen the dock.
    field.widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    field.widget.setMinimumWidth(120)
    return field
