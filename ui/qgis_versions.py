"""QGIS and Qt calls that differ between versions, and the plugin's own icon and translations."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsField,
    QgsProcessingAlgRunnerTask,
    QgsTask,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt import QtCore
from qgis.PyQt.QtGui import QIcon

PLUGIN_FOLDER = Path(__file__).resolve().parents[1]

_FIELD_TYPES = {
    int: ("LongLong", "LongLong"),
    float: ("Double", "Double"),
    str: ("String", "QString"),
}


def tr(text: str) -> str:
    return str(QtCore.QCoreApplication.translate("PACK", text))


def plugin_icon(name: str = "pack") -> QIcon:
    """That of the algorithm with this name, or else the plugin's."""
    own = PLUGIN_FOLDER / "icons" / f"{name}.svg"
    return QIcon(str(own if own.exists() else own.with_name("pack.svg")))


def new_field(name: str, kind: type) -> QgsField:
    """A field for `int`, `float` or `str` values. 3.38 changed how the type is given."""
    old, new = _FIELD_TYPES[kind]
    if Qgis.QGIS_VERSION_INT < 33800:
        return QgsField(name, getattr(QtCore.QVariant, old))
    return QgsField(name, getattr(QtCore.QMetaType.Type, new))


def is_plain(field: QgsField) -> bool:
    """Its values are numbers, text or truth values, which Python has types of its own for."""
    types = QtCore.QMetaType.Type
    kinds = (types.Bool, types.Int, types.LongLong, types.Double, types.QString)
    return _number(field.type()) in map(_number, kinds)


def _number(member: Any) -> int:
    """Of an enum, which on Qt 6 is no integer."""
    return int(getattr(member, "value", member))


def without_null(values: list[Any]) -> list[Any]:
    """Attribute values with None for NULL, which is a QVariant on Qt 5."""
    variant = QtCore.QVariant
    return [None if type(value) is variant else value for value in values]


def set_label_format(label: Any, text: QgsTextFormat) -> None:
    """For a layout's label, which takes a text format from 3.24 on."""
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(text)
    else:
        label.setFont(text.toQFont())
        label.setFontColor(text.color())


def set_legend_format(legend: Any, part: Any, text: QgsTextFormat) -> None:
    """For a part of a layout's legend, which takes a text format from 3.30 on."""
    if hasattr(legend.rstyle(part), "setTextFormat"):
        legend.rstyle(part).setTextFormat(text)
    else:
        legend.setStyleFont(part, text.toQFont())
        legend.setFontColor(text.color())


def store_style(layer: QgsVectorLayer, name: str) -> bool:
    """Make the layer's style the default of its GeoPackage table. False if that fails."""

    def stored() -> list[str]:
        related, ids, names, _, _ = layer.listStylesInDatabase()
        return [key for key, each in zip(ids[: max(related, 0)], names) if each == name]

    for key in stored():
        layer.deleteStyleFromDatabase(key)
    # On 3.22, saving under a name that exists opens a question that hangs a headless run.
    if stored():
        return False
    save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase
    save(name, "", True, "")
    return bool(stored())


def chosen_fields(algorithm: Any, *arguments: Any) -> list[str]:
    """The value of a parameter that takes several fields. Newer versions renamed the method."""
    read = getattr(algorithm, "parameterAsStrings", None) or algorithm.parameterAsFields
    return read(*arguments)


def quiet_task(*arguments: Any) -> QgsProcessingAlgRunnerTask:
    """From 3.26 on, an algorithm's task can end without a banner across the map."""
    if Qgis.QGIS_VERSION_INT < 32600:
        return QgsProcessingAlgRunnerTask(*arguments)
    return QgsProcessingAlgRunnerTask(*arguments, QgsTask.Flag.CanCancel | QgsTask.Flag.Silent)


def show_algorithm_dialog(dialog: Any) -> None:
    """From 4.2 on it is a plain widget, inside a dialog or dock that only it can show."""
    if hasattr(dialog, "rejected"):
        # It deletes itself once closed, but Esc would only hide it.
        dialog.rejected.connect(dialog.close)
        dialog.show()
    else:
        dialog.showWidget()
