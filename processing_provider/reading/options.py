"""From the parameters of a run to its `Options`."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import QgsProcessingParameters

from ...core import InputError
from ...ui.qgis_versions import chosen_fields
from ..call import Call
from ..options import Options


def read_options(call: Call) -> Options:
    options: dict[str, Any] = {}
    for definition in call.algorithm.parameterDefinitions():
        name, kind = definition.name(), definition.type()
        arguments = (call.parameters, name, call.context)
        if kind == "boolean":
            options[name] = call.algorithm.parameterAsBoolean(*arguments)
        elif kind == "enum":
            is_unset = definition.defaultValue() is None and not call.is_set(name)
            options[name] = None if is_unset else call.algorithm.parameterAsEnum(*arguments)
        elif kind == "field" and definition.allowMultiple():
            options[name] = ";".join(chosen_fields(call.algorithm, *arguments)) or None
        elif kind in ("field", "string"):
            options[name] = call.algorithm.parameterAsString(*arguments) or None
        elif kind == "file":
            options[name] = call.algorithm.parameterAsFile(*arguments) or None
        elif definition.isDynamic() and QgsProcessingParameters.isDynamic(call.parameters, name):
            options[name] = definition.defaultValue()
        elif kind in ("number", "distance"):
            # As text, because parameterAsDouble cannot tell an unset number from 0.
            options[name] = _number(definition, call.algorithm.parameterAsString(*arguments))
    for definition in call.algorithm.parameterDefinitions():
        name = definition.name()
        if definition.type() == "field" and options[name]:
            layer = definition.parentLayerParameterName()
            if not call.is_set(layer):
                call.warn(f"“{call.label(name)}” has no effect without “{call.label(layer)}”.")
    return Options.of(options)


def _number(definition: Any, text: str) -> float | None:
    try:
        value = float(text) if text.strip() else definition.defaultValue()
    except ValueError:
        value = math.nan
    return None if value is None else checked_number(definition, value)


def checked_number(definition: Any, value: float) -> float:
    """The value as an int or a float, whichever the parameter takes."""
    whole = definition.dataType() == definition.Type.Integer
    if not math.isfinite(value) or (whole and value != int(value)) or value < definition.minimum():
        raise InputError(
            f"“{definition.description()}” ({definition.name()}) must be a "
            f"{'whole' if whole else 'finite'} number of {definition.minimum():g} or more."
        )
    return int(value) if whole else float(value)
