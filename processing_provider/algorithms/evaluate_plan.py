"""`pack:evaluateplan`"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import given_plan
from .. import parameters
from ..call import Call
from ..reading.inputs import read_inputs
from ..reading.options import read_options
from ..reading.problems import assigned_servers
from ..reading.questions import build_question
from ..writing.destinations import prepare_destinations
from ..writing.results import add_plan_outputs, write_plan
from .base import PackAlgorithm


class EvaluatePlan(PackAlgorithm):
    NAME = "evaluateplan"
    TITLE = "Evaluate a plan"
    GUIDE = "Compare with today's plan"
    TAGS = "evaluate,baseline,current,assignment,nearest,metrics,report,catchment"
    HELP = (
        "Gives today's assignment the same layers, metrics and report as an optimised plan, so "
        "that the two can be compared.",
        "Without a field that names each point's server, each point goes to its nearest one. "
        "Limits that the assignment breaks are reported, not enforced.",
    )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        parameters.add(
            self, parameters.EVALUATION, required=["EXISTING"], plain=["EXISTING_ID_FIELD"]
        )
        add_plan_outputs(self)

    def work(self, call: Call) -> dict[str, Any]:
        options = read_options(call)
        prepare_destinations(call)
        inputs = read_inputs(call, [options])
        question = build_question(call, inputs, options)
        problem = question.problem
        server = assigned_servers(call, inputs, options)
        plan = given_plan(problem, server)
        unassigned = np.zeros(len(problem.workload), bool) if server is None else server < 0
        stranded = ~unassigned & (np.bincount(plan.point, minlength=len(unassigned)) == 0)
        if stranded.any():
            call.warn(
                "These points have no cost or route to their server, and count as unserved: "
                f"{problem.name_points(stranded)}."
            )
        return write_plan(call, inputs, options, question.judge(plan), unassigned)
