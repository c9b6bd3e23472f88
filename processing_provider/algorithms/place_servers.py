"""`pack:placeservers`"""

from __future__ import annotations

from typing import Any, ClassVar

from ...core import Question, Settings
from .. import parameters
from ..answering import answer_question
from ..call import Call
from ..options import Asked, Options
from ..reading.inputs import Inputs, read_inputs
from ..reading.neighbours import prepare_counting
from ..reading.options import read_options
from ..reading.questions import build_question
from ..writing.destinations import prepare_destinations
from ..writing.results import add_plan_outputs, write_plan
from .base import PackAlgorithm


class PlaceServers(PackAlgorithm):
    NAME = "placeservers"
    TITLE = "Place servers"
    GUIDE = "Place servers"
    TAGS = "location,allocation,facility,p-median,capacity,cluster,depot,clinic,territory,edge"
    HELP: ClassVar[tuple[str, ...]] = (
        "Chooses where servers (or clinics, depots, schools) should stand and which points each "
        "serves, so that distances are short and every server's load stays within its limits.",
        "Give a layer and a number of servers. To even out the loads, set a balance or load "
        "limits. "
        "Distances are metres on the ground in any CRS, unless you give a network or a cost "
        "matrix.",
        "The report says how far from the best possible plan the result can be at most.",
        "The method is PACK (Lähderanta et al. 2021, doi:10.1016/j.jpdc.2021.03.007).",
    )
    QUESTION: ClassVar[Asked] = Asked.DISTANCE

    def initAlgorithm(self, _configuration: Any = None) -> None:
        parameters.add(self, parameters.PLACEMENT)
        add_plan_outputs(self)

    def ask(self, call: Call, inputs: Inputs, options: Options) -> Question:
        """An algorithm whose question *Compare scenarios* does not ask may build it here."""
        return build_question(call, inputs, options)

    def work(self, call: Call) -> dict[str, Any]:
        options = read_options(call).changed({"QUESTION": int(self.QUESTION)})
        settings = options.own(Settings)
        prepare_destinations(call)
        inputs = read_inputs(call, [options])
        question = self.ask(call, inputs, options)
        prepare_counting(call, inputs, question.problem)
        with call.stage(0.1, 0.85):
            found = answer_question(call, inputs, question, settings)
        return write_plan(call, inputs, options, found)
