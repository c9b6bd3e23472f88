"""Offers the runs that were made in the toolbox to the panel's list."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingParameters,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..link import FinishedRun, listeners
from ..qgis_versions import chosen_fields
from .questions import algorithm_of, questions
from .record import EXPRESSION
from .requests import Request, SolveRequest, TodayRequest, UpdateRequest, centroids
from .runs import new_record
from .sources import Layers

# Each holds on to its layers, so only the last few are kept.
MOST_KEPT = 5
# *Evaluate a plan* measures what this question takes as today's map.
EVALUATE, ASSIGN = "pack:evaluateplan", "pack:assignpoints"


@dataclass(frozen=True, eq=False)
class ToolboxRun:
    title: str
    question: str
    parameters: dict[str, Any]
    layers: Layers
    request: Request
    #: The ids of the layers that the toolbox loads are not known yet, but their group's name is.
    group_title: str


class ToolboxRuns(QObject):
    offered = pyqtSignal(object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        #: The newest first.
        self.runs: list[ToolboxRun] = []
        listeners.append(self._note)

    def shut_down(self) -> None:
        listeners.remove(self._note)

    def _note(self, finished: FinishedRun) -> None:
        asked = finished.algorithm.id()
        question = ASSIGN if asked == EVALUATE else asked
        if question not in questions():
            return
        values = _values(finished)
        if "SERVER_FIELD" in values:
            values["CURRENT_FIELD"] = values.pop("SERVER_FIELD")
        known = {n: v for n, v in values.items() if algorithm_of(question).parameterDefinition(n)}
        layers = {name: v for name, v in known.items() if isinstance(v, QgsVectorLayer)}
        parameters = {name: value for name, value in known.items() if name not in layers}
        request = _request(finished, question, parameters)
        title = f"{finished.algorithm.displayName()}, {finished.title}"
        run = ToolboxRun(title, question, parameters, layers, request, finished.title)
        self.runs = [run, *self.runs[: MOST_KEPT - 1]]
        self.offered.emit(run)


def _request(finished: FinishedRun, question: str, parameters: dict[str, Any]) -> Request:
    """A copy of selected features has other feature ids, which an update gets over."""
    if finished.link.answered is None:
        return TodayRequest()
    scene, asked, answer = finished.link.answered
    solved = SolveRequest()
    solved.answer(lambda: scene, asked, lambda _: answer)
    solved.palette = finished.colours
    positions = centroids(scene)
    record = new_record(question, parameters, solved, finished.results)
    return UpdateRequest(record, lambda: positions)


def _values(finished: FinishedRun) -> dict[str, Any]:
    """The parameters that are set, in the form in which the panel keeps them."""
    algorithm, given, values = finished.algorithm, finished.parameters, {}
    for definition in algorithm.parameterDefinitions():
        name, kind = definition.name(), definition.type()
        arguments = (given, name, finished.context)
        if definition.isDestination() or given.get(name) is None:
            continue
        value: Any
        if kind == "source":
            value = _layer(algorithm, *arguments)
        elif definition.isDynamic() and QgsProcessingParameters.isDynamic(given, name):
            value = {EXPRESSION: given[name].asExpression()}
        elif kind == "boolean":
            value = algorithm.parameterAsBoolean(*arguments)
        elif kind == "enum":
            value = algorithm.parameterAsEnum(*arguments)
        elif kind == "field" and definition.allowMultiple():
            value = list(chosen_fields(algorithm, *arguments)) or None
        else:
            value = algorithm.parameterAsString(*arguments) or None
            if value is not None and kind in ("number", "distance"):
                value = int(float(value)) if float(value).is_integer() else float(value)
        if value is not None and (value != definition.defaultValue() or name == "BALANCE"):
            values[name] = value
    return values


def _layer(algorithm: Any, given: dict[str, Any], name: str, context: Any) -> Any:
    """The project's own layer, or else one that outlives the run's context."""
    value = given[name]
    if getattr(value, "selectedFeaturesOnly", False) or getattr(value, "featureLimit", -1) >= 0:
        return algorithm.parameterAsSource(given, name, context).materialize(QgsFeatureRequest())
    inner = {name: value.source} if hasattr(value, "selectedFeaturesOnly") else given
    layer = algorithm.parameterAsVectorLayer(inner, name, context)
    return layer if layer is None or QgsProject.instance().mapLayer(layer.id()) else layer.clone()
