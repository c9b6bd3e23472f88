"""Where every algorithm gets its answer: from the solver, unless the panel has one at hand."""

from __future__ import annotations

from ..core import Answer, Question, Settings, answer
from ..ui.link import Scene
from .call import Call
from .reading.inputs import Inputs


def answer_question(call: Call, inputs: Inputs, question: Question, settings: Settings) -> Answer:
    return call.link.answer(
        lambda: _scene(inputs), question, lambda asked: answer(asked, settings, call)
    )


def _scene(inputs: Inputs) -> Scene:
    points, sites = inputs.points, inputs.sites
    return Scene(
        inputs.ground.crs,
        points.xy,
        sites.xy,
        sites.ground,
        points.feature_ids,
        points.polygons,
        inputs.unit,
        points.details.names or (),
        sites.names,
        points.details.summed,
    )
