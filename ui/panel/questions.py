"""The questions that the panel asks, and which parameters of their algorithms it shows."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from ...core import InputError

#: The one that release 1.0.0 asked.
FIRST_QUESTION = "pack:placeservers"
# With these the solver makes up sites or limits, which an edit could not name. The dialog has them.
_DIALOG_ONLY = ("PLACEMENT", "SIZES", "TRAVEL")
# Advanced in the dialog, but the panel is for trying efforts, and its maps show the nouns.
_PLAIN = ("EFFORT", "SERVER_NOUN", "WORKLOAD_NOUN")
# Trying things out wants quick runs, and something to press Run on.
_STARTS = {"EFFORT": 0, "SERVER_COUNT": 10}
# Where a question finds the number of servers, these would ask something else.
_FIX_THE_COUNT = ("SERVER_COUNT", "BALANCE")
# Settings that mean nothing without a layer, besides that layer's fields, by how they begin.
_NEEDS = {
    "NETWORK": (
        "NETWORK_",
        "TRAVEL_MODE",
        "VALUE_",
        "DEFAULT_",
        "TOLERANCE",
        "STRICT_JUNCTIONS",
        "LINK_COST",
        "FERRIES",
    ),
    "MATRIX": ("MATRIX_",),
}


def questions() -> dict[str, str]:
    """What the user may want to know, by algorithm id."""
    return QgsApplication.processingRegistry().providerById("pack").panel_questions()


def algorithm_of(question: str) -> Any:
    algorithm = QgsApplication.processingRegistry().algorithmById(question)
    if algorithm is None or question not in questions():
        raise InputError(f"This version of PACK does not know the question “{question}”.")
    return algorithm


def definitions(question: str) -> list[Any]:
    every = algorithm_of(question).parameterDefinitions()
    return [d for d in every if not d.isDestination() and d.name() not in _DIALOG_ONLY]


def is_advanced(definition: Any) -> bool:
    flagged = definition.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced
    return bool(flagged) and definition.name() not in _PLAIN


def is_optional(definition: Any) -> bool:
    """It may be left without a value, and then has none."""
    flagged = definition.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
    return bool(flagged) and definition.defaultValue() is None


def carries_over(question: str, name: str) -> bool:
    """This question may take the parameter's value from another."""
    return not (name in _FIX_THE_COUNT and algorithm_of(question).FINDS_COUNT)


def starting_values(question: str) -> dict[str, Any]:
    return {name: value for name, value in _STARTS.items() if carries_over(question, name)}


def needed_layer(definition: Any) -> str | None:
    """The layer parameter without which this one means nothing."""
    if definition.type() == "field":
        return str(definition.parentLayerParameterName())
    return next((layer for layer, own in _NEEDS.items() if definition.name().startswith(own)), None)
