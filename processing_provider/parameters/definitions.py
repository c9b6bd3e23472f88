"""Short ways to describe a parameter. QGIS takes ownership of each, so they are built anew."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterDistance,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsPropertyDefinition,
)

from ...ui.qgis_versions import tr

LINES = (QgsProcessing.SourceType.TypeVectorLine,)
POLYGONS = (QgsProcessing.SourceType.TypeVectorPolygon,)
TABLE = (QgsProcessing.SourceType.TypeVector,)
#: A table with coordinates will do too, and dialogs list tables only along with all other layers.
PLACES = TABLE


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    help: str
    #: From the name, the translated label and "is optional" to QGIS's definition.
    make: Callable[[str, str, bool], Any]
    advanced: bool = True
    optional: bool = True

    def definition(self) -> QgsProcessingParameterDefinition:
        definition = self.make(self.name, tr(self.label), self.optional)
        definition.setHelp(tr(self.help))
        if self.advanced:
            advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
            definition.setFlags(definition.flags() | advanced)
        return definition


def layer(kinds: Sequence[Any]) -> Callable[[str, str, bool], Any]:
    return lambda name, label, optional: QgsProcessingParameterFeatureSource(
        name, label, list(kinds), optional=optional
    )


def file(kinds: str) -> Callable[[str, str, bool], Any]:
    """`kinds` is a file dialog's filter."""
    behaviour = QgsProcessingParameterFile.Behavior.File
    return lambda name, label, optional: QgsProcessingParameterFile(
        name, label, behaviour, optional=optional, fileFilter=tr(kinds)
    )


def field(parent: str) -> Callable[[str, str, bool], Any]:
    """Of any type, because numbers often come as text."""
    return lambda name, label, optional: QgsProcessingParameterField(
        name, label, parentLayerParameterName=parent, optional=optional
    )


def fields(parent: str) -> Callable[[str, str, bool], Any]:
    return lambda name, label, optional: QgsProcessingParameterField(
        name, label, parentLayerParameterName=parent, allowMultiple=True, optional=optional
    )


def number(default: float | None = None, least: float = 0.0) -> Callable[[str, str, bool], Any]:
    kind = QgsProcessingParameterNumber.Type.Double
    return lambda name, label, optional: QgsProcessingParameterNumber(
        name, label, kind, default, optional and default is None, least
    )


def count(default: int | None = None, least: int = 0) -> Callable[[str, str, bool], Any]:
    kind = QgsProcessingParameterNumber.Type.Integer
    return lambda name, label, optional: QgsProcessingParameterNumber(
        name, label, kind, default, optional and default is None, least
    )


def per_point(default: float, least: float) -> Callable[[str, str, bool], Any]:
    """A number with a data-defined override on `INPUT`."""

    def make(name: str, label: str, optional: bool) -> Any:
        definition = number(default, least)(name, label, optional)
        template = QgsPropertyDefinition.StandardPropertyTemplate.DoublePositive
        definition.setIsDynamic(True)
        definition.setDynamicPropertyDefinition(QgsPropertyDefinition(name, label, template))
        definition.setDynamicLayerParameterName("INPUT")
        return definition

    return make


def length(parent: str) -> Callable[[str, str, bool], Any]:
    return lambda name, label, _optional: QgsProcessingParameterDistance(
        name, label, 0.0, parent, False, 0.0
    )


def choice(*options: str, default: int = 0) -> Callable[[str, str, bool], Any]:
    return lambda name, label, _optional: QgsProcessingParameterEnum(
        name, label, [tr(option) for option in options], False, default
    )


def added(make: Callable[[str, str, bool], Any]) -> Callable[[str, str, bool], Any]:
    """For a parameter that saved models lack. QGIS 3.22 calls them invalid if it is mandatory."""

    def make_optional(name: str, label: str, optional: bool) -> Any:
        definition = make(name, label, optional)
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
        return definition

    return make_optional


def unset(make: Callable[[str, str, bool], Any]) -> Callable[[str, str, bool], Any]:
    """For a dialog of several questions, each of which has a default of its own."""

    def make_unset(name: str, label: str, _optional: bool) -> Any:
        definition = added(make)(name, label, True)
        definition.setDefaultValue(None)
        return definition

    return make_unset


def flag(name: str, label: str, _optional: bool) -> Any:
    return QgsProcessingParameterBoolean(name, label, False)


def ticked(name: str, label: str, _optional: bool) -> Any:
    return QgsProcessingParameterBoolean(name, label, True)


def text(name: str, label: str, optional: bool) -> Any:
    return QgsProcessingParameterString(name, label, optional=optional)
