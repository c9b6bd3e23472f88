"""Where every algorithm gets its answer: from the solver, unless the panel has one at hand."""

from __future__ import annotations

from qgis.core import QgsFeatureRequest, QgsWkbTypes

from ..core import Settings
from ..core.model.questions.base import Answer, Question
from ..core.solving import answer
from ..ui.link import Scene
from .call import Call
from .reading.inputs import Inputs
from .reading.tables import features


def answer_question(call: Call, inputs: Inputs, question: Question, settings: Settings) -> Answer:
    return call.link.answer(
        lambda: _scene(call, inputs), question, lambda asked: answer(asked, settings, call)
    )


def _scene(call: Call, inputs: Inputs) -> Scene:
    points, sites, shapes = inputs.points, inputs.sites, None
    if (
        QgsWkbTypes.geometryType(points.source.wkbType())
        == QgsWkbTypes.GeometryType.PolygonGeometry
    ):
        every = call.each(features(points.source, QgsFeatureRequest().setNoAttributes()))
        by_id = {feature.id(): feature.geometry() for feature in every}
        shapes = [by_id[key] for key in points.feature_ids]
    return Scene(
        inputs.ground.crs,
        points.xy,
        sites.xy,
        sites.ground,
        points.feature_ids,
        shapes,
        inputs.unit,
    )
