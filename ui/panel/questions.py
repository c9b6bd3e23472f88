"""The questions that the panel asks, and which parameters of their algorithms it shows."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from ...core import InputError
from ...core.editing import MOVE_SLACK

#: The one that release 1.0.0 asked.
FIRST_QUESTION = "pack:placeservers"
# Advanced in the dialog, but the panel is for trying efforts, and its maps show names and nouns.
_PLAIN = ("EFFORT", "NAME_FIELD", "SERVER_NOUN", "WORKLOAD_NOUN")
# Trying things out wants quick runs, something to press Run on, and maps that look right.
_STARTS = {"EFFORT": 0, "SERVER_COUNT": 10, "MOVE_SLACK": MOVE_SLACK, "TRIM_REGIONS": True}
# Where a question finds the number of servers, these would ask something else.
_FIX_THE_COUNT = ("SERVER_COUNT", "BALANCE")
# Numbers of several questions, which the pages show in their own way.
_SHARED_FIGURES = ("SERVERS", "COVERED_PERCENT", "OPENING_COST", "TRANSPORT_COST")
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
    return [d for d in every if not d.isDestination()]


def own_figures(question: str) -> dict[str, str]:
    """Short labels of the numbers that only this question has, by output name."""
    names = (name for name in algorithm_of(question).NUMBERS if name not in _SHARED_FIGURES)
    return {
        name: name.replace("_PERCENT", " (%)").replace("_", " ").capitalize()
        for name in names
        if not name.startswith("TODAY_") and not name.endswith("_BOUND")
    }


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


def applies(definition: Any, given: Collection[str]) -> bool:
    """The parameter means something beside those that are set."""
    name, layer = definition.name(), needed_layer(definition)
    if name in ("MOVE_SLACK", "MAX_MOVED", "LOCK_FIELD") and "CURRENT_FIELD" not in given:
        return False
    if name == "TRIM_REGIONS":
        return "NETWORK" in given or "TRAVEL" in given
    # Both caps would hold, and the one that the user has set is meant.
    return (layer is None or layer in given) and not (name == "MOVE_SLACK" and "MAX_MOVED" in given)


def needed_layer(definition: Any) -> str | None:
    """The layer parameter without which this one means nothing."""
    if definition.type() == "field":
        return str(definition.parentLayerParameterName())
    return next((layer for layer, own in _NEEDS.items() if definition.name().startswith(own)), None)
